package channel

import "slices"

// Try is a band that a link senses in a round, and an order is a link's tries in a slot. The scheduler has their types.
type Try interface{ ~struct{ Round, Band int } }

// Rivals lists, for each link, the others that need one of its radios. It is nil if no link has any.
type Rivals [][]int

// NewRivals asks about each pair of so many links.
func NewRivals(links int, clash func(a, b int) bool) (r Rivals) {
	for a := range links {
		for b := range a {
			if !clash(a, b) {
				continue
			}
			if r == nil {
				r = make(Rivals, links)
			}
			r[a], r[b] = append(r[a], b), append(r[b], a)
		}
	}
	return r
}

// Of lists one link's.
func (r Rivals) Of(link int) []int {
	if r == nil {
		return nil
	}
	return r[link]
}

// Blocked reports whether any rival of a link has an order.
func Blocked[O ~[]T, T Try](r Rivals, s []O, link int) bool {
	return slices.ContainsFunc(r.Of(link), func(rival int) bool { return len(s[rival]) > 0 })
}

// Collide is the rule of slotted ALOHA, for links that choose without knowing of each other: those that want one radio
// all go without. scratch has a place for each link.
func Collide[O ~[]T, T Try](r Rivals, s []O, scratch []bool) {
	for k := range r {
		scratch[k] = Blocked(r, s, k)
	}
	for k := range r {
		if scratch[k] {
			s[k] = s[k][:0]
		}
	}
}
