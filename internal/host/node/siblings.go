package node

import (
	"sync"

	"crnode/internal/wire/control"
	"crnode/mac"
	"crnode/radio"
)

// Siblings are the nodes of one host, which take turns at its radio. Each tells the others of its grants, so that a
// scheduler that does not know of the host cannot make it do two things at once. It is safe for concurrent use.
type Siblings struct {
	// FullDuplex lets one of them send while another receives.
	FullDuplex bool

	mu  sync.Mutex
	all []*sibling
}

// sibling is one node among its siblings. Its slots are the scheduler's. A nil one has a radio to itself.
type sibling struct {
	*Siblings
	role   control.Role
	grants control.Grants
}

func (s *Siblings) join(role control.Role) *sibling {
	// A sensor only ever listens, to all bands at once.
	if s == nil || role == control.Sensor {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = append(s.all, &sibling{Siblings: s, role: role})
	return s.all[len(s.all)-1]
}

func (s *sibling) put(g control.Grant) {
	if s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.grants.Put(g)
	}
}

func (s *sibling) forget() {
	if s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.grants = control.Grants{}
	}
}

// rivalBand is the band that another node needs this one's radio for in a slot, or none.
func (s *sibling) rivalBand(slot radio.Slot) int {
	if s == nil {
		return mac.NoBand
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, other := range s.all {
		if g, _ := other.grants.Get(slot); g.Band != mac.NoBand && other != s && (other.role == s.role || !s.FullDuplex) {
			return g.Band
		}
	}
	return mac.NoBand
}
