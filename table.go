package crnode

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"crnode/internal/network/scenario"
)

// Table is a scenario, or a part of one, with the keys of its file. A value is a number, a string, a bool, a Table, or a slice
// of those. A duration is a string like "10ms".
type Table map[string]any

const tableName = "table"

var tableLine = regexp.MustCompile(tableName + `:(\d+)`)

// New checks and plans a scenario that was built in code. Its paths are relative to the working directory.
func New(t Table, o Options) (*Scenario, error) {
	text, err := toml.Marshal(t)
	if err != nil {
		return nil, fmt.Errorf("the scenario has a value that a file could not have: %w", err)
	}
	// The caller has never seen the text, so a message quotes the line in the place of its number.
	lines := strings.Split(string(text), "\n")
	quote := func(message string) string {
		return tableLine.ReplaceAllStringFunc(message, func(place string) string {
			number, _ := strconv.Atoi(strings.TrimPrefix(place, tableName+":"))
			return strings.TrimSpace(lines[min(max(1, number), len(lines))-1])
		})
	}
	s, err := load(scenario.FromText(tableName, text), o)
	if err != nil {
		return nil, errors.New(quote(err.Error()))
	}
	for i, warning := range s.warnings {
		s.warnings[i] = quote(warning)
	}
	return s, nil
}
