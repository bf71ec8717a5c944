package scenario

import (
	"errors"
	"fmt"
	"io"
	"math"

	"crnode/internal/offline/powerlog"
	"crnode/internal/unpack"
	"crnode/unit"
)

// mostLevels bounds the slots of one file.
const mostLevels = 1 << 26

var errTooManyLevels = fmt.Errorf("it has over %d slots", mostLevels)

// occupancyReader turns a file into a band's state in each slot. What was not measured is busy.
type occupancyReader struct {
	band      Band
	threshold unit.Decibel
	// column and busyValue are empty unless they are given.
	column, busyValue string
	warn              func(string)

	busy    []bool
	unknown int
}

func (r *reader) occupancy(n *node, b Band) *Occupancy {
	file, o := r.required(n, "occupancy", "file"), occupancyReader{band: b}
	path := r.input(file)
	if value := n.get("busy_value"); value != nil {
		r.oneOf(n, "occupancy", "threshold_db", "busy_value")
		o.busyValue = r.scalar(value)
	} else {
		// A receiver's own scale can lie far beyond the levels that an SNR has.
		o.threshold = quantity(r, r.required(n, "occupancy", "threshold_db"), 0, unit.ParseDecibel)
	}
	if column := n.get("column"); column != nil {
		o.column = r.scalar(column)
	}
	if r.err != nil {
		return nil
	}
	o.warn = func(warning string) { r.warnings = append(r.warnings, path+": "+warning) }
	if err := o.readFile(path); err != nil {
		r.failf(file, "%w", err)
	}
	return &Occupancy{o.busy}
}

func (r *occupancyReader) readFile(path string) error {
	file, err := unpack.Open(path, unpack.Unlimited)
	if err != nil {
		return unpack.Named(path, err)
	}
	defer func() { _ = file.Close() }()
	if kind := file.Kind(); kind != "" && kind != unpack.Text {
		return fmt.Errorf("%s: it is %s, and not a text with levels", path, kind)
	}
	lines := powerlog.NewLines(file)
	switch {
	case !lines.Next():
		err = lines.Err()
	case r.column == "" && r.busyValue == "" && powerlog.Begins(lines.Text):
		lines.Again()
		err = r.readSweeps(lines)
	default:
		lines.Again()
		err = r.readTable(lines)
	}
	if err == nil && len(r.busy) == 0 {
		err = errors.New("it has no levels")
	}
	if err != nil {
		return powerlog.Place(path, err)
	}
	if r.unknown > 0 {
		r.warn(fmt.Sprintf("%d of its %d slots have no level for band %q, and count as busy", r.unknown, len(r.busy), r.band.Name))
	}
	return nil
}

func (r *occupancyReader) add(level float64) error {
	if math.IsNaN(level) {
		r.unknown++
	}
	if r.busy = append(r.busy, !(level < float64(r.threshold))); len(r.busy) > mostLevels {
		return errTooManyLevels
	}
	return nil
}

// readSweeps takes the highest of each one's levels that reach into the band. Without a bandwidth that is the one at its frequency.
func (r *occupancyReader) readSweeps(lines *powerlog.Lines) error {
	b := r.band
	if b.Frequency == 0 {
		return fmt.Errorf("a survey is read at the band's frequency, and band %q has none", b.Name)
	}
	band := powerlog.Range{Low: b.Frequency - b.Bandwidth/2, High: b.Frequency + max(b.Bandwidth/2, 1e-3)}
	log, err := powerlog.Open(lines, band, r.warn)
	if err != nil {
		return err
	}
	if len(log.Bins) == 0 {
		return fmt.Errorf("it covers %v, and has no level at the %v of band %q", log.Covered, b.Frequency, b.Name)
	}
	lowest := math.Inf(-1)
	if !log.Covers(band) {
		r.warn(fmt.Sprintf("it covers %v, and so only a part of band %q, which has %v", log.Covered, b.Name, band))
		lowest = math.NaN()
	}
	for {
		sweep, err := log.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		highest := lowest
		for _, level := range sweep.Levels {
			highest = max(highest, float64(level))
		}
		// The levels have the precision of a float32, so one that is written as the threshold must meet it there.
		if float32(highest) == float32(r.threshold) {
			highest = float64(r.threshold)
		}
		if err := r.add(highest); err != nil {
			return err
		}
	}
}
