package scenario

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"crnode/internal/offline/powerlog"
	"crnode/unit"
)

// lossColumns match the headings of a sender, a receiver and a loss.
var lossColumns = [3]*regexp.Regexp{
	regexp.MustCompile(`(?i)^(from|src|source|tx|sender|transmitter)([ _-]?(id|node|host|name))?$`),
	regexp.MustCompile(`(?i)^(to|dst|dest|destination|target|rx|receiver)([ _-]?(id|node|host|name))?$`),
	regexp.MustCompile(`(?i)^((path[ _-]?)?loss|attenuation|pl|db)[ _-]?[(\[]?(db)?[)\]]?$`),
}

// row is a table's line.
type row struct {
	line  int
	cells []string
}

func (r row) errorf(format string, args ...any) error {
	return powerlog.LineError{Line: r.line, Err: fmt.Errorf(format, args...)}
}

// readLossTable reads rows of from, to and decibels, or a matrix with a row for each sender and a column for each receiver.
func (f *siteFile) readLossTable(lines *powerlog.Lines) error {
	rows := readRows(lines)
	if len(rows) == 0 {
		return errors.New("it is not a k7 trace, an EEL file, or a table of losses")
	}
	var at [3]int
	for i, heading := range lossColumns {
		at[i] = slices.IndexFunc(rows[0].cells, heading.MatchString)
	}
	if slices.Min(at[:]) >= 0 {
		return f.addRows(rows[1:], at, len(rows[0].cells))
	}
	if names, matrix := matrixOf(namesFirst(rows)); matrix != nil {
		return f.addMatrix(names, matrix)
	}
	if len(rows[0].cells) != 3 {
		return rows[0].errorf("a table of losses has the columns from, to and loss_db, or is a matrix with a row and a column "+
			"for each host; this has %d columns and %d rows", len(rows[0].cells), len(rows))
	}
	if _, err := parseLoss(rows[0].cells[2]); errors.Is(err, errNoLoss) {
		if at[0] > 0 || (at[1] >= 0 && at[1] != 1) || (at[2] >= 0 && at[2] != 2) {
			return rows[0].errorf("name the columns from, to and loss_db, or put them in that order")
		}
		if strings.ContainsAny(rows[0].cells[2], "0123456789") {
			return rows[0].errorf("%w", err)
		}
		rows = rows[1:]
	}
	return f.addRows(rows, [3]int{0, 1, 2}, 3)
}

// readRows leaves out titles above the table, and columns at its right that are empty in every row.
func readRows(lines *powerlog.Lines) (rows []row) {
	var texts []string
	for lines.Next() {
		rows, texts = append(rows, row{line: lines.Number}), append(texts, lines.Text)
	}
	// A title may have commas of its own, so the separator is that of the last line.
	table, width := column{separator: separatorOf(texts[len(texts)-1])}, 0
	filled := func(cell string) bool { return cell != "" }
	for i := range rows {
		rows[i].cells = table.cells(texts[i])
		for at, cell := range rows[i].cells {
			if filled(cell) {
				width = max(width, at+1)
			}
		}
	}
	isTitle := func(r row) bool {
		return len(r.cells) < 2 || (len(r.cells) > 3 && !slices.ContainsFunc(r.cells[1:], filled))
	}
	for len(rows) > 0 && isTitle(rows[0]) && !isRowOfValues(rows[0].cells) {
		rows = rows[1:]
	}
	// The last cell of a matrix without names may be empty in every row.
	if len(rows) > 0 && len(rows[0].cells) != len(rows) {
		for i, r := range rows {
			rows[i].cells = r.cells[:min(width, len(r.cells))]
		}
	}
	return rows
}

// namesFirst looks for a column that has the other columns' headings, in any case, as the senders of a matrix do. If there is
// one, it returns the table with that column first, and the headings spelt as there. A table of numbers alone stays as it is.
func namesFirst(rows []row) []row {
	head, body := slices.Clone(rows[0].cells), rows[1:]
	if len(body) != len(head)-1 || slices.ContainsFunc(body, func(r row) bool { return len(r.cells) != len(head) }) {
		return rows
	}
	for at := range head {
		var spelt []string
		for i, heading := range head {
			named := func(r row) bool { return strings.EqualFold(plainName(r.cells[at]), plainName(heading)) }
			if found := slices.IndexFunc(body, named); found >= 0 && i != at && heading != "" {
				spelt = append(spelt, body[found].cells[at])
			}
		}
		if _, err := strconv.ParseFloat(head[at], 64); err == nil || len(slices.Compact(slices.Sorted(slices.Values(spelt)))) < len(body) {
			continue
		}
		moved := []row{{rows[0].line, append([]string{head[at]}, spelt...)}}
		for _, r := range body {
			moved = append(moved, row{r.line, slices.Concat(r.cells[at:at+1], r.cells[:at], r.cells[at+1:])})
		}
		return moved
	}
	return rows
}

