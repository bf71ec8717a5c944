package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"crnode/internal/baseline"
	"crnode/internal/offline/scan"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// A burst makes each of the two windows that it reaches into busy.
	windowBlur = 2
	// A capture whose floor lies filled over those of the captures beside it is full of a signal.
	filled unit.Decibel = 3
)

// listener surveys samples.
type listener struct {
	Options
	survey *Survey
	// Each channel has the same number of pieces.
	pieces   []*piece
	captures []*capture
	batches  batches
}

// newListener cuts each channel into so many pieces.
func newListener(o Options, cuts int) *listener {
	l := new(listener)
	l.survey, l.Options = newSurvey(o)
	width := o.Grid.Width / unit.Hertz(cuts)
	for i := range cuts * o.Grid.Count {
		l.pieces = append(l.pieces, &piece{frequency: o.Grid.Low + (unit.Hertz(i)+0.5)*width, width: width, tally: newTally(l.step())})
	}
	return l
}

// step is the number of windows in a slot.
func (o Options) step() int { return int(math.Round(float64(o.Slot) / float64(o.Window))) }

// Recording surveys the channels that lie in a file of samples. If the context ends, it gives what there is.
func Recording(ctx context.Context, path string, o Options) (*Survey, error) {
	recording, err := iq.Open(path, o.Given)
	if err != nil {
		return nil, err
	}
	defer func() { _ = recording.Close() }()
	recording.Tolerate(complex64(cmplx.NaN()))
	first, l := recording.Info(), newListener(o, 1)
	switch {
	case first.Rate == 0:
		return nil, fmt.Errorf("%s: %w", path, scan.ErrUnknownRate)
	case first.Center == 0:
		return nil, fmt.Errorf("%s: %w", path, scan.ErrUnknownCenter)
	}
	byTuning := map[iq.Info]*capture{}
	for err = skip(recording, recording.Provenance().Undescribed); err == nil || errors.Is(err, iq.ErrRetuned); {
		info := recording.Info()
		c, known := byTuning[info]
		if !known {
			if c, err = l.addCapture(info, l.pieces); err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			byTuning[info] = c
		}
		if c == nil {
			err = skip(recording, math.MaxInt64)
		} else {
			err = c.listen(ctx, recording, math.MaxInt, &l.batches)
		}
	}
	for _, warning := range recording.Warnings() {
		l.Warn(warning)
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, err
	case len(l.captures) == 0:
		return nil, fmt.Errorf("%s has %v to %v, and no whole channel of %v lies in that", path, first.Center-first.Rate/2, first.Center+first.Rate/2, o.Grid)
	case recording.Provenance().Misread:
		return nil, fmt.Errorf("%s: its samples look like another format, so no channel can be called free", path)
	}
	return l.finish(path)
}

func skip(r iq.Reader, samples int64) (err error) {
	for scratch := make([]complex64, 1<<14); samples > 0 && err == nil; {
		var n int
		n, err = r.Read(scratch[:min(samples, int64(len(scratch)))])
		samples -= int64(n)
	}
	return err
}

func (l *listener) addCapture(info iq.Info, pieces []*piece) (*capture, error) {
	c, err := newCapture(info, pieces, l.Options)
	if c != nil {
		l.captures = append(l.captures, c)
	}
	return c, err
}

func (l *listener) finish(source string) (*Survey, error) {
	l.captures = slices.DeleteFunc(l.captures, func(c *capture) bool { return c.heard == 0 })
	if len(l.captures) == 0 {
		return nil, fmt.Errorf("%s gave less than one window of %v", source, l.Window)
	}
	for _, c := range l.captures {
		c.eachGroup((*group).finish)
	}
	l.compareCaptures()
	l.passOnWarnings()
	window := l.captures[0].window.Seconds()
	l.survey.Window, l.survey.Step = window, new(window*float64(l.step()))
	var channels []Channel
	// A channel is no better than its worst piece.
	for pieces := range slices.Chunk(l.pieces, len(l.pieces)/l.Grid.Count) {
		var all []Channel
		for _, p := range pieces {
			p.levels.scale(1 / p.floor)
			all = append(all, p.channel(looking{window, windowBlur, l.FalseAlarm}))
		}
		channels = append(channels, slices.MinFunc(all, func(a, b Channel) int {
			return cmp.Or(cmp.Compare(a.Clear, b.Clear), cmp.Compare(a.Availability, b.Availability), cmp.Compare(b.Measured, a.Measured))
		}))
	}
	return l.survey.finish(channels, l.Options), nil
}

// compareCaptures finds a signal that never pauses and fills a whole capture, which shows only beside the others.
func (l *listener) compareCaptures() {
	density := func(p *piece) unit.Decibel { return unit.Decibels(p.floor / float64(p.width)) }
	var captures []*capture
	var levels []unit.Decibel
	for _, c := range slices.SortedFunc(slices.Values(l.captures), func(a, b *capture) int { return cmp.Compare(a.center, b.center) }) {
		var own []unit.Decibel
		for _, p := range c.pieces {
			if p.floor > 0 {
				own = append(own, density(p))
			}
		}
		if slices.Sort(own); len(own) > 0 {
			captures, levels = append(captures, c), append(levels, own[len(own)/2])
		}
	}
	if len(captures) < 2 {
		return
	}
	spacing := (captures[len(captures)-1].center - captures[0].center) / unit.Hertz(len(captures)-1)
	for i, floor := range baseline.Under(levels, 0, creepOver(spacing)) {
		for _, p := range captures[i].pieces {
			if levels[i] > floor+filled && density(p) > floor+filled {
				p.retract()
				p.floor = floor.Ratio() * float64(p.width)
			}
		}
	}
}

// passOnWarnings gives each of the detectors' once. A signal that is always on is a finding here, and no trouble.
func (l *listener) passOnWarnings() {
	var texts []string
	places := map[string][]unit.Hertz{}
	for _, p := range l.pieces {
		for _, text := range p.warnings {
			if strings.Contains(text, "a signal is on in every window") || p.looks[free] == 0 && p.looks[busy] > 0 && strings.Contains(text, "floor") {
				continue
			}
			// A survey takes no calibration.
			if cause, remedy, found := strings.Cut(text, "calibrate with"); found && remedy != "" {
				text = cause[:strings.LastIndexAny(cause, ";:")]
			}
			if places[text] = append(places[text], p.frequency); len(places[text]) == 1 {
				texts = append(texts, text)
			}
		}
	}
	for _, text := range texts {
		where := fmt.Sprintf("at %v", places[text][0])
		if more := len(places[text]) - 1; more > 0 {
			where += fmt.Sprintf(" and %d more", more)
		}
		l.Warn(where + ": " + text)
	}
}
