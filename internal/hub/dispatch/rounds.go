package dispatch

import (
	"crnode/internal/channel"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

// offAir reports whether a link's bursts are out of its followers' hearing. In a rehearsal they are heard only if the
// host has run the two in time, which is not to be relied on.
func (s *openSlot) offAir(user int) bool { return s.Radios[user] != outcome.OverTheAir }

// hears reports whether a user who comes to a try is sure to hear another's burst on the same band. Real devices may stand
// anywhere, whatever the scenario says.
func (s *openSlot) hears(user int, try control.Try, other int, ahead control.Try) bool {
	return channel.Hears(try.Round, ahead.Round, s.Phase.Slot.Lag()) && (!s.offAir(other) || s.Phase.Audible(try.Band, other, user))
}

// leaders calls a function with each other user's try that a try would hear, until that returns false.
func (s *openSlot) leaders(user int, try control.Try, yield func(leader int, ahead control.Try) bool) {
	for other := range s.grants {
		ahead, shares := s.tryOn(other, try.Band)
		if other != user && shares && s.hears(user, try, other, ahead) && !yield(other, ahead) {
			return
		}
	}
}

// findLeaders marks the tries that come behind another link's, and the links that must tell of their progress.
func (d *Dispatcher) findLeaders(s *openSlot) {
	clear(s.progress)
	for k := range s.grants {
		for i, try := range s.grants[k].Order {
			s.leaders(k, try, func(leader int, _ control.Try) bool {
				s.grants[k].Order[i].Follows = true
				s.grants[leader].Leads = s.grants[leader].Leads || (s.offAir(leader) && s.offAir(k))
				return true
			})
		}
	}
}

// takeProgress notes where a sender is, and answers all who ask and can now be told.
func (d *Dispatcher) takeProgress(user int, p control.Progress) {
	s := d.window.find(p.Slot)
	if s == nil {
		return
	}
	before := &s.progress[user]
	ended := before.Step == control.Sends || before.Step == control.Silent
	if ended || p.Round < before.Round || (p.Step == control.Listens && p.Round == before.Round) {
		return
	}
	*before = p
	for k := range s.progress {
		asking := &s.progress[k]
		try, granted := s.tryIn(k, asking.Round)
		if asking.Step != control.Asks || !granted {
			continue
		}
		if taken, known := s.taken(k, try); known {
			asking.Step = control.Listens
			d.seats.links[k].sender.tell(control.Message{Heard: &control.Heard{Slot: p.Slot, Round: try.Round, Taken: taken}})
		}
	}
}

// taken reports whether a link that is not on the air has begun on a try's band, if that is known yet.
func (s *openSlot) taken(user int, try control.Try) (taken, known bool) {
	known = true
	s.leaders(user, try, func(leader int, ahead control.Try) bool {
		switch p := s.progress[leader]; {
		case !s.grants[leader].Leads || p.Step == control.Silent || p.Round > ahead.Round:
		case p.Step == control.Sends:
			taken = p.Round == ahead.Round
		default:
			known = false
		}
		return !taken
	})
	return taken, known || taken
}
