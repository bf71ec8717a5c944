// Package survey finds how each channel of a range is used, from a device, a recording, or a sweeping program's log.
// Its memory does not grow with their length.
package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

// mostChannels is as many as a scenario can have bands.
const mostChannels = 1024

// Grid is channels of one width, side by side from the edge Low on.
type Grid struct {
	Low, Width unit.Hertz
	Count      int
	// Rest is what the range has beyond the last.
	Rest unit.Hertz
}

// ParseGrid reads LOW:HIGH:WIDTH.
func ParseGrid(text string) (g Grid, err error) {
	const lowest, rounding = unit.KHz, 1e-6
	cells := strings.Split(text, ":")
	if len(cells) != 3 {
		return g, fmt.Errorf("%q is not LOW:HIGH:WIDTH, like 863MHz:870MHz:200kHz", text)
	}
	var values [3]unit.Hertz
	for i, cell := range cells {
		if values[i], err = unit.ParseHertz(cell); err != nil {
			return g, err
		}
	}
	low, high, width := values[0], values[1], values[2]
	count := math.Floor(float64((high-low)/width) + rounding)
	switch {
	case low < lowest || width <= 0:
		return g, fmt.Errorf("the low edge (%v) must be at least %v, and the width (%v) positive: is a unit missing?", low, lowest, width)
	case count < 1:
		return g, fmt.Errorf("no channel %v wide fits from the low edge %v to the high edge %v", width, low, high)
	case count > mostChannels:
		return g, fmt.Errorf("that makes %.0f channels of %v, and there can be %d: take wider ones, or less of the range", count, width, mostChannels)
	}
	g = Grid{Low: low, Width: width, Count: int(count)}
	if rest := high - g.edge(g.Count); rest > rounding*width {
		g.Rest = rest
	}
	return g, nil
}

// edge is a channel's lower one.
func (g Grid) edge(channel int) unit.Hertz { return g.Low + unit.Hertz(channel)*g.Width }

func (g Grid) String() string { return fmt.Sprintf("%v to %v", g.Low, g.edge(g.Count)) }

// Options says what to survey. All but Grid and Warn are for samples.
type Options struct {
	Grid Grid
	// Given overrides what a recording says. Of a device it has the sample rate, and of a flowgraph also the centre.
	Given iq.Info
	// Window is the sensing time, and Slot the step of each channel's chain. That is a whole number of windows.
	Window, Slot time.Duration
	FalseAlarm   float64
	// A device stays on each capture for Dwell at a time. It goes round until Length is over, and finishes that round.
	Dwell, Length time.Duration
	// Progress, if set, is told how much of the work is done, and where the device listens.
	Progress func(done, total time.Duration, center unit.Hertz)
	Warn     func(string)
}

// Survey is the outcome.
type Survey struct {
	// Sweeps counts those of a log, and is 0 for samples.
	Sweeps int64 `json:"sweeps,omitempty"`
	// Step is the time in seconds over which the chains take one, or nil if a log does not tell.
	Step *float64 `json:"step_s"`
	// Window is the sensing time on samples.
	Window float64 `json:"sensing_s,omitempty"`
	// Channels are in the order of their ranks, the best first.
	Channels []Channel `json:"channels"`
	Warnings []string  `json:"warnings"`
}

// Interval is a confidence interval of 95%. An end that the survey cannot give is nil.
type Interval [2]*float64

// Channel is how one is used. What was not measured counts as busy, and a figure that cannot be known is nil.
type Channel struct {
	Rank      int        `json:"rank"`
	Frequency unit.Hertz `json:"frequency_hz"`
	Width     unit.Hertz `json:"bandwidth_hz"`
	// Availability is the share of the time in which it is free, and Clear that of the slots which are free throughout.
	Availability         float64  `json:"availability"`
	AvailabilityInterval Interval `json:"availability_interval"`
	Clear                float64  `json:"clear_slots"`
	// StayFree and BecomeFree are the probabilities that it is free one step after it was free, and after it was busy.
	StayFree           *float64 `json:"stay_free"`
	StayFreeInterval   Interval `json:"stay_free_interval"`
	BecomeFree         *float64 `json:"become_free"`
	BecomeFreeInterval Interval `json:"become_free_interval"`
	MeanIdle           *float64 `json:"mean_idle_s"`
	MeanIdleInterval   Interval `json:"mean_idle_interval_s"`
	MeanBusy           *float64 `json:"mean_busy_s"`
	MeanBusyInterval   Interval `json:"mean_busy_interval_s"`
	// Spells counts the busy ones that began or ended, whichever is fewer.
	Spells int64 `json:"spells"`
	// Measured is the share of the survey in which its state is known.
	Measured float64 `json:"measured"`
	// TooShort is set if the figures are still vague, and TooSlow if it changes between one look and the next.
	TooShort bool `json:"too_short"`
	TooSlow  bool `json:"too_slow"`
	// Levels is its power through time.
	Levels Strip `json:"-"`
}

// finish ranks the channels, which come in the order of their frequencies, and says what the survey cannot tell.
func (s *Survey) finish(channels []Channel, o Options) *Survey {
	for i := range channels {
		channels[i].Frequency, channels[i].Width = o.Grid.edge(i)+o.Grid.Width/2, o.Grid.Width
	}
	warn := func(applies func(Channel) bool, format string) {
		found := slices.DeleteFunc(slices.Clone(channels), func(c Channel) bool { return !applies(c) })
		if len(found) > 0 {
			o.Warn(fmt.Sprintf(format, fmt.Sprintf("%d of %d channels (first at %v)", len(found), len(channels), found[0].Frequency)))
		}
	}
	warn(func(c Channel) bool { return c.Measured == 0 }, "%s were not measured, and count as busy")
	warn(func(c Channel) bool { return c.Measured > 0 && c.Measured < 0.99 }, "%s were not measured at times, and count as busy then")
	warn(func(c Channel) bool { return c.TooShort }, "the survey is too short to tell how %s are used: see their intervals")
	warn(func(c Channel) bool { return c.TooSlow }, "the survey is too slow to tell how long %s stay idle or busy: they change between one look and the next")
	// Of channels that are equally free, the one that lies nearest to the floor is the safer.
	slices.SortStableFunc(channels, func(a, b Channel) int {
		return cmp.Or(cmp.Compare(b.Clear, a.Clear), cmp.Compare(b.Availability, a.Availability), cmp.Compare(b.Measured, a.Measured),
			cmp.Compare(a.Levels.mean(), b.Levels.mean()))
	})
	for i := range channels {
		channels[i].Rank = i + 1
	}
	s.Channels = channels
	return s
}

// newSurvey returns one that keeps the warnings of the options that it returns.
func newSurvey(o Options) (*Survey, Options) {
	s, warn := &Survey{Warnings: []string{}}, o.Warn
	o.Warn = func(text string) {
		s.Warnings = append(s.Warnings, text)
		warn(text)
	}
	if g := o.Grid; g.Rest > 0 {
		o.Warn(fmt.Sprintf("the channels end at %v, and the %v beyond is too narrow for another: LOW and HIGH are edges, not centres",
			g.edge(g.Count), g.Rest))
	}
	return s, o
}
