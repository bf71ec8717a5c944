package scenario

import (
	"fmt"
	"slices"
)

const maxFlows = 4096

// NoRoute stands for the next link towards a host that cannot be reached, or has been.
const NoRoute = -1

var flowKeys = []string{"from", "to", "arrival_rate"}

// Flow is a load from one host to another, which each link on the way must carry.
type Flow struct {
	Ends
	ArrivalRate float64
}

// RoutesTo gives each host's next link on the way to one of them. A route has the fewest hops, and among those the
// links that stand first in the file.
func (s *Scenario) RoutesTo(host int) []int {
	next, reached := slices.Repeat([]int{NoRoute}, len(s.Hosts)), make([]bool, len(s.Hosts))
	for news := []int{host}; len(news) > 0; {
		for _, h := range news {
			reached[h] = true
		}
		news = news[:0]
		for k, u := range s.Users {
			if e := u.Ends; e != nil && reached[e.To] && !reached[e.From] && next[e.From] == NoRoute {
				next[e.From] = k
				news = append(news, e.From)
			}
		}
	}
	return next
}

// Route lists the links from one host to another. It is empty if there is no way.
func (s *Scenario) Route(e Ends) []int { return s.follow(s.RoutesTo(e.To), e.From) }

func (s *Scenario) follow(next []int, host int) (links []int) {
	for k := next[host]; k != NoRoute; k = next[s.Users[k].Ends.To] {
		links = append(links, k)
	}
	return links
}

// CarriesIP tells, by user, whether its link lies on a route between two hosts with addresses.
func (s *Scenario) CarriesIP() []bool {
	carries := make([]bool, len(s.Users))
	for to := range s.Hosts {
		if !s.Hosts[to].Address.IsValid() {
			continue
		}
		next := s.RoutesTo(to)
		for from := range s.Hosts {
			for _, k := range s.follow(next, from) {
				carries[k] = carries[k] || s.Hosts[from].Address.IsValid()
			}
		}
	}
	return carries
}

// flow adds its load to each link on its route.
func (r *reader) flow(n *node, s *Scenario) Flow {
	const name = "[[flow]]"
	n = r.table(n, name, flowKeys...)
	r.required(n, name, "from")
	ends, load := r.ends(n, name, s), r.load(r.required(n, name, "arrival_rate"), s.Slot)
	if r.err != nil {
		return Flow{}
	}
	route := s.Route(*ends)
	if len(route) == 0 {
		r.failf(n, "no links lead from host %q to host %q; each [[user]] goes one way", s.Hosts[ends.From].Name, s.Hosts[ends.To].Name)
	}
	for _, k := range route {
		u := &s.Users[k]
		u.Relayed += load
		if !u.Steerable() {
			r.failf(n, "this flow goes over user %q, which is saturated or has a trace", u.Name)
		} else if err := u.SetLoad(u.OwnRate, s.Slot.Packets()); err != nil {
			r.failf(n, "%w", err)
		}
	}
	return Flow{*ends, load}
}

// SetLoad gives a user a load of its own, beside what it relays. No link carries more than so many packets a slot.
func (u *User) SetLoad(own float64, most int) error {
	u.OwnRate, u.ArrivalRate = own, min(own+u.Relayed, float64(most))
	if own+u.Relayed > float64(most)+1e-9 {
		return fmt.Errorf("with its flows, user %q would get %.4g packets a slot, and it can send at most %d",
			u.Name, own+u.Relayed, most)
	}
	return nil
}
