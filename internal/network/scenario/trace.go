package scenario

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"crnode/internal/network/traffic"
	"crnode/radio"
)

// MaxArrivals is the most packets that one slot can bring.
const MaxArrivals = 1 << 16

// maxTraceSlots keeps a trace within what the scheduler can send to a node.
const maxTraceSlots = 500000

// Times from epochTimes on, which is over three years, are dates. A line of a trace has at most longestRow bytes.
const epochTimes, longestRow = 1e8, 1 << 16

var (
	// These name the columns, best first. "time" is Wireshark's, and counts only beside its "no.".
	timeNames, countNames = []string{"slot", "time_s", "frame.time_relative", "frame.time_epoch"}, []string{"packets", "arrivals"}
	// headerSeparator finds the first separator in the line that names the columns.
	headerSeparator = regexp.MustCompile(`(?i)\b(?:slot|time_s|time|time_relative|time_epoch|packets|arrivals)\b[" ]*([,;\t])`)
	grouped         = regexp.MustCompile(`^[1-9]\d{0,2}(\.\d{3})+$`)
)

// readTrace reads a CSV file whose header names a column of slots or times, and may name one of packets.
func readTrace(path string, slot time.Duration, warn func(string)) (*traffic.Trace, error) {
	text, err := readFile(path)
	if err == nil {
		text, err = decode(text)
	}
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(text) {
		if len(line) > longestRow {
			return nil, fmt.Errorf("%s: a line has over %d bytes, so this is no table of arrivals", path, longestRow)
		}
	}
	// The times count from the first if they are dates, so the rows are read twice.
	t := traceTable{path: path, text: text}
	first, last := math.Inf(1), 0.0
	if err := t.read(func(when float64, _ int) error {
		first, last = min(first, when), max(last, when)
		return nil
	}); err != nil {
		return nil, err
	}
	if math.IsInf(first, 1) {
		return nil, fmt.Errorf("%s: %w", path, errTraceSize)
	}
	for _, name := range t.unused {
		warn(fmt.Sprintf("%s: the column %q is not used; %s", path, name, t.uses()))
	}
	slotOf := func(when float64) float64 { return when + 1e-9 }
	switch {
	case t.when.name != "slot" && first >= epochTimes:
		// At that size a float is good to a tenth of a microsecond.
		slotOf = func(when float64) float64 { return math.Round((when-first)*1e6)/1e6/slot.Seconds() + 1e-9 }
	case t.when.name != "slot":
		slotOf = func(when float64) float64 { return when/slot.Seconds() + 1e-9 }
	}
	if start := slotOf(first); start > 1000 && start > 10*(slotOf(last)-start) && last > first {
		warn(fmt.Sprintf("%s: its first packet comes only in slot %.0f, long after the run begins: subtract the first %s from all",
			path, start, t.when.name))
	}
	return t.count(slotOf)
}

// traceTable is a trace's text, and what its header says.
type traceTable struct {
	path          string
	text          []byte
	when, packets traceColumn
	width         int
	unused        []string
}

type traceColumn struct {
	name  string
	index int // or −1
	// A column of whole numbers may have some with points in them, and some without.
	pointed, plain bool
}

func (t *traceTable) count(slotOf func(float64) float64) (*traffic.Trace, error) {
	packets := map[radio.Slot]int{}
	err := t.read(func(when float64, count int) error {
		if slotOf(when) > 1e12 {
			return fmt.Errorf("%g lies beyond slot 1e12", when)
		}
		slot := radio.Slot(slotOf(when))
		packets[slot] += count
		switch {
		case packets[slot] > MaxArrivals:
			return errWholePackets
		case len(packets) > maxTraceSlots:
			return errTraceSize
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	trace := &traffic.Trace{Slots: slices.Sorted(maps.Keys(packets))}
	for _, s := range trace.Slots {
		trace.Packets = append(trace.Packets, packets[s])
	}
	return trace, nil
}

var (
	errWholePackets = fmt.Errorf("a slot can bring a whole number of packets up to %d", MaxArrivals)
	errTraceSize    = fmt.Errorf("a trace needs a header with slot or time_s, and under it from 1 to %d slots", maxTraceSlots)
)

// read hands over each row's time and packets.
func (t *traceTable) read(take func(when float64, packets int) error) error {
	rows := csv.NewReader(bytes.NewReader(t.text))
	rows.FieldsPerRecord, rows.LazyQuotes, rows.ReuseRecord = -1, true, true
	if separator := headerSeparator.FindSubmatch(t.text[:min(len(t.text), longestRow)]); separator != nil {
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
		} else if err := t.readRow(row, take); err != nil {
			line, _ := rows.FieldPos(0)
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
	if t.when.index < 0 && slices.Contains(names, "no.") {
		t.when = find([]string{"time"})
	}
	for i, name := range header {
		if i != t.when.index && i != t.packets.index && names[i] != "" {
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

func (t *traceTable) readRow(row []string, take func(float64, int) error) error {
	if len(row) <= max(t.when.index, t.packets.index) || strings.TrimSpace(strings.Join(row[min(len(row), t.width):], "")) != "" {
		return fmt.Errorf("the row has %d cells and the header %d; a number takes a decimal point, not a comma", len(row), t.width)
	}
	when, err := t.when.number(row, 1e12, t.when.name == "slot")
	count := 1.0
	if err == nil && t.packets.index >= 0 {
		count, err = t.packets.number(row, MaxArrivals, true)
	}
	switch {
	case err != nil:
		return err
	case count != math.Trunc(count):
		return errWholePackets
	}
	return take(when, int(count))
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
