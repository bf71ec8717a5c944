package scenario

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"crnode/unit"
)

// mostLevels bounds the slots of one file, and longestLine the bytes of one line.
const mostLevels, longestLine = 1 << 26, 64 << 20

var (
	errNoSurvey = errors.New("it is neither one level a line, nor a survey by rtl_power, " +
		"hackrf_sweep or soapy_power, whose rows are `date, time, Hz low, Hz high, Hz step, samples, dB, …`")
	errCutSurvey = errors.New("it has fewer levels than its frequencies say")
)

// occupancyReader turns a file of levels into a band's state in each slot. A level that is not known is busy.
type occupancyReader struct {
	band      Band
	threshold unit.Decibel
	busy      []bool
	unknown   int
	warn      func(string)
	// isSurvey is set by the first line. The rest is for a survey.
	isSurvey bool
	survey
}

func readOccupancy(path string, b Band, threshold unit.Decibel, warn func(string)) ([]bool, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	r := &occupancyReader{band: b, threshold: threshold, warn: func(text string) { warn(path + ": " + text) }}
	if line, err := r.read(transform.NewReader(file, unicode.BOMOverride(unicode.UTF8.NewDecoder()))); err != nil && line > 0 {
		return nil, fmt.Errorf("%s:%d: %w", path, line, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if r.unknown > 0 {
		r.warn(fmt.Sprintf("%d of its %d slots have no level for band %q, and count as busy", r.unknown, len(r.busy), b.Name))
	}
	return r.busy, nil
}

// splitLines takes the line ends of any system. A line keeps the first byte of its end.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c == '\r' && i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i+1], nil
		case c == '\r' || c == '\n':
			return i + 1, data[:i+1], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// read returns the line of its error, if that has one.
func (r *occupancyReader) read(text io.Reader) (line int, err error) {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, longestLine)
	lines.Split(splitLines)
	for started := false; lines.Scan(); {
		line++
		row := strings.TrimSpace(strings.TrimRight(lines.Text(), "\x1a"))
		if strings.Trim(row, ",;\t ") == "" || row[0] == '#' || strings.HasPrefix(row, "sep=") {
			continue
		}
		if !started {
			r.isSurvey, started = len(surveyCells(row)) > surveyHead, true
		}
		if !r.isSurvey {
			err = r.readLevel(row)
		} else if err = r.readRow(row); err != nil && len(r.busy) > 0 && !strings.ContainsAny(lines.Text(), "\r\n") {
			r.warn("its last row is cut short, and is left out")
			err = nil
		}
		if err == nil && len(r.busy) > mostLevels {
			err = fmt.Errorf("it has over %d slots", mostLevels)
		}
		if err != nil {
			return line, err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return line + 1, errNoSurvey
	} else if lines.Err() != nil {
		return 0, lines.Err()
	}
	return 0, r.finish()
}

func (r *occupancyReader) finish() error {
	if r.isSurvey && len(r.rows) >= r.firstRows {
		r.endSweep()
	}
	switch {
	case r.isSurvey && !r.met:
		return fmt.Errorf("it covers %v, and has no level at the %v of band %q", r.covered, r.band.Frequency, r.band.Name)
	case len(r.busy) == 0:
		return errors.New("it has no levels")
	}
	return nil
}

func (r *occupancyReader) add(level float64) {
	if math.IsNaN(level) {
		r.unknown++
	}
	r.busy = append(r.busy, !(level < float64(r.threshold)))
}

// parseLevel also reads what C's printf makes of a logarithm of zero or less, on Linux and on Windows.
func parseLevel(cell string) (float64, error) {
	switch text := strings.ToLower(strings.Trim(cell, " \t\"")); {
	case strings.HasPrefix(strings.TrimLeft(text, "+-"), "nan"),
		strings.Contains(text, "1.#ind"), strings.Contains(text, "1.#q"), strings.Contains(text, "1.#r"):
		return math.NaN(), nil
	case strings.HasPrefix(text, "-1.#"):
		return math.Inf(-1), nil
	case strings.HasPrefix(text, "1.#"):
		return math.Inf(1), nil
	default:
		return strconv.ParseFloat(strings.Replace(text, "−", "-", 1), 64)
	}
}

func (r *occupancyReader) readLevel(row string) error {
	level, err := parseLevel(row)
	switch {
	case err == nil:
		r.add(level)
		return nil
	case len(r.busy) == 0:
		return fmt.Errorf("%.40q: %w", row, errNoSurvey)
	}
	return fmt.Errorf("%.40q is not a level in decibels, like -92.5", row)
}
