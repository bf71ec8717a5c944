package powerlog

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"crnode/unit"
)

const (
	// head is the cells before a row's levels: date, time, Hz low, Hz high, Hz step and samples.
	head = 6
	// A frequency lies from lowestFrequency to highestFrequency. A row has at most mostBins.
	lowestFrequency, highestFrequency, mostBins = 1e3, 1e12, 1 << 22
)

// ErrNoLog is the error of a text of another kind.
var ErrNoLog = errors.New("it is no survey by rtl_power, hackrf_sweep or soapy_power, whose rows are " +
	"`date, time, Hz low, Hz high, Hz step, samples, dB, …`, nor by rtl_power_fftw, whose lines are `Hz dB`")

var errSpacing = errors.New("a spectrum needs two or more evenly spaced frequencies")

// row is what was measured at one tuning.
type row struct {
	Range
	step   unit.Hertz
	levels []float32
	// at is zero if the log does not tell.
	at time.Time
}

// Begins reports whether a line is the first of a log.
func Begins(line string) bool {
	_, _, isPair := pairOf(line)
	_, _, isRow := rangeOf(cellsOf(line))
	return isRow || isPair || isHeading(line)
}

// isHeading reports whether a line is one that somebody has put over the rows to name their cells.
func isHeading(line string) bool {
	cells := cellsOf(strings.ToLower(line))
	return len(cells) > head && strings.Contains(cells[0], "date") && strings.Contains(cells[2], "low")
}

// cellsOf also parts a row that a spreadsheet has saved with semicolons or tabs, and then perhaps decimal commas.
func cellsOf(line string) []string {
	line = strings.TrimRight(line, ",;\t ")
	for _, separator := range []string{";", "\t"} {
		if strings.Count(line, separator) >= head {
			return strings.Split(strings.ReplaceAll(line, ",", "."), separator)
		}
	}
	return strings.Split(line, ",")
}

func rangeOf(cells []string) (r Range, step unit.Hertz, ok bool) {
	if len(cells) <= head {
		return r, 0, false
	}
	low, lowErr := ParseLevel(cells[2])
	high, highErr := ParseLevel(cells[3])
	width, stepErr := ParseLevel(cells[4])
	ok = errors.Join(lowErr, highErr, stepErr) == nil && low >= 0 && high > low && width > 0
	return Range{unit.Hertz(low), unit.Hertz(high)}, unit.Hertz(width), ok && high >= lowestFrequency && high < highestFrequency
}

// pairOf reads a line of rtl_power_fftw.
func pairOf(line string) (frequency unit.Hertz, level float64, ok bool) {
	cells := strings.FieldsFunc(line, func(r rune) bool { return r == ' ' || r == '\t' || r == ',' || r == ';' })
	if len(cells) != 2 {
		return 0, 0, false
	}
	hertz, hertzErr := ParseLevel(cells[0])
	level, levelErr := ParseLevel(cells[1])
	return unit.Hertz(hertz), level, hertzErr == nil && levelErr == nil && hertz >= lowestFrequency && hertz < highestFrequency
}

// rowReader reads a log's rows. It parses only the levels that lie in a range.
type rowReader struct {
	*Lines
	wanted Range
	warn   func(string)
	// pairs is set for rtl_power_fftw's lines, and linear if their levels are not in decibels.
	pairs, linear bool
	count         int
}

// next returns io.EOF after the last row.
func (r *rowReader) next() (row, error) {
	for r.Next() {
		if r.count == 0 && isHeading(r.Text) {
			continue
		}
		if r.count == 0 {
			_, _, r.pairs = pairOf(r.Text)
		}
		read := r.readCells
		if r.pairs {
			read = r.readPairs
		}
		next, err := read()
		// A spectrum that is cut after its first line is the last, if no line follows.
		if err != nil && r.count > 0 && (!r.Ended || (r.pairs && errors.Is(err, errSpacing) && !r.Next())) {
			r.warn("its last row is cut short, and is left out")
			continue
		}
		r.count++
		return next, err
	}
	if err := r.Err(); err != nil {
		return row{}, err
	}
	return row{}, io.EOF
}

