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

// headerSeparator finds the first separator in the line that names the columns.
var headerSeparator = regexp.MustCompile(`(?i)\b(?:slot|time_s|packets)\b[" ]*([,;\t])`)

// readTrace reads a CSV file whose header names a column slot or time_s, and may name packets.
func readTrace(path string, slot time.Duration) (*traffic.Trace, error) {
	text, err := readFile(path)
	if err == nil {
		text, err = decode(text)
	}
	if err != nil {
		return nil, err
	}
	rows := csv.NewReader(bytes.NewReader(text))
	rows.FieldsPerRecord, rows.LazyQuotes = -1, true
	if separator := headerSeparator.FindSubmatch(text); separator != nil {
		rows.Comma = rune(separator[1][0])
	}
	columns, packets := traceColumns{when: -1}, map[radio.Slot]int{}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		for i := range row {
			row[i] = strings.ToLower(strings.TrimSpace(row[i]))
		}
		if columns.when < 0 {
			columns = findColumns(row, slot)
		} else if err := columns.add(row, packets); err != nil {
			line, _ := rows.FieldPos(0)
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		}
	}
	if len(packets) == 0 || len(packets) > maxTraceSlots {
		return nil, fmt.Errorf("%s: a trace needs a header with slot or time_s, and under it from 1 to %d slots", path, maxTraceSlots)
	}
	trace := &traffic.Trace{Slots: slices.Sorted(maps.Keys(packets))}
	for _, s := range trace.Slots {
		trace.Packets = append(trace.Packets, packets[s])
	}
	return trace, nil
}

type traceColumns struct {
	when, count, width int
	slotsPerUnit       float64
}

func findColumns(header []string, slot time.Duration) traceColumns {
	c := traceColumns{slices.Index(header, "slot"), slices.Index(header, "packets"), len(header), 1}
	if c.when < 0 {
		c.when, c.slotsPerUnit = slices.Index(header, "time_s"), 1/slot.Seconds()
	}
	return c
}

func (c traceColumns) add(row []string, packets map[radio.Slot]int) error {
	// A comment has a space after its sign, which tells it from a spreadsheet's #N/A.
	if strings.Join(row, "") == "" || strings.HasPrefix(row[0]+" ", "# ") {
		return nil
	}
	if len(row) <= max(c.when, c.count) || strings.Join(row[min(len(row), c.width):], "") != "" {
		return fmt.Errorf("the row has %d cells and the header %d; a number takes a decimal point, not a comma", len(row), c.width)
	}
	number := func(text string, most float64) (float64, error) {
		v, err := strconv.ParseFloat(text, 64)
		if err != nil || !(v >= 0 && v <= most) {
			return 0, fmt.Errorf("%q is not a number from 0 to %g, with a decimal point if any", text, most)
		}
		return v, nil
	}
	when, err := number(row[c.when], 1e12/c.slotsPerUnit)
	count := 1.0
	if err == nil && c.count >= 0 {
		count, err = number(row[c.count], MaxArrivals)
	}
	slot := radio.Slot(when*c.slotsPerUnit + 1e-9)
	packets[slot] += int(count)
	if err == nil && (count != math.Trunc(count) || packets[slot] > MaxArrivals) {
		err = fmt.Errorf("a slot can bring a whole number of packets up to %d", MaxArrivals)
	}
	return err
}
