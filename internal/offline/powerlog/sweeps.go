package powerlog

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"time"

	"crnode/unit"
)

// A log's layout is learned from its first learnedLevels, and from more for as long as new rows keep coming, up to mostLearned.
const learnedLevels, mostLearned = 1 << 18, 1 << 25

var unmeasured = float32(math.NaN())

// Range is one of frequencies.
type Range struct{ Low, High unit.Hertz }

// Everything is the range of all frequencies.
var Everything = Range{0, highestFrequency}

func (r Range) String() string {
	return fmt.Sprintf("%.10gMHz-%.10gMHz", r.Low/unit.MHz, r.High/unit.MHz)
}

// meets leaves out a sliver of a bin, since a step is rounded when it is printed.
func (r Range) meets(other Range) bool {
	const sliver = 1e-3
	margin := sliver * (r.High - r.Low)
	return r.Low+margin < other.High && other.Low < r.High-margin || (r.Low <= other.Low && other.High <= r.High)
}

// Bin is where a level is measured.
type Bin struct {
	Range
	// It has this Place among the so many bins Of its tuning.
	Place, Of int
}

// Sweep has a level in decibels for each of a log's bins, or NaN where it has none.
type Sweep struct {
	Levels []float32
	// Start is zero if the log does not tell.
	Start time.Time
}

// Log is one that is being read.
type Log struct {
	// Bins are those in the range that is wanted, by rising frequency. Covered spans all that the log has.
	Bins    []Bin
	Covered Range

	rows rowReader
	// ahead are rows that have been read and belong to no sweep yet, and err is what came after them.
	ahead []row
	err   error
	// tunings are the rows that a sweep should have, by rising frequency.
	tunings []tuning
	// A sweep may go back by so many tunings and go on. falls is set if it goes from high to low.
	reach  int
	falls  bool
	sweeps int
}

// tuning is a row's place in a sweep.
type tuning struct {
	Range
	// bins has the index of each of its levels in the log's, or −1.
	bins []int
}

// Open learns what a log's sweeps are made of. Only the levels in a range are wanted.
func Open(lines *Lines, wanted Range, warn func(string)) (*Log, error) {
	l := &Log{rows: rowReader{Lines: lines, wanted: wanted, warn: warn}}
	counts, examples := map[Range]int{}, map[Range]row{}
	for levels, newest := 0, 0; levels < max(learnedLevels, 2*newest) && levels < mostLearned && l.readAhead(); {
		r := l.ahead[len(l.ahead)-1]
		// A row is counted as a few levels at least, for its own memory.
		levels += max(4, len(r.levels))
		if counts[r.Range]++; counts[r.Range] == 1 {
			examples[r.Range], newest = r, levels
		}
	}
	if l.err != nil && (len(l.ahead) == 0 || !errors.Is(l.err, io.EOF)) {
		if errors.Is(l.err, io.EOF) {
			return nil, errors.New("it has no levels")
		}
		return nil, l.err
	}
	l.layOut(counts, examples, wanted)
	l.learnOrder()
	return l, nil
}

func (l *Log) readAhead() bool {
	if l.err != nil {
		return false
	}
	var r row
	if r, l.err = l.rows.next(); l.err == nil {
		l.ahead = append(l.ahead, r)
	}
	return l.err == nil
}

// layOut makes a tuning of each row, but for a rare one whose middle lies in a common one: that is a piece of it.
func (l *Log) layOut(counts map[Range]int, examples map[Range]row, wanted Range) {
	byFrequency := func(a, b Range) int { return cmp.Or(cmp.Compare(a.Low, b.Low), cmp.Compare(a.High, b.High)) }
	ranges, most := slices.SortedFunc(maps.Keys(counts), byFrequency), slices.Max(slices.Collect(maps.Values(counts)))
	common := slices.DeleteFunc(slices.Clone(ranges), func(r Range) bool { return 2*counts[r] <= most })
	type placed struct {
		Bin
		tuning int
	}
	var bins []placed
	l.Covered = ranges[0]
	for _, r := range ranges {
		middle := (r.Low + r.High) / 2
		if 2*counts[r] <= most && slices.ContainsFunc(common, func(c Range) bool { return c.Low < middle && middle < c.High }) {
			continue
		}
		example := examples[r]
		for i := range example.levels {
			if example.bin(i).meets(wanted) {
				bins = append(bins, placed{Bin{example.bin(i), i, len(example.levels)}, len(l.tunings)})
			}
		}
		l.tunings = append(l.tunings, tuning{r, slices.Repeat([]int{-1}, len(example.levels))})
		l.Covered.High = max(l.Covered.High, r.High)
	}
	slices.SortStableFunc(bins, func(a, b placed) int { return cmp.Compare(a.Low, b.Low) })
	for i, b := range bins {
		l.Bins, l.tunings[b.tuning].bins[b.Place] = append(l.Bins, b.Bin), i
	}
}

