package dashboard

import (
	"math"
	"sort"
	"sync"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/unit"
)

// The page shows the last keptSlots, of the first mostShown bands and users and the first mostCaptures.
const keptSlots, mostShown, mostCaptures = 200, 64, 3

// column is one slot of the timeline. It does not change once it is made.
type column struct {
	Slot  radio.Slot `json:"slot"`
	Cells []cell     `json:"cells"` // by band
	// Missed counts the users who missed the slot without a band.
	Missed  int        `json:"missed,omitempty"`
	Spectra []spectrum `json:"spectra,omitempty"`
}

type cell struct {
	Primary bool `json:"primary,omitempty"`
	// Unknown is set if nobody can tell whether the primary was on.
	Unknown bool `json:"primary_unknown,omitempty"`
	// Event is a frame's fate, a turn, or nothing. User counts from 1.
	Event string `json:"event,omitempty"`
	User  int    `json:"user,omitempty"`
	// Round is that of the user's last try, from 1, if it is not the first.
	Round int `json:"round,omitempty"`
	// Margin is the detector's level over its threshold.
	Margin *unit.Decibel `json:"margin_db,omitempty"`
	// Senders lists all who sent, from 1, in a network with places.
	Senders []int `json:"senders,omitempty"`
}

type spectrum struct {
	Center unit.Hertz `json:"center_hz"`
	Levels []byte     `json:"levels"`
}

func newColumn(s *outcome.Slot) column {
	c := column{Slot: s.Number, Cells: make([]cell, min(mostShown, len(s.Bands)))}
	for j := range c.Cells {
		c.Cells[j].Primary = s.Bands[j].Primary == outcome.On
		c.Cells[j].Unknown = s.Bands[j].Primary == outcome.Unknown
	}
	for k, u := range s.Users {
		if u.Band == mac.NoBand && u.Turn == mac.Missed && u.Miss != mac.MissNoReport {
			c.Missed++
		}
		// Of several users on a band, one who sent is shown.
		if u.Band == mac.NoBand || u.Band >= len(c.Cells) || (s.Bands[u.Band].Senders > 0 && u.Turn != mac.Sent) {
			continue
		}
		place := &c.Cells[u.Band]
		place.User, place.Event = k+1, u.Turn.String()
		if u.Round > 0 {
			place.Round = u.Round + 1
		}
		if u.Turn == mac.Sent {
			place.Event = s.FateOf(k, u.Band).String()
		}
		if u.Turn == mac.Sent && s.Phase.Network != nil && s.Phase.HasPlaces() {
			place.Senders = append(place.Senders, k+1)
		}
		if margin := analysis.Number(unit.Decibels(u.Decision.Power / u.Decision.Threshold)); margin.Exists() {
			place.Margin = new(unit.Decibel(math.Round(10*float64(margin)) / 10))
		}
	}
	for _, capture := range s.Captures[:min(len(s.Captures), mostCaptures)] {
		c.Spectra = append(c.Spectra, spectrum{capture.Center, capture.Levels[:]})
	}
	return c
}

// board is what the page can be told. Slots reach it through a feed, so they never wait for its lock.
type board struct {
	mu      sync.Mutex
	columns []column
	phase   analysis.Phase
	plan    *planView
	// present and acked count each user's slots and packets since the plan came into force.
	present, acked []int64
}

func (b *board) take(s *outcome.Slot) {
	c := newColumn(s)
	b.enter(s.Phase)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.columns = append(b.columns[max(0, len(b.columns)+1-keptSlots):], c)
	for k, u := range s.Users {
		if s.Radios[k] != outcome.Absent {
			b.present[k]++
		}
		b.acked[k] += int64(u.Delivered)
	}
}

func (b *board) enter(phase analysis.Phase) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if phase != b.phase {
		b.phase, b.plan = phase, newPlanView(phase)
		b.present, b.acked = make([]int64, len(phase.Users)), make([]int64, len(phase.Users))
	}
}

func (b *board) current() analysis.Phase {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.phase
}

// since returns the columns after a slot, the plan, and each user's throughput under it.
func (b *board) since(slot radio.Slot) (columns []column, plan *planView, throughput []analysis.Number) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for k, acked := range b.acked[:len(b.plan.Users)] {
		throughput = append(throughput, analysis.Number(float64(acked)/float64(b.present[k])))
	}
	return b.columns[sort.Search(len(b.columns), func(i int) bool { return b.columns[i].Slot > slot }):], b.plan, throughput
}