func (r *rowReader) readCells() (next row, err error) {
	cells, ok := cellsOf(r.Text), false
	if next.Range, next.step, ok = rangeOf(cells); !ok {
		return next, r.Errorf("%.40q: %w", r.Text, ErrNoLog)
	}
	// Osmocom's rtl_power repeats the last level. With cropping, it can have one fewer than the frequencies say.
	bins, given := max(1, math.Round(float64((next.High-next.Low)/next.step))), cells[head:]
	if float64(len(given)) < bins-1 {
		return next, r.Errorf("it has fewer levels than its frequencies say")
	}
	next.levels = make([]float32, min(int(bins), len(given)))
	next.at = timeOf(strings.Trim(cells[0], ` "`) + " " + strings.Trim(cells[1], ` "`))
	for i := range next.levels {
		if !next.bin(i).meets(r.wanted) {
			continue
		}
		level, err := ParseLevel(given[i])
		if strings.TrimSpace(given[i]) == "" {
			level = math.NaN()
		} else if err != nil {
			return next, r.Errorf("%.40q is not a level in decibels", given[i])
		}
		next.levels[i] = float32(level)
	}
	return next, nil
}

// bin is the range of one level. The last reaches to the row's end.
func (r row) bin(i int) Range {
	b := Range{r.Low + unit.Hertz(i)*r.step, r.Low + unit.Hertz(i+1)*r.step}
	if i == len(r.levels)-1 {
		b.High = r.High
	}
	return b
}

// readPairs reads lines for as long as their frequencies rise, and no empty line or comment parts them.
func (r *rowReader) readPairs() (next row, err error) {
	for _, comment := range r.Comments {
		if _, start, found := strings.Cut(comment, "Acquisition start:"); found {
			next.at = timeOf(strings.TrimSuffix(strings.TrimSpace(start), " UTC"))
		}
		r.linear = r.linear || strings.Contains(comment, "[power/Hz]")
	}
	var frequencies []unit.Hertz
	var levels []float32
	for more := true; more; more = r.Next() {
		frequency, level, ok := pairOf(r.Text)
		if len(levels) > 0 && (r.Parted || (ok && frequency <= frequencies[len(levels)-1]) || (!ok && !r.Ended)) {
			r.Again()
			break
		}
		if !ok || len(levels) == mostBins {
			return next, r.Errorf("%.40q is not a frequency and a level, in a spectrum of at most %d", r.Text, mostBins)
		}
		if r.linear && level > 0 {
			level = float64(unit.Decibels(level))
		} else if r.linear {
			level = math.NaN()
		}
		frequencies, levels = append(frequencies, frequency), append(levels, float32(level))
	}
	if !next.spread(frequencies, levels) {
		return next, r.Errorf("%w", errSpacing)
	}
	return next, nil
}

// spread fills a row from levels at their bins' middles. A bin that is missing has no level.
func (r *row) spread(frequencies []unit.Hertz, levels []float32) bool {
	if len(levels) < 2 {
		return false
	}
	var steps []unit.Hertz
	for i, frequency := range frequencies[1:] {
		steps = append(steps, frequency-frequencies[i])
	}
	// The frequencies are rounded, so each step is counted by itself, in usual ones.
	usual, places := slices.Sorted(slices.Values(steps))[(len(steps)-1)/2], []int{0}
	for i, step := range steps {
		if step/usual > mostBins || places[i] > mostBins {
			return false
		}
		places = append(places, places[i]+max(1, int(math.Round(float64(step/usual)))))
	}
	first, last := frequencies[0], frequencies[len(steps)]
	r.step = (last - first) / unit.Hertz(places[len(steps)])
	r.Range, r.levels = Range{first - r.step/2, last + r.step/2}, slices.Repeat([]float32{unmeasured}, places[len(steps)]+1)
	for i, place := range places {
		r.levels[place] = levels[i]
	}
	return true
}

// timeOf reads a date and a time. If a spreadsheet has spelt the date in its own way, the time of day must do.
func timeOf(text string) time.Time {
	at, err := time.Parse(time.DateTime, text)
	if err != nil {
		at, _ = time.Parse(time.DateTime, "2000-01-01 "+text[strings.LastIndexByte(text, ' ')+1:])
	}
	return at
}
