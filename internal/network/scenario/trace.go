package scenario

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"crnode/internal/network/flow"
	"crnode/internal/network/traffic"
	"crnode/internal/unpack"
	"crnode/radio"
)

const (
	// maxTraceSlots keeps a trace within what the scheduler can send to a node, and mostRows within memory.
	maxTraceSlots, mostRows = 500000, 1 << 25
	// mostSizes does the same for a trace whose sizes count.
	mostSizes = 1 << 20
	// Times from epochTimes on, which is over three years, are dates.
	epochTimes = 1e8
	// From judgedRows on, a trace's times are checked for what no traffic does.
	judgedRows = 10
)

var (
	errWholePackets = fmt.Errorf("a slot can bring a whole number of packets up to %d", traffic.MaxArrivals)
	errTraceSize    = fmt.Errorf("a trace needs a header with slot or time_s, and under it from 1 to %d slots", maxTraceSlots)
)

// arrivals are a trace's rows, as its file has them.
type arrivals struct {
	path string
	warn func(string)
	rows []arrival
	// name is that of the times, which are seconds unless it is "slot". dated is set if they count from any origin.
	name  string
	dated bool
	// captured is set if the rows are known to be in the order in which their packets came.
	captured bool
	// sized is set if the rows' sizes count. That is wanted at first, and holds if the file has any.
	sized bool
}

type arrival struct {
	when float64
	// line is the row's, or a packet's number.
	packets, line int32
	// size is each packet's in bytes, if that is known.
	size int
}

func (a *arrivals) add(row arrival) error {
	if a.rows = append(a.rows, row); len(a.rows) > mostRows {
		return fmt.Errorf("a trace can have at most %d rows", mostRows)
	}
	return nil
}

// readTrace reads a table, a capture of packets, or an MGEN log or script. port is a script's, or zero.
func readTrace(path string, slot time.Duration, sized bool, warn func(string)) (p traffic.Pattern, port uint16, err error) {
	a := &arrivals{path: path, sized: sized, warn: func(text string) { warn(path + ": " + text) }}
	script, err := a.read()
	switch {
	case err != nil:
	case script != nil:
		p.Script, port, err = readScript(path, script, slot)
	default:
		p.Trace, err = a.trace(slot)
	}
	return p, port, err
}

func (a *arrivals) trace(slot time.Duration) (*traffic.Trace, error) {
	if len(a.rows) == 0 {
		return nil, fmt.Errorf("%s: %w", a.path, errTraceSize)
	}
	if err := a.checkRising(); err != nil {
		return nil, err
	}
	slices.SortStableFunc(a.rows, func(x, y arrival) int { return cmp.Compare(x.when, y.when) })
	if err := a.checkJumps(); err != nil {
		return nil, err
	}
	return a.count(slot)
}

// read takes the rows, unless the file is an MGEN script, whose text it returns.
func (a *arrivals) read() (script []byte, _ error) {
	file, err := unpack.Open(a.path, unpack.Unlimited)
	if err != nil {
		return nil, unpack.Named(a.path, err)
	}
	defer func() { _ = file.Close() }()
	switch kind := file.Kind(); kind {
	case unpack.Pcap, unpack.Pcapng:
		return nil, a.readCapture(file)
	case "", unpack.Text:
	default:
		return nil, fmt.Errorf("%s: it is %s, and not a table, a capture of packets or an MGEN log or script", a.path, kind)
	}
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(text) > maxFileSize {
		err = fmt.Errorf("a trace as text can have at most %d MiB, once it is unpacked", maxFileSize>>20)
	} else if err == nil {
		text, err = decode(text)
	}
	switch {
	case err != nil:
		return nil, unpack.Named(a.path, err)
	case mgenEvent.Match(text[:min(len(text), longestRow)]):
		return nil, a.readMGEN(text)
	case scriptEvent.Match(text[:min(len(text), longestRow)]):
		return text, nil
	}
	return nil, a.readTable(text)
}

// checkRising finds times that are each packet's gap, and not its place. About half of those are less than the one before.
func (a *arrivals) checkRising() error {
	if a.name == "slot" || a.dated || len(a.rows) < judgedRows {
		return nil
	}
	var falling []arrival
	for i, row := range a.rows[1:] {
		if row.when < a.rows[i].when {
			falling = append(falling, row)
		}
	}
	steady := !slices.ContainsFunc(a.rows[2:], func(row arrival) bool { return row.when != a.rows[1].when })
	if steady && a.rows[1].when > 0 && a.rows[0].when == 0 {
		falling = a.rows[2:]
	}
	if 4*len(falling) < len(a.rows) {
		return nil
	}
	problem := fmt.Sprintf("in %d of %d rows, first in line %d, the time does not rise", len(falling), len(a.rows), falling[0].line)
	if a.captured {
		return fmt.Errorf("%s: %s, so these seem to be the gaps between packets: "+
			"in Wireshark, set View > Time Display Format to seconds since the first packet, and export again", a.path, problem)
	}
	a.warn(problem + "; the times count from the start, and not from the row before")
	return nil
}

