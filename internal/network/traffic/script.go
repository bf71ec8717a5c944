package traffic

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Script is traffic as NRL's MGEN makes it: sources that are switched on, changed and switched off. It does not repeat.
type Script struct {
	// Slot is a slot's length. All times are in seconds.
	Slot float64 `json:"slot_s"`
	// Sources have their events in the order of time.
	Sources [][]Event `json:"sources"`
	// Rate and MeanSize are what [Script.Mean] gives.
	Rate     float64 `json:"rate"`
	MeanSize float64 `json:"mean_size"`
	// Text is the file.
	Text []byte `json:"-"`
}

// Event changes a source.
type Event struct {
	At  float64 `json:"at_s"`
	Off bool    `json:"off,omitempty"`
	// Timing, if set, replaces the source's. Count, if set, is the most messages from now on, or negative for no limit.
	Timing *Timing `json:"timing,omitempty"`
	Count  *int    `json:"count,omitempty"`
}

// Timing is one of MGEN's patterns.
type Timing struct {
	// Rate is in messages a second, within a burst if there are any. Their sizes are uniform from Least to Most bytes.
	Rate  float64 `json:"rate"`
	Least int     `json:"least_bytes"`
	Most  int     `json:"most_bytes"`
	// Poisson makes the gaps exponential. Jitter moves each message by up to that share of a gap.
	Poisson bool    `json:"poisson,omitempty"`
	Jitter  float64 `json:"jitter,omitempty"`
	Bursts  *Bursts `json:"bursts,omitempty"`
}

// Bursts begin Every so many seconds, and have a Length. Either may be the mean of an exponential distribution.
type Bursts struct {
	Every        float64 `json:"every_s"`
	Length       float64 `json:"length_s"`
	RandomEvery  bool    `json:"random_every,omitempty"`
	RandomLength bool    `json:"random_length,omitempty"`
}

// Valid reports whether the script can be played.
func (s *Script) Valid() bool {
	wrong := func(e Event) bool {
		t := e.Timing
		return t != nil && !(t.Rate >= 0 && t.Rate*s.Slot <= MaxArrivals && t.Least >= 0 && t.Least <= t.Most && t.Most < 1<<16 &&
			t.Jitter >= 0 && t.Jitter <= 0.5)
	}
	return s.Slot > 0 && !slices.ContainsFunc(s.Sources, func(events []Event) bool { return slices.ContainsFunc(events, wrong) })
}

// Mean returns the messages in a slot, and their size. It is over the time from the first event to the last, or over the time
// after that if more comes then.
func (s *Script) Mean() (rate, size float64) {
	var timed, endless struct{ messages, bytes float64 }
	first, last := math.Inf(1), 0.0
	for _, events := range s.Sources {
		var timing *Timing
		left := math.Inf(1)
		for i, e := range events {
			if first, last = min(first, e.At), max(last, e.At); e.Off {
				timing, left = nil, math.Inf(1)
			} else if e.Timing != nil {
				timing = e.Timing
			}
			if e.Count != nil {
				if left = float64(*e.Count); left < 0 {
					left = math.Inf(1)
				}
			}
			if timing == nil || timing.Rate == 0 {
				continue
			}
			rate, size := timing.meanRate(), float64(timing.Least+timing.Most)/2
			lasts := left / rate
			if i+1 < len(events) {
				lasts = min(lasts, events[i+1].At-e.At)
			}
			if math.IsInf(lasts, 1) {
				endless.messages, endless.bytes = endless.messages+rate, endless.bytes+rate*size
				continue
			}
			left, last = max(0, left-rate*lasts), max(last, e.At+lasts)
			timed.messages, timed.bytes = timed.messages+rate*lasts, timed.bytes+rate*lasts*size
		}
	}
	switch span := max(s.Slot, last-first); {
	case timed.bytes/span > endless.bytes:
		return timed.messages / span * s.Slot, timed.bytes / timed.messages
	case endless.messages > 0:
		return endless.messages * s.Slot, endless.bytes / endless.messages
	}
	return 0, 0
}

// meanRate measures that of bursts, whose ends have no simple formula.
func (t *Timing) meanRate() float64 {
	if t.Bursts == nil {
		return t.Rate
	}
	const messages = 200000
	s, seconds := source{rng: rand.New(rand.NewPCG(1, 27))}, 0.0
	s.retime(t)
	for range messages {
		seconds += s.gap()
	}
	return messages / seconds
}

// source is one of a script's, as it plays.
type source struct {
	rng    *rand.Rand
	events []Event
	timing *Timing // nil while it is off
	// left is how many messages it may still send, or negative. last and next are their times.
	left       int
	last, next float64
	// early is how far the latest message came before its tick. The present burst has a length, of which rest is left.
	early, length, rest float64
}

func (s *Script) play(rng *rand.Rand) (sources []source) {
	for _, events := range s.Sources {
		sources = append(sources, source{rng: rng, events: events, left: -1, next: math.Inf(1)})
	}
	return sources
}

// appendUntil appends the sizes of the messages before a time. An event goes before a message of the same time.
func (s *source) appendUntil(sizes []int, end float64) []int {
	const rounding = 1e-9
	for len(sizes) < MaxArrivals {
		switch {
		case len(s.events) > 0 && s.events[0].At < min(end, s.next+rounding):
			s.take(s.events[0])
			s.events = s.events[1:]
		case s.next+rounding >= end:
			return sizes
		case s.left == 0:
			s.next = math.Inf(1)
		default:
			sizes = append(sizes, s.timing.Least+s.rng.IntN(s.timing.Most-s.timing.Least+1))
			s.left, s.last, s.next = max(-1, s.left-1), s.next, s.next+s.gap()
		}
	}
	return sizes
}

// take starts a source at once. One that runs already counts its new gap from its last message.
func (s *source) take(e Event) {
	if e.Count != nil {
		s.left = *e.Count
	}
	if e.Timing != nil {
		s.retime(e.Timing)
	}
	if e.Off {
		s.timing, s.left = nil, -1
	}
	if s.timing == nil || s.timing.Rate == 0 {
		s.next = math.Inf(1)
	} else if gap := s.gap(); math.IsInf(s.next, 1) {
		s.next = e.At
	} else {
		s.next = max(e.At, s.last+gap)
	}
}

func (s *source) retime(t *Timing) {
	if s.timing, s.early = t, 0; t.Bursts != nil {
		s.beginBurst()
	}
}

func (s *source) beginBurst() {
	s.length = s.draw(s.timing.Bursts.Length, s.timing.Bursts.RandomLength)
	s.rest = s.length
}

func (s *source) draw(mean float64, exponential bool) float64 {
	if exponential {
		return mean * s.rng.ExpFloat64()
	}
	return mean
}

// gap is the time to the next message. Each burst begins with one, and a burst that would begin inside another follows it.
func (s *source) gap() float64 {
	t := s.timing
	gap := s.draw(1/t.Rate, t.Poisson)
	if t.Jitter > 0 {
		early := t.Jitter / t.Rate * (1 - 2*s.rng.Float64())
		gap, s.early = gap+s.early-early, early
	}
	switch {
	case t.Bursts == nil:
	case s.rest > gap:
		s.rest -= gap
	default:
		gap = max(gap, s.rest+max(0, s.draw(t.Bursts.Every, t.Bursts.RandomEvery)-s.length))
		s.beginBurst()
	}
	return gap
}
