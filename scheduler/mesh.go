package scheduler

import (
	"fmt"

	"crnode/internal/channel"
)

// Mesh puts the users' links on hosts. A host has one half-duplex radio, so in a slot it takes part in at most one
// link, as sender or receiver. A duty cycle counts all that a host sends.
type Mesh struct {
	// Links[k] is user k's.
	Links []Link `json:"links"`
	// FullDuplex[h] lets host h send on one link while it receives on another. There is one for each host.
	FullDuplex []bool `json:"full_duplex"`
}

// Link is the numbers of the hosts at a link's ends.
type Link struct {
	From int `json:"from"`
	To   int `json:"to"`
}

// Clash reports whether two users need the same radio, so that they cannot both have a band. m may be nil.
func (m *Mesh) Clash(a, b int) bool {
	if m == nil || a == b {
		return false
	}
	x, y := m.Links[a], m.Links[b]
	relayed := (x.To == y.From && !m.FullDuplex[x.To]) || (y.To == x.From && !m.FullDuplex[y.To])
	return relayed || x.From == y.From || x.To == y.To
}

// Binds reports whether any two users clash. m may be nil.
func (m *Mesh) Binds() bool { return m != nil && channel.NewRivals(len(m.Links), m.Clash) != nil }

func (p Problem) rivals() channel.Rivals {
	if p.Mesh == nil {
		return nil
	}
	return channel.NewRivals(len(p.Load), p.Mesh.Clash)
}

func (m *Mesh) validate(users int) error {
	if len(m.Links) != users {
		return fmt.Errorf("the mesh has %d links for %d users", len(m.Links), users)
	}
	for k, l := range m.Links {
		if l.From == l.To || min(l.From, l.To) < 0 || max(l.From, l.To) >= len(m.FullDuplex) {
			return fmt.Errorf("user %d must join two of the %d hosts, not %d and %d", k, len(m.FullDuplex), l.From, l.To)
		}
	}
	return nil
}

// radios numbers what the users must take turns at. A full-duplex host has two. Without a mesh each user has one
// radio of its own, which stands at both its ends.
type radios struct {
	// of[k] are user k's: the one that sends, and the one that receives.
	of [][2]int
	// Those that send are numbered first.
	senders, count int
}

func (p Problem) radios() radios {
	r := radios{of: make([][2]int, len(p.Load))}
	if p.Mesh == nil {
		for k := range r.of {
			r.of[k] = [2]int{k, k}
		}
		r.senders, r.count = len(r.of), len(r.of)
		return r
	}
	type side struct {
		host         int
		onlyReceives bool
	}
	numbers := map[side]int{}
	number := func(s side) int {
		if _, known := numbers[s]; !known {
			numbers[s] = len(numbers)
		}
		return numbers[s]
	}
	for k, l := range p.Mesh.Links {
		r.of[k][0] = number(side{host: l.From})
	}
	r.senders = len(numbers)
	for k, l := range p.Mesh.Links {
		r.of[k][1] = number(side{l.To, p.Mesh.FullDuplex[l.To]})
	}
	r.count = len(numbers)
	return r
}

func (r radios) sender(user int) int { return r.of[user][0] }

// used lists a user's radios, each once.
func (r radios) used(user int) []int {
	if r.of[user][0] == r.of[user][1] {
		return r.of[user][:1]
	}
	return r.of[user][:]
}