// checkJumps finds a gap in the sorted rows that is far longer than all the rest, as when a clock is set during a capture.
func (a *arrivals) checkJumps() error {
	// Such a gap is longGap times the rest, and a minute at least. Traffic is not recorded across one of a month.
	const longGap, minute, month = 100, 60, 30 * 24 * 60 * 60
	after := 0
	for i := 1; i < len(a.rows); i++ {
		if after == 0 || a.rows[i].when-a.rows[i-1].when > a.rows[after].when-a.rows[after-1].when {
			after = i
		}
	}
	if a.name == "slot" || after == 0 {
		return nil
	}
	early, late := a.rows[after-1], a.rows[after]
	gap := late.when - early.when
	rest := a.rows[len(a.rows)-1].when - a.rows[0].when - gap
	if gap < longGap*rest || gap < minute || (gap < month && len(a.rows) < judgedRows) {
		return nil
	}
	problem := fmt.Sprintf("the time jumps by %.0f s, from %.6f in line %d to %.6f in line %d, and all the rest lasts %.3g s",
		gap, early.when, early.line, late.when, late.line, rest)
	if gap >= month {
		return fmt.Errorf("%s: %s: if the clock was set there, keep the packets of one side", a.path, problem)
	}
	a.warn(problem + "; if the clock was set there, the load is far too low")
	return nil
}

// count puts the sorted rows into slots.
func (a *arrivals) count(slot time.Duration) (*traffic.Trace, error) {
	first, last := a.rows[0].when, a.rows[len(a.rows)-1].when
	slotOf := func(when float64) float64 { return when + 1e-9 }
	switch {
	case a.name != "slot" && (a.dated || first >= epochTimes || first < 0):
		// At the size of a date a float is good to a tenth of a microsecond.
		slotOf = func(when float64) float64 { return math.Round((when-first)*1e6)/1e6/slot.Seconds() + 1e-9 }
	case a.name != "slot":
		slotOf = func(when float64) float64 { return when/slot.Seconds() + 1e-9 }
	}
	if start := slotOf(first); start > 1000 && start > 10*(slotOf(last)-start) && last > first {
		a.warn(fmt.Sprintf("its first packet comes only in slot %.0f, long after the run begins: subtract the first %s from all",
			start, a.name))
	}
	t := new(traffic.Trace)
	for _, row := range a.rows {
		if n := radio.Slot(min(slotOf(row.when), 1e13)); len(t.Slots) == 0 || n != t.Slots[len(t.Slots)-1] {
			t.Slots, t.Packets = append(t.Slots, n), append(t.Packets, 0)
		}
		var err error
		switch t.Packets[len(t.Packets)-1] += int(row.packets); {
		case slotOf(row.when) > 1e12:
			err = fmt.Errorf("%g lies beyond slot 1e12", row.when)
		case t.Packets[len(t.Packets)-1] > traffic.MaxArrivals:
			err = errWholePackets
		case len(t.Slots) > maxTraceSlots:
			err = errTraceSize
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", a.path, row.line, err)
		}
	}
	return t, a.addSizes(t)
}

// addSizes gives a trace those of the sorted rows, if they count.
func (a *arrivals) addSizes(t *traffic.Trace) error {
	if !a.sized {
		return nil
	}
	var sizes []int
	var bytes float64
	for _, row := range a.rows {
		switch {
		case row.packets > 0 && (row.size < 1 || row.size > flow.LargestSize):
			return fmt.Errorf("%s:%d: a datagram has from 1 to %d bytes, not %d; size_bytes would take the place of the file's sizes",
				a.path, row.line, flow.LargestSize, row.size)
		case len(sizes)+int(row.packets) > mostSizes:
			return fmt.Errorf("%s: a trace with sizes can have %d datagrams: cut it, or give size_bytes", a.path, mostSizes)
		}
		sizes, bytes = append(sizes, slices.Repeat([]int{row.size}, int(row.packets))...), bytes+float64(row.packets)*float64(row.size)
	}
	t.MeanSize = bytes / float64(max(1, len(sizes)))
	for _, packets := range t.Packets {
		t.Sizes, sizes = append(t.Sizes, sizes[:packets]), sizes[packets:]
	}
	return nil
}
