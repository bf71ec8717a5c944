package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/term"
	"golang.org/x/text/width"
)

// Text is laid out for usualWidth, unless it goes to a terminal with another, or COLUMNS gives one.
const usualWidth, narrowest, columnGap = 80, 30, 2

// page is sentences and tables, which are fitted to a width when it is complete.
type page struct{ lines []line }

// line is a row of a table, or a sentence if it has one cell or none.
type line struct {
	cells []string
	// whole keeps a sentence on one line unless it goes to a terminal, so that it can be searched for.
	whole bool
	// keys is the number of columns that name a row, in the head of a table that has several.
	keys int
}

// linef adds a sentence. A line feed at its start or its end adds an empty line there.
func (p *page) linef(format string, args ...any) {
	for text := range strings.SplitSeq(fmt.Sprintf(format, args...), "\n") {
		p.lines = append(p.lines, line{cells: []string{text}, whole: len(p.lines) == 0})
	}
}

// note adds a sentence that is kept whole.
func (p *page) note(text string) { p.lines = append(p.lines, line{cells: []string{text}, whole: true}) }

// row adds to a table. One whose first cell begins with a line feed starts a new table, after an empty line.
func (p *page) row(cells ...string) {
	if len(cells) > 0 && strings.HasPrefix(cells[0], "\n") {
		p.row()
		cells = slices.Concat([]string{cells[0][1:]}, cells[1:])
	}
	p.lines = append(p.lines, line{cells: cells, whole: true})
}

// keyColumns says, after a table's head, that so many columns name its rows.
func (p *page) keyColumns(keys int) { p.lines[len(p.lines)-1].keys = keys }

// widthOf is the width for an output, and whether that is a terminal.
func widthOf(out io.Writer) (columns int, terminal bool) {
	if file, ok := out.(*os.File); ok {
		columns, _, _ = term.GetSize(int(file.Fd()))
	}
	given, _ := strconv.Atoi(os.Getenv("COLUMNS"))
	return max(narrowest, cmp.Or(given, columns, usualWidth)), columns > 0
}

func (p *page) layOut(columns int, terminal bool) string {
	var out strings.Builder
	for rest := p.lines; len(rest) > 0; {
		rows := 0
		for rows < len(rest) && len(rest[rows].cells) > 1 {
			rows++
		}
		switch {
		case rows > 0:
			writeTable(&out, rest[:rows], columns)
			rest = rest[rows:]
		case rest[0].whole && !terminal:
			out.WriteString(strings.Join(rest[0].cells, "") + "\n")
			rest = rest[1:]
		default:
			out.WriteString(wrap(strings.Join(rest[0].cells, ""), columns) + "\n")
			rest = rest[1:]
		}
	}
	return out.String()
}

// writeTable cuts a table that is too wide into several, each of which begins with the key columns.
func writeTable(out *strings.Builder, rows []line, columns int) {
	var widths []int
	for _, row := range rows {
		for i, cell := range row.cells {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], cellsOf(cell))
		}
	}
	keys, margin := min(max(1, rows[0].keys), len(widths)-1), 0
	for _, width := range widths[:keys] {
		margin += width + columnGap
	}
	for from := keys; from < len(widths); {
		to, used := from+1, margin+widths[from]
		// Two columns that do not fit are no better off in a table of their own.
		for ; to < len(widths) && (used+columnGap+widths[to] <= columns || margin+widths[to] > columns); to++ {
			used += columnGap + widths[to]
		}
		if from > keys {
			out.WriteString("\n")
		}
		for _, row := range rows {
			var text string
			for i, cell := range row.cells {
				if i < keys || (i >= from && i < to) {
					text += pad(cell, widths[i])
				}
			}
			out.WriteString(strings.TrimRight(text, " ") + "\n")
		}
		from = to
	}
}

func pad(cell string, width int) string {
	return cell + strings.Repeat(" ", width+columnGap-cellsOf(cell))
}

// cellsOf is how many of a terminal's cells a text takes.
func cellsOf(text string) (cells int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}

// wrap breaks a line between its words. What stands before the last double space is a margin, which is kept.
func wrap(text string, columns int) string {
	if cellsOf(text) <= columns {
		return text
	}
	var margin string
	if i := strings.LastIndex(text, "  "); i >= 0 && i < columns/2 {
		margin, text = text[:i+2], text[i+2:]
	}
	var lines []string
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && cellsOf(lines[last])+1+cellsOf(word) <= columns {
			lines[last] += " " + word
		} else {
			lines, margin = append(lines, margin+word), strings.Repeat(" ", cellsOf(margin))
		}
	}
	return strings.Join(lines, "\n")
}
