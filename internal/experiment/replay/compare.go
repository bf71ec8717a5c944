package replay

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"crnode/internal/network/outcome"
	"crnode/internal/view/record"
)

// tolerance allows for processors that round a sum of products differently.
const tolerance = 1e-9

// Difference is a figure of the result that a replay has not met. One that is missing is null.
type Difference struct {
	Key      string          `json:"key"`
	Recorded json.RawMessage `json:"recorded"`
	Replayed json.RawMessage `json:"replayed"`
}

// Compare holds a result to each figure in a record's summary. A later release may have more figures.
func Compare(r *record.Record, result *outcome.Result) ([]Difference, error) {
	replayed, err := json.Marshal(record.Summary{Result: result, Complete: r.Summary.Complete, Error: r.Summary.Error})
	if err != nil {
		return nil, err
	}
	return differences([]Difference{}, "", r.SummaryJSON, replayed), nil
}

func differences(found []Difference, key string, recorded, replayed json.RawMessage) []Difference {
	var tables [2]map[string]json.RawMessage
	if json.Unmarshal(recorded, &tables[0]) == nil && json.Unmarshal(replayed, &tables[1]) == nil && (tables[0] == nil) == (tables[1] == nil) {
		if key != "" {
			key += "."
		}
		for _, name := range slices.Sorted(maps.Keys(tables[0])) {
			found = differences(found, key+name, tables[0][name], tables[1][name])
		}
		return found
	}
	var lists [2][]json.RawMessage
	if json.Unmarshal(recorded, &lists[0]) == nil && json.Unmarshal(replayed, &lists[1]) == nil && len(lists[0]) == len(lists[1]) {
		for i := range lists[0] {
			found = differences(found, fmt.Sprintf("%s[%d]", key, i), lists[0][i], lists[1][i])
		}
		return found
	}
	if same(recorded, replayed) {
		return found
	}
	return append(found, Difference{key, recorded, replayed})
}

// same compares two values that have no parts. Whole numbers must be equal.
func same(a, b json.RawMessage) bool {
	var texts [2]string
	if json.Unmarshal(a, &texts[0]) == nil && json.Unmarshal(b, &texts[1]) == nil {
		return texts[0] == texts[1]
	}
	x, errX := strconv.ParseFloat(string(a), 64)
	y, errY := strconv.ParseFloat(string(b), 64)
	if errX != nil || errY != nil || (x == math.Trunc(x) && y == math.Trunc(y)) {
		return string(a) == string(b)
	}
	return math.Abs(x-y) <= tolerance*max(1, math.Abs(x))
}
