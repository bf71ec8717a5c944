package record

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// longestPreamble bounds what may stand above a table's header, such as a title or Excel's sep= line.
const longestPreamble = 64 << 10

// sheet reads one of a record's tables, as it was written or as a spreadsheet has saved it: with other separators,
// decimal commas, other line ends, empty rows, and columns that were added or moved.
type sheet struct {
	*csv.Reader
	// places has each wanted column's place in a row, and above counts the lines before the header.
	places []int
	above  int
	cells  []string
}

// openSheet finds the header that has the wanted columns.
func openSheet(in io.Reader, wanted ...string) (*sheet, error) {
	lines := bufio.NewReaderSize(&plainLines{Reader: in}, longestPreamble)
	head, _ := lines.Peek(longestPreamble)
	s := new(sheet)
	for line := range bytes.Lines(head) {
		if _, err := lines.Discard(len(line)); err != nil {
			return nil, err
		}
		s.above++
		for _, separator := range ",;\t|" {
			if s.places = findColumns(line, separator, wanted); s.places != nil {
				s.Reader = newTable(lines, separator)
				return s, nil
			}
		}
	}
	return nil, fmt.Errorf("it has no header with the columns %s", strings.Join(wanted, ", "))
}

func newTable(in io.Reader, separator rune) *csv.Reader {
	table := csv.NewReader(in)
	table.Comma, table.FieldsPerRecord, table.LazyQuotes, table.ReuseRecord = separator, -1, true, true
	return table
}

// findColumns returns nil unless the line has them all.
func findColumns(line []byte, separator rune, wanted []string) (places []int) {
	names, _ := newTable(bytes.NewReader(line), separator).Read()
	for _, name := range wanted {
		place := slices.IndexFunc(names, func(cell string) bool { return strings.EqualFold(strings.Trim(cell, "\ufeff\" \u00a0"), name) })
		if place < 0 {
			return nil
		}
		places = append(places, place)
	}
	return places
}

// next returns the wanted cells of the next row that is not empty. They are valid until the next call.
func (s *sheet) next() ([]string, error) {
	for {
		row, err := s.Read()
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(row, func(cell string) bool { return strings.Trim(cell, " \x1a") != "" }) {
			continue
		}
		s.cells = s.cells[:0]
		for _, place := range s.places {
			// Some leave out the empty cells at a row's end.
			s.cells = append(s.cells, "")
			if place < len(row) {
				s.cells[len(s.cells)-1] = strings.TrimSpace(row[place])
			}
		}
		return s.cells, nil
	}
}

// line is the latest row's in the file.
func (s *sheet) line() int {
	line, _ := s.FieldPos(0)
	return s.above + line
}

var (
	errNotWhole = errors.New("it is no whole number")
	// plainNumber undoes the signs that a spreadsheet may have put in a number.
	plainNumber = strings.NewReplacer("−", "-", ",", ".", " ", "", "\u00a0", "", "\u202f", "", "'", "", "’", "")
)

// decimal reads a level, which is never so large as to have thousands.
func decimal(cell string) (float64, error) { return strconv.ParseFloat(plainNumber.Replace(cell), 64) }

// whole reads a count. It may have been given decimals, or signs between its thousands.
func whole(cell string) (int64, error) {
	if n, err := strconv.ParseInt(cell, 10, 64); err == nil {
		return n, nil
	}
	groups := strings.Split(plainNumber.Replace(cell), ".")
	if last := groups[len(groups)-1]; len(groups) > 1 && strings.Trim(last, "0") == "" && (len(last) != 3 || groups[0] == "0") {
		groups = groups[:len(groups)-1]
	}
	if slices.ContainsFunc(groups[1:], func(group string) bool { return len(group) != 3 }) {
		return 0, errNotWhole
	}
	return strconv.ParseInt(strings.Join(groups, ""), 10, 64)
}

// plainLines turns the line ends of any system into line feeds.
type plainLines struct {
	io.Reader
	afterReturn bool
}

func (l *plainLines) Read(p []byte) (n int, err error) {
	read, err := l.Reader.Read(p)
	for _, c := range p[:read] {
		repeats := c == '\n' && l.afterReturn
		l.afterReturn = c == '\r'
		if l.afterReturn {
			c = '\n'
		}
		if !repeats {
			p[n] = c
			n++
		}
	}
	return n, err
}
