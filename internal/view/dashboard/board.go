package dashboard

import (
	"math"
	"slices"
	"sort"
	"sync"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
)

// board is what the page can be told. Slots reach it through a feed, so they never wait for its lock.
type board struct {
	// The feed owns these: the latest slot's phase, and by user whether its link was absent.
	phase  analysis.Phase
	absent []bool

	mu      sync.Mutex
	columns []column
	inForce analysis.Phase
	plan    *planView
	// Since the plan came into force there have been so many slots. These count each user's slots and packets, and by band
	// those that it ended on.
	slots          int64
	present, acked []int64
	played         [][]int64
}

func (b *board) take(s *outcome.Slot) {
	c, absent := newColumn(s), make([]bool, len(s.Radios))
	for k, r := range s.Radios {
		absent[k] = r == outcome.Absent
	}
	// With nobody there, the plan to show is the one that awaits them.
	if !slices.Contains(absent, true) || !slices.Contains(absent, false) {
		absent = nil
	}
	if s.Phase != b.phase || !slices.Equal(absent, b.absent) {
		b.enter(s.Phase, s.Number, absent)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.columns = append(b.columns[max(0, len(b.columns)+1-keptSlots):], c)
	b.slots++
	for k, u := range s.Users[:len(b.acked)] {
		if s.Radios[k] != outcome.Absent {
			b.present[k]++
		}
		if b.acked[k] += int64(u.Delivered); u.Band != mac.NoBand && u.Band < len(b.played) {
			b.played[u.Band][k]++
		}
	}
}

// enter shows a phase from a slot on. While some links are absent the scheduler plans for the others, and so does this.
func (b *board) enter(phase analysis.Phase, slot radio.Slot, absent []bool) {
	b.phase, b.absent = phase, absent
	inForce := phase
	if absent != nil {
		if partial, err := phase.Without(absent); err == nil {
			inForce = partial
		}
	}
	view := newPlanView(phase, inForce)
	view.Start = slot
	b.mu.Lock()
	defer b.mu.Unlock()
	b.inForce, b.plan, b.slots, b.played = inForce, view, 0, nil
	b.present, b.acked = make([]int64, len(view.Users)), make([]int64, len(view.Users))
	for range view.Bands {
		b.played = append(b.played, make([]int64, len(view.Users)))
	}
}

func (b *board) current() analysis.Phase {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.inForce
}

// fill gives a state the columns after a slot, the plan, and what has happened under that.
func (b *board) fill(s *state, after radio.Slot) {
	b.mu.Lock()
	defer b.mu.Unlock()
	s.Columns, s.Plan = b.columns[sort.Search(len(b.columns), func(i int) bool { return b.columns[i].Slot > after }):], b.plan
	for k, acked := range b.acked {
		s.Throughput = append(s.Throughput, analysis.Number(float64(acked)/float64(b.present[k])))
	}
	for j := 0; j < len(b.played) && (!b.plan.Plays || b.plan.Rounds > 1); j++ {
		s.Played = append(s.Played, nil)
		for _, slots := range b.played[j] {
			s.Played[j] = append(s.Played[j], math.Round(1000*float64(slots)/float64(max(1, b.slots)))/1000)
		}
	}
}
