package scenario

import "slices"

var (
	hoppingKeys, jammerKeys = []string{"name", "order", "dwell_slots"}, []string{"name", "delay_slots"}
	hopOrders               = []string{"sweep", "random"}
)

// LongestJamDelay is in slots.
const LongestJamDelay = longestDelay

// Roaming is a primary that is on one of several bands at a time: those whose tables for it are equal.
type Roaming struct {
	// Name only tells it from another that is alike.
	Name string
	// Dwell is for how many slots one that hops stays on a band. It takes them in their order, or at Random.
	Dwell  int
	Random bool
	// Delay is set for a jammer, which goes to the band on which a secondary has sent so many slots before.
	Delay int
}

// Jammed reports whether the band's primary follows the secondaries.
func (a Activity) Jammed() bool { return a.Roaming != nil && a.Roaming.Delay > 0 }

// Roamed appends the bands that a primary visits.
func (s *Scenario) Roamed(bands []int, by Roaming) []int {
	for j := range s.Bands {
		if r := s.Bands[j].Roaming; r != nil && *r == by {
			bands = append(bands, j)
		}
	}
	return bands
}

// roaming reads a band's, if it has one.
func (r *reader) roaming(n *node, b Band) *Roaming {
	if h := n.get("hopping"); h != nil {
		h = r.table(h, "hopping", hoppingKeys...)
		return &Roaming{
			Name:   r.text(h.get("name")),
			Dwell:  int(r.integer(h.get("dwell_slots"), 1, 1, 1e9)),
			Random: r.choice(h.get("order"), 0, "order", hopOrders) > 0,
		}
	}
	j := n.get("jammer")
	if j == nil {
		return nil
	}
	if b.MaxCollision < 1 {
		r.failf(j, "band %q has a max_collision, which cannot be kept for a jammer, since that seeks the collisions", b.Name)
	}
	j = r.table(j, "jammer", jammerKeys...)
	return &Roaming{Name: r.text(j.get("name")), Delay: int(r.integer(j.get("delay_slots"), 1, 1, LongestJamDelay))}
}

// warnOfLoneRoamers takes the bands' tables.
func (r *reader) warnOfLoneRoamers(tables []*node, s *Scenario) {
	for j, b := range s.Bands {
		if b.Roaming != nil && slices.Equal(s.Roamed(nil, *b.Roaming), []int{j}) {
			r.warnf(tables[j], "the primary of band %q has no other band to go to, so it is always on: give its other bands the same table", b.Name)
		}
	}
}

type writtenRoaming struct {
	Name  string `toml:"name,omitempty"`
	Order string `toml:"order,omitempty"`
	Dwell int    `toml:"dwell_slots,omitempty"`
	Delay int    `toml:"delay_slots,omitempty"`
}

func (r Roaming) written() *writtenRoaming {
	w := &writtenRoaming{Name: r.Name, Dwell: r.Dwell, Delay: r.Delay}
	if r.Random {
		w.Order = hopOrders[1]
	} else if r.Dwell > 0 {
		w.Order = hopOrders[0]
	}
	return w
}
