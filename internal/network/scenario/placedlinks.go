package scenario

import (
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"crnode/radio/model"
	"crnode/unit"
)

const (
	// maxLinks takes the place of maxUsers in a scenario with places.
	maxLinks = 4096
	// usefulShare is the least part of its packets that a pair of hosts must deliver to be a link unasked.
	usefulShare = 0.5
)

// postpone takes out the overrides of those lists which a scenario with places may have to complete first.
func postpone(overrides []Override) (now, later []Override) {
	for _, o := range overrides {
		if list, rest, _ := strings.Cut(o.Key, "."); rest != "" && (list == "user" || list == "band" || list == "host") {
			later = append(later, o)
			continue
		}
		// A whole new list takes the place of what was set in the old one.
		now = append(now, o)
		later = slices.DeleteFunc(later, func(earlier Override) bool { return strings.HasPrefix(earlier.Key, o.Key+".") })
	}
	return now, later
}

// complete gives the file a list that it lacks, if there are tables for it, and then makes that list's overrides.
func (r *reader) complete(root *node, key string, tables []*node) {
	if list := root.get(key); len(tables) > 0 && (list == nil || list.kind == unstable.Array) {
		list = root.child(key, unstable.Array, 0)
		list.items = append(list.items, tables...)
	}
	for _, o := range r.postponed {
		if list, _, _ := strings.Cut(o.Key, "."); list == key {
			r.fail(o.apply(root))
		}
	}
}

// tableOf makes one of keys and their texts, as if it stood at a place.
func tableOf(place Place, keysAndTexts ...string) *node {
	n := &node{kind: unstable.Table, from: place}
	for pair := range slices.Chunk(keysAndTexts, 2) {
		n.items = append(n.items, &node{kind: unstable.String, key: pair[0], text: pair[1], from: place})
	}
	return n
}

// placedUsers names each user that has no name after its hosts. If there are none, it returns one for each pair of hosts that
// can deliver a useful share of its packets on some band, at the start or after any of the changes.
func (r *reader) placedUsers(root *node, s *Scenario, changes []Change) (users []*node) {
	if s.Propagation == nil || r.err != nil {
		return nil
	}
	given := r.list(root, "user", maxLinks)
	for _, n := range given {
		if n.kind == unstable.Table && n.get("name") == nil {
			r.table(n, "[[user]]", userKeys...)
			from, to := r.required(n, "[[user]]", "from"), r.required(n, "[[user]]", "to")
			n.items = append(n.items, &node{kind: unstable.String, line: n.line, key: "name", text: r.name(from) + "-" + r.name(to)})
		}
	}
	if len(given) > 0 {
		return nil
	}
	useful, hosts := s.usefulPairs(changes), len(s.Hosts)
	for i := range useful {
		if from, to := s.Hosts[i/hosts].Name, s.Hosts[i%hosts].Name; useful[i] {
			users = append(users, tableOf(s.Propagation.Place, "name", from+"-"+to, "from", from, "to", to))
		}
	}
	r.linksFollow = true
	switch {
	case len(users) == 0:
		r.fail(s.Propagation.Place.Errorf("no two hosts can deliver %g%% of their packets, so there are no links: "+
			"raise power_dbm, move them nearer, or name the links in [[user]]", 100*usefulShare))
	case len(users) > maxLinks:
		r.fail(s.Propagation.Place.Errorf("%d pairs of hosts can reach each other, and the limit is %d links: "+
			"name those that you want in [[user]]", len(users), maxLinks))
	}
	return users
}

// usefulPairs is by sender and then receiver. Sensors and the hosts that play primaries are in none.
func (s *Scenario) usefulPairs(changes []Change) []bool {
	hosts := len(s.Hosts)
	useful, free := make([]bool, hosts*hosts), make([]bool, hosts)
	for i, h := range s.Hosts {
		free[i] = !h.Sensor && !s.PlaysPrimary(i)
	}
	s = s.Clone()
	rate := unit.BitRate(float64(s.Slot.PacketBits) / s.Slot.Airtime().Seconds())
	try := func(from, to int) {
		for j := 0; j < len(s.Bands) && from != to && free[from] && free[to] && !useful[from*hosts+to]; j++ {
			useful[from*hosts+to] = model.Success(rate, s.Bands[j].Bandwidth, s.SNR(j, s.Station(from), s.Station(to))) >= usefulShare
		}
	}
	for i := range useful {
		try(i/hosts, i%hosts)
	}
	for _, c := range changes {
		s.Apply(c)
		for other := 0; other < hosts && c.Move != nil; other++ {
			try(c.Move.Host, other)
			try(other, c.Move.Host)
		}
		for _, p := range c.losses {
			try(p.from, p.to)
		}
	}
	return useful
}
