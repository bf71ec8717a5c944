package figure

import (
	"cmp"
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
)

// Text makes a CSV cell that a spreadsheet shows as it is, and does not run as a formula.
func Text(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err != nil && strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}

// Cell makes a CSV cell of a number; one that is not finite is left empty.
func Cell(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', 10, 64)
}

// WriteCSV writes the chart's points, one a row.
func (c Chart) WriteCSV(w io.Writer) error {
	rows := [][]string{{"series", Text(cmp.Or(c.X.Column, c.X.Label)), Text(cmp.Or(c.Y.Column, c.Y.Label))}}
	for _, s := range c.Series {
		for _, p := range s.Points {
			rows = append(rows, []string{Text(s.Name), Cell(p.X), Cell(p.Y)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
