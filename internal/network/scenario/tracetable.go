package scenario

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"crnode/internal/network/traffic"
)

// longestRow is the most bytes that a line of a trace has.
const longestRow = 1 << 16

var (
	// These name the columns, best first. "time" is Wireshark's, and counts only beside its "no.".
	timeNames  = []string{"slot", "time_s", "frame.time_relative", "frame.time_epoch", "frame.time_utc", "frame.time", "_ws.col.time"}
	countNames = []string{"packets", "arrivals"}
	sizeNames  = []string{"size_bytes", "size", "bytes", "length", "frame.len", "_ws.col.length", "ip.len", "len"}
	// headerSeparator finds the first separator in the line that names the columns.
	headerSeparator = regexp.MustCompile(`(?i)\b(?:no\.|(?:slot|time_s|time|time_relative|time_epoch|time_utc|packets|arrivals|size_bytes|size|bytes|length|len)\b)[" ]*([,;\t])`)
	grouped         = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+$`)
)

// traceTable is a trace as CSV, and what its header says.
type traceTable struct {
	*arrivals
	when, packets, size traceColumn
	// numbers is the index of Wireshark's column that counts the packets, or −1, and number its latest.
	numbers, number int
	width           int
	unused          []string
	clock           dayClock
	// reference is the time of the latest packet that Wireshark counts from.
	reference float64
}

type traceColumn struct {
	name  string
	index int // or −1
	// A column of whole numbers may have some with points in them, and some without.
	pointed, plain bool
}

// readTable reads a text whose header names a column of slots or times, and may name one of packets.
func (a *arrivals) readTable(text []byte) error {
	for line := range bytes.Lines(text) {
		if len(line) > longestRow {
			return fmt.Errorf("%s: a line has over %d bytes, so this is no table of arrivals", a.path, longestRow)
		}
	}
	t := traceTable{arrivals: a}
	if err := t.read(text); err != nil {
		return err
	}
	a.sized = t.size.index >= 0
	for _, name := range t.unused {
		if len(a.rows) > 0 {
			a.warn(fmt.Sprintf("the column %q is not used; %s", name, t.uses()))
		}
	}
	return nil
}

func (t *traceTable) read(text []byte) error {
	rows := csv.NewReader(bytes.NewReader(text))
	rows.FieldsPerRecord, rows.LazyQuotes, rows.ReuseRecord = -1, true, true
	if separator := headerSeparator.FindSubmatch(text[:min(len(text), longestRow)]); separator != nil {
		rows.Comma = rune(separator[1][0])
	}
	for t.when.index = -1; ; {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", t.path, err)
		}
		// A comment has a space after its sign, which tells it from a spreadsheet's #N/A.
		if strings.TrimSpace(strings.Join(row, "")) == "" || (t.when.index >= 0 && strings.HasPrefix(strings.TrimSpace(row[0])+" ", "# ")) {
			continue
		}
		if t.when.index < 0 {
			t.findColumns(row)
			continue
		}
		line, _ := rows.FieldPos(0)
		if err := t.readRow(row, line); err != nil {
			return fmt.Errorf("%s:%d: %w", t.path, line, err)
		}
	}
}

func (t *traceTable) findColumns(header []string) {
	names := make([]string, len(header))
	for i, name := range header {
		names[i] = strings.ToLower(strings.TrimSpace(name))
	}
	find := func(known []string) traceColumn {
		for _, name := range known {
			if i := slices.Index(names, name); i >= 0 {
				return traceColumn{name: name, index: i}
			}
		}
		return traceColumn{index: -1}
	}
	t.when, t.packets, t.width, t.unused = find(timeNames), find(countNames), len(header), nil
	if t.size = find(nil); t.sized {
		t.size = find(sizeNames)
	}
	if t.numbers = slices.Index(names, "no."); t.when.index < 0 && t.numbers >= 0 {
		t.when = find([]string{"time"})
	}
	t.name, t.captured = t.when.name, t.when.name != "slot" && t.when.name != "time_s"
	for i, name := range header {
		if i != t.when.index && i != t.packets.index && i != t.size.index && names[i] != "" {
			t.unused = append(t.unused, strings.TrimSpace(name))
		}
	}
}

func (t *traceTable) uses() string {
	if t.packets.index < 0 {
		return "without one named packets or arrivals, each row is one packet"
	}
	return fmt.Sprintf("the trace is read from %s and %s", t.when.name, t.packets.name)
}

func (t *traceTable) readRow(row []string, line int) error {
	if t.width == 1 && t.captured {
		// tshark does not quote the comma in a date.
		row = []string{strings.Join(row, ",")}
	}
	if len(row) <= max(t.when.index, t.packets.index, t.size.index) || strings.TrimSpace(strings.Join(row[min(len(row), t.width):], "")) != "" {
		return fmt.Errorf("the row has %d cells and the header %d; a number takes a decimal point, not a comma", len(row), t.width)
	}
	when, err := t.time(row)
	count, size := 1.0, 0.0
	if err == nil && t.size.index >= 0 {
		size, err = t.size.number(row, 1e9, true)
	}
	if err == nil && t.packets.index >= 0 {
		count, err = t.packets.number(row, traffic.MaxArrivals, true)
	}
	switch {
	case err != nil:
		return err
	case count != math.Trunc(count):
		return errWholePackets
	}
	if t.numbers >= 0 && t.numbers < len(row) {
		// An export that is sorted by another column is not in the order of time.
		number, _ := strconv.Atoi(strings.TrimSpace(row[t.numbers]))
		t.captured, t.number = t.captured && number > t.number, number
	}
	return t.add(arrival{when, int32(count), int32(line), int(math.Ceil(size))})
}

// time reads a slot, or seconds in any way that Wireshark shows them.
func (t *traceTable) time(row []string) (float64, error) {
	cell := strings.TrimSpace(row[t.when.index])
	if t.name == "slot" {
		return t.when.number(row, 1e12, true)
	}
	if seconds, ok := t.clock.seconds(cell); ok {
		t.dated = true
		return seconds, nil
	}
	if cell == "*REF*" {
		if len(t.rows) > 0 {
			t.reference = t.rows[len(t.rows)-1].when
			t.warn("a time reference hides how long after the packet before it its own came, which is taken for no time")
		}
		return t.reference, nil
	}
	// A capture's packets can be a little out of order, so that the second comes before the first.
	if seconds, err := strconv.ParseFloat(cell, 64); err == nil && seconds < 0 && seconds > -1e12 && t.name != "time_s" {
		return t.reference + seconds, nil
	}
	seconds, err := t.when.number(row, 1e12, false)
	return t.reference + seconds, err
}

// number reads the column's cell. Among whole numbers 1.200 may be 1200, as half of Europe writes it, and is refused.
func (c *traceColumn) number(row []string, most float64, whole bool) (float64, error) {
	text := strings.TrimSpace(row[c.index])
	v, err := strconv.ParseFloat(text, 64)
	looksGrouped := whole && grouped.MatchString(text)
	c.pointed, c.plain = c.pointed || looksGrouped, c.plain || !strings.Contains(text, ".")
	if (looksGrouped && (err != nil || v != math.Trunc(v))) || (c.pointed && c.plain) {
		return 0, fmt.Errorf("the column %s takes whole numbers, and has points that may part thousands, as in 1.200: write 1200",
			c.name)
	}
	if err != nil || !(v >= 0 && v <= most) {
		return 0, fmt.Errorf("%q is not a number from 0 to %g, with a decimal point if any", text, most)
	}
	return v, nil
}
