package scenario

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crnode/internal/offline/powerlog"
)

// mostStates bounds the different values in a column of states.
const mostStates = 32

// column is one in a table of occupancies. The zero value is a file with one value on each line.
type column struct {
	index     int
	separator rune
}

// readTable reads a level or a state from each row.
func (r *occupancyReader) readTable(lines *powerlog.Lines) error {
	c, err := r.findColumn(lines)
	var s states
	for err == nil && lines.Next() {
		cell := c.cell(lines.Text)
		if r.busyValue != "" {
			err = s.add(cell)
		} else {
			err = r.addLevel(cell)
		}
	}
	if err != nil {
		return powerlog.LineError{Line: lines.Number, Err: err}
	}
	if r.busyValue != "" {
		r.takeStates(s)
	}
	return lines.Err()
}

func (r *occupancyReader) addLevel(cell string) error {
	switch level, err := powerlog.ParseLevel(cell); {
	case isMissing(cell):
		return r.add(math.NaN())
	case err == nil:
		return r.add(level)
	case len(r.busy) == 0 && r.column == "":
		return fmt.Errorf("%.40q: it is neither one level a line, nor a survey by rtl_power, rtl_power_fftw, hackrf_sweep or "+
			"soapy_power; for a table with a column for each channel, give the column", cell)
	}
	return fmt.Errorf("%.40q is not a level in decibels, like -92.5", cell)
}

// findColumn reads the header, which may have a few lines of title above it. A number that names no column counts from 1.
func (r *occupancyReader) findColumn(lines *powerlog.Lines) (column, error) {
	const mostTitles, namesShown = 10, 6
	var widest []string
	for tried := 0; r.column != "" && tried < mostTitles && lines.Next(); tried++ {
		c := column{separator: separatorOf(lines.Text)}
		names := c.cells(lines.Text)
		named := func(name string) bool { return strings.EqualFold(name, r.column) }
		if c.index = slices.IndexFunc(names, named); c.index >= 0 && (!isRowOfValues(names) || hasIndexColumn(names)) {
			if slices.ContainsFunc(names[c.index+1:], named) {
				return c, fmt.Errorf("two columns are named %q", r.column)
			}
			return c, nil
		}
		if number, err := strconv.Atoi(r.column); err == nil && number >= 1 && number <= len(names) {
			if c.index = number - 1; isRowOfValues(names[c.index:number]) {
				lines.Again()
			}
			return c, nil
		}
		if len(names) > len(widest) {
			widest = names
		}
	}
	if r.column == "" {
		return column{}, nil
	}
	if len(widest) > namesShown {
		widest = append(widest[:namesShown], "…")
	}
	return column{}, fmt.Errorf("its header has no column %q, but %.120s", r.column, strings.Join(widest, ", "))
}

// isRowOfValues reports whether some cells are all numbers or missing.
func isRowOfValues(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool {
		_, err := powerlog.ParseLevel(cell)
		return err != nil && !isMissing(cell)
	})
}

// hasIndexColumn reports whether a header begins with the empty name that pandas gives its index.
func hasIndexColumn(names []string) bool { return len(names) > 1 && names[0] == "" }

func separatorOf(header string) rune {
	for _, separator := range "\t;," {
		if strings.ContainsRune(header, separator) {
			return separator
		}
	}
	return ' '
}

func (c column) cells(line string) []string {
	cells := strings.Split(line, string(c.separator))
	if c.separator == ' ' {
		cells = strings.Fields(line)
	}
	if strings.Contains(line, `"`) {
		quoted := csv.NewReader(strings.NewReader(line))
		quoted.Comma, quoted.LazyQuotes, quoted.TrimLeadingSpace = c.separator, true, c.separator != '\t'
		cells, _ = quoted.Read()
	}
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}

// cell is empty in a row that ends before the column. In a cell of its own a comma can only be a decimal one.
func (c column) cell(line string) string {
	if c.separator == 0 {
		return line
	}
	if cells := c.cells(line); c.index < len(cells) {
		return strings.Replace(cells[c.index], ",", ".", 1)
	}
	return ""
}

func isMissing(cell string) bool {
	return len(cell) <= len("#N/A") && slices.Contains([]string{"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none"}, strings.ToLower(cell))
}

// states is a column of a few different values.
type states struct {
	values []string
	counts []int
	// rows has the index of each one's value.
	rows []uint8
}

// stateOf spells each value in one way: 1, 1.0 and TRUE are the same.
func stateOf(cell string) string {
	cell = strings.ToLower(strings.Trim(cell, `"`))
	if number, err := strconv.ParseFloat(cell, 64); err == nil && !isMissing(cell) {
		return strconv.FormatFloat(number+0, 'g', -1, 64)
	}
	if truth, found := map[string]string{"false": "0", "true": "1"}[cell]; found {
		return truth
	}
	return cell
}

func (s *states) add(cell string) error {
	value := cell
	if cell != "0" && cell != "1" {
		value = stateOf(cell)
	}
	i := slices.Index(s.values, value)
	if i < 0 {
		i, s.values, s.counts = len(s.values), append(s.values, value), append(s.counts, 0)
	}
	s.counts[i]++
	switch s.rows = append(s.rows, uint8(i)); {
	case len(s.values) > mostStates || strings.ContainsAny(value, ",;\t"):
		return fmt.Errorf("%.40q: busy_value needs a column of two states; give the column, and for levels threshold_db", cell)
	case len(s.rows) > mostLevels:
		return errTooManyLevels
	}
	return nil
}

// takeStates calls one value free: the other of 0 and 1, or else the commonest. Any third stands for what was not measured.
func (r *occupancyReader) takeStates(s states) {
	busy, free := stateOf(r.busyValue), -1
	for i, value := range s.values {
		// A negative number is how many programs mark a gap.
		isGap := isMissing(value) || strings.HasPrefix(value, "-")
		if value != busy && !isGap && (free < 0 || s.counts[i] > s.counts[free]) {
			free = i
		}
	}
	if other, binary := map[string]string{"0": "1", "1": "0"}[busy]; binary && slices.Contains(s.values, other) {
		free = slices.Index(s.values, other)
	}
	for _, i := range s.rows {
		if r.busy = append(r.busy, int(i) != free); int(i) != free && s.values[i] != busy {
			r.unknown++
		}
	}
	if len(s.values) > 1 && !slices.Contains(s.values, busy) && r.unknown > 0 {
		r.warn(fmt.Sprintf("no row has the busy_value %s; they have %.80s", r.busyValue, strings.Join(s.values, ", ")))
	}
}
