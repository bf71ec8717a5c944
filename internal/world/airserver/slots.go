package airserver

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/world"
	"crnode/mac"
	"crnode/radio"
)

// The world is moved on every tickEvery. Its primaries send ahead of their slots by ahead, so that they are
// on the air before anyone listens, even if the host is busy.
const tickEvery, ahead = 20 * time.Millisecond, 250 * time.Millisecond

func openSlots(n *analysis.Network) int { return int(ahead/n.Slot.Duration) + 3 }

// slots takes the world through its slots, and tells it which bands the clients have used in each.
type slots struct {
	world    *world.World
	networks []*analysis.Network
	log      *slog.Logger
	length   time.Duration
	open     []*outcome.Slot // as a ring
	// The slots from settled up to begun are open.
	settled, begun radio.Slot
	// By band: the slots in which its primary was on, and those of them in which a client sent too.
	on, hit []int64

	mu sync.Mutex
	// bursts has the links that have sent, with −1 for one that is not known.
	bursts map[place][]int
}

type place struct {
	slot radio.Slot
	band int
}

func newSlots(w *world.World, networks []*analysis.Network, log *slog.Logger) *slots {
	first := networks[0]
	s := &slots{world: w, networks: networks, log: log, length: first.Slot.Duration, bursts: map[place][]int{}}
	s.on, s.hit = make([]int64, len(first.Bands)), make([]int64, len(first.Bands))
	for range openSlots(first) {
		s.open = append(s.open, outcome.NewSlot(len(first.Users), len(first.Bands)))
	}
	return s
}

// note takes a client's burst. One that fills a slot as no secondary's can is a primary node's, and the
// world then leaves that band to it.
func (s *slots) note(link, band int, from, to time.Duration) {
	first := s.networks[0]
	if t := first.Slot; link >= len(first.Users) || (link < 0 && to-from > t.Duration-(t.Sensing+t.Guard)/2 && to-from <= t.Duration) {
		if s.world.Silence(band) {
			s.log.Info("a client fills slots as a primary does, so the air no longer plays this band's",
				"band", first.Bands[band].Name)
		}
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for slot := radio.Slot(from / s.length); slot <= radio.Slot((to-time.Microsecond)/s.length); slot++ {
		s.bursts[place{slot, band}] = append(s.bursts[place{slot, band}], link)
	}
}

// advance settles the slots that are over at a time, and begins those that are near.
func (s *slots) advance(now time.Duration) (err error) {
	for err == nil {
		switch {
		case s.settled < s.begun && time.Duration(s.settled+1)*s.length <= now:
			err = s.settle(s.settled)
			s.settled++
		case time.Duration(s.begun)*s.length <= now+ahead:
			err = s.begin(s.begun)
			s.begun++
		default:
			return nil
		}
	}
	return fmt.Errorf("playing the primaries: %w", err)
}

func (s *slots) record(slot radio.Slot) *outcome.Slot { return s.open[slot%radio.Slot(len(s.open))] }

func (s *slots) begin(slot radio.Slot) error {
	n := s.networks[0]
	for _, later := range s.networks {
		if later.Start <= slot {
			n = later
		}
	}
	s.record(slot).Number = slot
	return s.world.Begin(slot, n, s.record(slot).Bands)
}

func (s *slots) settle(slot radio.Slot) error {
	record := s.record(slot)
	clear(record.Users)
	placeless := make([]bool, len(record.Bands))
	s.mu.Lock()
	for at, links := range s.bursts {
		for i := 0; i < len(links) && at.slot == slot; i++ {
			if record.Bands[at.band].Senders++; links[i] < 0 {
				placeless[at.band] = true
			} else {
				record.Users[links[i]] = outcome.UserSlot{Band: at.band, Turn: mac.Sent}
			}
		}
		if at.slot <= slot {
			delete(s.bursts, at)
		}
	}
	s.mu.Unlock()
	err := s.world.Settle(record)
	for j, b := range record.Bands {
		if b.Met() {
			s.on[j]++
		}
		if b.Hit() || (b.Met() && placeless[j]) {
			s.hit[j]++
		}
	}
	return err
}

func (s *slots) close() {
	for j, b := range s.networks[0].Bands {
		if s.on[j] > 0 {
			s.log.Info("played a primary", "band", b.Name, "slots", s.settled, "on", s.on[j], "collisions", s.hit[j])
		}
	}
	s.world.Close()
}