// matrixOf returns the receivers' names and each sender's row, with that sender's name first, or nil if this is no matrix.
func matrixOf(rows []row) (names []string, matrix []row) {
	head, body := rows[0].cells, rows[1:]
	labelled := func(names []string) bool {
		return len(names) > 1 && len(body) > 0 && !slices.ContainsFunc(body, func(r row) bool {
			return !slices.ContainsFunc(names, func(name string) bool { return plainName(name) == plainName(r.cells[0]) })
		})
	}
	switch {
	case len(body) == len(head)-1 && labelled(head[1:]) && hasEmptyDiagonal(head[1:], body):
		return head[1:], body
	// R leaves the corner out, and so does any table that is set with spaces.
	case len(body) == len(head) && len(body[0].cells) > len(head) && labelled(head):
		return head, body
	case len(body) == len(head):
		names, matrix = head, body
	case len(rows) == len(head):
		matrix = rows
		for i := range rows {
			names = append(names, strconv.Itoa(i))
		}
	default:
		return nil, nil
	}
	matrix = slices.Clone(matrix)
	for i := range matrix {
		matrix[i].cells = append([]string{names[i]}, matrix[i].cells...)
	}
	if len(names) < 2 || !hasEmptyDiagonal(names, matrix) {
		return nil, nil
	}
	if len(matrix) == len(rows) {
		return nil, matrix
	}
	return names, matrix
}

// hasEmptyDiagonal reports whether no host has a loss to itself. Only that tells a small matrix from three columns of rows.
func hasEmptyDiagonal(names []string, matrix []row) bool {
	return len(names) > 3 || !slices.ContainsFunc(matrix, func(r row) bool {
		own := 1 + slices.IndexFunc(names, func(name string) bool { return plainName(name) == plainName(r.cells[0]) })
		if own >= len(r.cells) {
			return false
		}
		loss, err := parseLoss(r.cells[own])
		return err != nil || (loss != 0 && loss != noPath)
	})
}

// addMatrix numbers the hosts if they have no names.
func (f *siteFile) addMatrix(names []string, matrix []row) error {
	for _, r := range matrix {
		if f.host(r.cells[0]); names == nil || f.unnamed {
			names, f.unnamed = append(names, r.cells[0]), true
		}
	}
	if len(f.hosts) != len(names) {
		return errors.New("a matrix needs a name of its own for each row and column")
	}
	for _, r := range matrix {
		if len(r.cells) != 1+len(names) {
			return r.errorf("this row has %d losses, and there are %d hosts", len(r.cells)-1, len(names))
		}
		for i, cell := range r.cells[1:] {
			if err := f.addLoss(r.cells[0], names[i], cell); err != nil {
				return r.errorf("%w", err)
			}
		}
	}
	return nil
}

// addRows takes the sender, the receiver and the loss from some of so many columns.
func (f *siteFile) addRows(rows []row, at [3]int, width int) error {
	type pair struct{ from, to string }
	before := map[pair]row{}
	for _, r := range rows {
		if len(r.cells) <= slices.Max(at[:]) || len(r.cells) > width || r.cells[at[0]] == "" || r.cells[at[1]] == "" {
			return r.errorf("each row needs %d columns, with a sender, a receiver and a loss", width)
		}
		p := pair{f.host(r.cells[at[0]]), f.host(r.cells[at[1]])}
		if first, seen := before[p]; seen && first.cells[at[2]] != r.cells[at[2]] {
			return r.errorf("line %d has another loss from %s to %s", first.line, p.from, p.to)
		}
		before[p] = r
		if err := f.addLoss(p.from, p.to, r.cells[at[2]]); err != nil {
			return r.errorf("%w", err)
		}
	}
	return nil
}

func (f *siteFile) addLoss(from, to, cell string) error {
	from, to = f.host(from), f.host(to)
	switch loss, err := parseLoss(cell); {
	case from == to || (err == nil && loss == noPath):
	case err != nil:
		return err
	case loss <= 0:
		return fmt.Errorf("the loss from %s to %s is %s, and a loss is above 0 dB: give gains and signal strengths as losses, "+
			"and leave the cell empty where there is no path", from, to, cell)
	default:
		f.paths = append(f.paths, measuredPath{from: from, to: to, loss: loss})
	}
	return nil
}

var errNoLoss = errors.New("is not a loss in decibels, like 92.5")

// parseLoss takes a cell that is empty or infinite for no path. In a cell of its own a comma can only be a decimal one.
func parseLoss(cell string) (unit.Decibel, error) {
	if isMissing(cell) {
		return noPath, nil
	}
	text := strings.TrimSpace(strings.TrimSuffix(strings.ToLower(cell), "db"))
	loss, err := powerlog.ParseLevel(strings.Replace(text, ",", ".", 1))
	if err != nil || math.IsNaN(loss) {
		return 0, fmt.Errorf("%.40q %w", cell, errNoLoss)
	}
	return unit.Decibel(loss), nil
}