// tuningOf returns the index of a row's tuning, or of the one before it.
func (l *Log) tuningOf(r row) int {
	i, found := slices.BinarySearchFunc(l.tunings, r.Low, func(t tuning, low unit.Hertz) int { return cmp.Compare(t.Low, low) })
	if !found {
		i = max(0, i-1)
	}
	return i
}

// rank is a row's place in the order of a sweep.
func (l *Log) rank(r row) int {
	if l.falls {
		return len(l.tunings) - 1 - l.tuningOf(r)
	}
	return l.tuningOf(r)
}

// learnOrder looks at the steps from row to row. hackrf_sweep gives two rows for each tuning, with a gap between them that
// the next one fills, and may repeat a tuning.
func (l *Log) learnOrder() {
	steps := map[int]int{}
	for i, r := range l.ahead[1:] {
		steps[l.tuningOf(r)-l.tuningOf(l.ahead[i])]++
	}
	if len(l.tunings) >= 4 && steps[2] > steps[1] {
		l.reach = 2
	}
	l.falls = l.reach == 0 && len(l.tunings) > 2 && steps[-1] > steps[1]
}

// Next returns the next sweep, or io.EOF. A sweep ends where the frequency jumps back, since the time stamps do not tell:
// rtl_power's are whole seconds, and the others change within a sweep. A bin that it has twice has the higher level.
// The first is left out if it lacks its start, and the last if it lacks its end.
func (l *Log) Next() (Sweep, error) {
	for len(l.ahead) > 0 || l.readAhead() {
		s, lowest, highest := l.gather()
		first, last := l.sweeps == 0, len(l.ahead) == 0
		if l.sweeps++; l.err != nil && last && !errors.Is(l.err, io.EOF) {
			break
		}
		if cut := (first && lowest > 0) || (last && highest < len(l.tunings)-1); !cut || (first && last) {
			return s, nil
		}
	}
	return Sweep{}, l.err
}

// gather takes the rows of one sweep, and gives their lowest and highest rank.
func (l *Log) gather() (s Sweep, lowest, highest int) {
	s = Sweep{slices.Repeat([]float32{unmeasured}, len(l.Bins)), l.ahead[0].at}
	seen := make([]bool, len(l.Bins))
	lowest, highest = len(l.tunings), -1
	for len(l.ahead) > 0 || l.readAhead() {
		r := l.ahead[0]
		rank := l.rank(r)
		if rank < highest-l.reach || (len(l.tunings) == 1 && highest == 0) {
			break
		}
		lowest, highest, l.ahead = min(lowest, rank), max(highest, rank), l.ahead[1:]
		l.eachBin(r, func(bin int, level float32) {
			if seen[bin] {
				level = max(level, s.Levels[bin])
			}
			s.Levels[bin], seen[bin] = level, true
		})
	}
	return s, lowest, highest
}

// eachBin hands over a row's levels, each with its index in the log's bins.
func (l *Log) eachBin(r row, take func(bin int, level float32)) {
	if t := l.tunings[l.tuningOf(r)]; t.Range == r.Range && len(t.bins) == len(r.levels) {
		for i, bin := range t.bins {
			if bin >= 0 {
				take(bin, r.levels[i])
			}
		}
		return
	}
	from, to := l.Within(r.Range)
	for i, b := range l.Bins[from:to] {
		middle := (b.Low + b.High) / 2
		place := int((middle - r.Low) / r.step)
		if middle >= r.Low && place < len(r.levels) && r.bin(place).meets(l.rows.wanted) {
			take(from+i, r.levels[place])
		}
	}
}

// Within returns the bins in [from, to) that reach into a range.
func (l *Log) Within(r Range) (from, to int) {
	to, _ = slices.BinarySearchFunc(l.Bins, r.High, func(b Bin, high unit.Hertz) int { return cmp.Compare(b.Low, high) })
	for to > 0 && !l.Bins[to-1].meets(r) && l.Bins[to-1].High > r.High {
		to--
	}
	from = to
	for from > 0 && l.Bins[from-1].meets(r) {
		from--
	}
	return from, to
}

// Covers reports whether the bins leave out at most a twentieth of a range, as rounding and cropping can.
func (l *Log) Covers(r Range) bool {
	from, to := l.Within(r)
	missing, reached := unit.Hertz(0), r.Low
	for _, b := range l.Bins[from:to] {
		missing, reached = missing+max(0, b.Low-reached), max(reached, b.High)
	}
	return to > from && missing+max(0, r.High-reached) <= (r.High-r.Low)/20
}
