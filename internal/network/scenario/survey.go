package scenario

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"crnode/internal/network/duty"
	"crnode/unit"
)

// surveyHead is the cells before a survey's levels: date, time, Hz low, Hz high, Hz step and samples.
const surveyHead = 6

// survey is what has been read of one. A sweep ends where a row's frequency comes again, since the time stamps do not
// tell: rtl_power's are whole seconds, and the others change within a sweep.
type survey struct {
	// rows are the present sweep's by their lowest frequency, and level the highest that they have in the band.
	rows     map[float64]bool
	level    float64
	measured bool
	// firstRows is how many the first sweep had, and covered all the frequencies so far.
	firstRows int
	covered   duty.Range
	met       bool
}

// surveyCells also parts a row that a spreadsheet has saved with semicolons or tabs, and then perhaps decimal commas.
func surveyCells(row string) []string {
	row = strings.TrimRight(row, ",;\t ")
	for _, separator := range []string{";", "\t"} {
		if strings.Count(row, separator) >= surveyHead {
			return strings.Split(strings.ReplaceAll(row, ",", "."), separator)
		}
	}
	return strings.Split(row, ",")
}

func (r *occupancyReader) readRow(row string) error {
	cells := surveyCells(row)
	if len(cells) <= surveyHead {
		return errNoSurvey
	}
	low, lowErr := parseLevel(cells[2])
	high, highErr := parseLevel(cells[3])
	step, stepErr := parseLevel(cells[4])
	if errors.Join(lowErr, highErr, stepErr) != nil || !(low >= 0 && high > low && step > 0 && high < 1e12) {
		return errNoSurvey
	}
	if r.band.Frequency == 0 {
		return fmt.Errorf("a survey is read at the band's frequency, and band %q has none", r.band.Name)
	}
	// Osmocom's rtl_power repeats the last level. With cropping, it can have one fewer than the frequencies say.
	levels, bins := cells[surveyHead:], max(1, math.Round((high-low)/step))
	if float64(len(levels)) < bins-1 {
		return errCutSurvey
	}
	levels = levels[:int(min(bins, float64(len(levels))))]
	if r.rows[low] {
		r.endSweep()
	}
	if r.rows == nil {
		r.rows, r.covered = map[float64]bool{}, duty.Range{Low: unit.Hertz(low), High: unit.Hertz(high)}
	}
	r.covered = duty.Range{Low: min(r.covered.Low, unit.Hertz(low)), High: max(r.covered.High, unit.Hertz(high))}
	if err := r.measure(levels, low, high, step); err != nil {
		return err
	}
	r.rows[low] = true
	return nil
}

// measure takes the highest of a row's levels that reach into the band. Without a bandwidth that is the one at its frequency.
func (r *occupancyReader) measure(levels []string, low, high, step float64) error {
	from, to := float64(r.band.Frequency-r.band.Bandwidth/2), float64(r.band.Frequency+max(r.band.Bandwidth/2, 1e-3))
	if to <= low || from >= high {
		return nil
	}
	// A step is rounded when it is printed, so a bin that only seems to reach in does not count.
	const sliver = 1e-3
	first := min(len(levels)-1, int(max(0, (from-low)/step+sliver)))
	last := max(first, min(len(levels)-1, int(math.Ceil((min(to, high)-low)/step-sliver))-1))
	for _, cell := range levels[first : last+1] {
		level, err := parseLevel(cell)
		if err != nil {
			return fmt.Errorf("%.40q is not a level in decibels", cell)
		}
		if r.measured {
			level = max(level, r.level)
		}
		r.level, r.measured, r.met = level, true, true
	}
	return nil
}

func (r *occupancyReader) endSweep() {
	if !r.measured {
		r.level = math.NaN()
	}
	r.add(r.level)
	if r.firstRows == 0 {
		r.firstRows = len(r.rows)
	}
	r.measured = false
	clear(r.rows)
}
