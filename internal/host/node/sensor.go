package node

import (
	"errors"
	"maps"
	"slices"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
)

// sensor listens to all the bands that senders try, in their rounds, and tells the scheduler what it finds.
type sensor struct {
	*Node
	slot radio.Slot
	// done is how many of the slot's tries are behind it.
	done   int
	sent   int64
	misses map[string]int64
}

func newSensor(n *Node) (*sensor, error) {
	if n.radios.Sensor == nil || n.radios.Vote == nil {
		return nil, errors.New("a sensor needs a receiver: give --rx")
	}
	return &sensor{Node: n, misses: map[string]int64{}}, nil
}

func (s *sensor) due() time.Duration {
	grant, timing := s.grant(s.slot)
	return s.at(s.slot, timing.InRound(grant.Try(s.done).Round).Sensing)
}

// wake senses one round. It says nothing of a band that it has not really heard.
func (s *sensor) wake() error {
	grant, timing := s.grant(s.slot)
	found := &control.Findings{Slot: s.slot - s.bias, Round: grant.Try(s.done).Round}
	for ; s.done < grant.Tries() && grant.Try(s.done).Round == found.Round; s.done++ {
		band := grant.Try(s.done).Band
		cause, err := s.sense(timing.SensingSpan(mac.Grant{Slot: s.slot, Band: band}, found.Round))
		switch {
		case err == nil:
			found.Bands = append(found.Bands, control.Finding{Band: band, Vote: s.radios.Vote()})
		case cause == mac.MissRadio:
			return err
		default:
			s.misses[cause.String()]++
		}
	}
	for bands := range slices.Chunk(found.Bands, control.MostFindings) {
		s.sent++
		s.tell(control.Message{Findings: &control.Findings{Slot: found.Slot, Round: found.Round, Bands: bands}})
	}
	if s.done >= grant.Tries() {
		s.slot++
		s.done = 0
	}
	return nil
}

func (s *sensor) sense(span radio.Span) (cause mac.Miss, err error) {
	switch {
	case !s.synchronised():
		return mac.MissClock, radio.ErrStale
	case s.now() > s.at(s.slot+1, 0):
		return mac.MissLate, radio.ErrLate
	}
	_, err = s.radios.Sensor.Sense(s.onRadio(span))
	return mac.MissOf(err), err
}

func (s *sensor) datagram(datagram.Datagram) {}

func (s *sensor) counts() outcome.Counts {
	return outcome.Counts{Sent: s.sent, MissedByCause: maps.Clone(s.misses)}
}

func (s *sensor) next() radio.Slot { return s.slot }

func (s *sensor) stop() {}
