package scheduler

import (
	"cmp"
	"math"
	"slices"

	"crnode/internal/channel"
)

// sharingTree finds the best sharing among some users by branch and bound, one user at each depth. Further users can only
// take from those who have a band already, and each earns at most what those leave it.
type sharingTree struct {
	*sharing
	users []int
	// left is by band and user: what is left of its weight beside the band's users.
	left [][]channel.ByState
	// saved holds the rows of left that the depths on the way here have replaced.
	saved []channel.ByState
	// leastHit is by band: a user adds at least this part of its exposure to the hits, whoever else is there.
	leastHit []float64
	atRadio  []float64

	best Assignment
	// most is best's value, and unsearched the most that a branch beyond the last step may hold.
	most, unsearched float64
	lastPair         int
}

func newSharingTree(s *sharing) *sharingTree {
	t := &sharingTree{
		sharing: s, best: make(Assignment, len(s.bands)),
		leastHit: make([]float64, len(s.toll)), atRadio: make([]float64, s.radios.count),
	}
	for range s.toll {
		t.left = append(t.left, make([]channel.ByState, len(s.bands)))
	}
	return t
}

// keep takes the sharing in hand for the best, if it is better.
func (t *sharingTree) keep() {
	if t.value > t.most {
		t.most = t.value
		copy(t.best, t.bands)
	}
}

func (t *sharingTree) forget() {
	t.most = 0
	t.best.Clear()
}

// search looks at about so many pairs to beat the best so far. No sharing among the users has more than the bound, which
// is the best one's value if the search came to its end.
func (t *sharingTree) search(users []int, pairs int) (bound float64) {
	t.users, t.unsearched, t.lastPair = users, 0, t.pairs+pairs
	t.start(nil)
	for j, row := range t.left {
		t.leastHit[j] = t.leastPart(j, users)
		for _, k := range users {
			row[k] = t.alone(k, j)
		}
	}
	t.branch(0)
	return max(t.most, t.unsearched)
}

// leastPart is a c for which 1 − Π(1−e) ≥ c·Σe, over any of the users' exposures on a band.
func (s *sharing) leastPart(band int, users []int) float64 {
	var sum float64
	for _, k := range users {
		sum += s.site.Exposure(band, k)
	}
	if sum < channel.NeverHit {
		return 1
	}
	return -math.Expm1(-sum) / sum
}

// hope is the most that a user can add on a band.
func (t *sharingTree) hope(user, band int) float64 {
	hits := t.leastHit[band] * t.whole[band] * t.site.Exposure(band, user)
	return t.left[band][user].Sum() - t.cost[band][user] - t.toll[band]*hits
}

// bound adds to the value what the users from a depth on can hope for. Each radio counts for half of its best link.
func (t *sharingTree) bound(depth int) float64 {
	bound := t.value
	for _, k := range t.users[depth:] {
		if !t.hasRadios(k) {
			continue
		}
		var most float64
		for j := range t.left {
			most = max(most, t.hope(k, j))
		}
		for _, radio := range t.radios.of[k] {
			if t.radios.of[k][0] == t.radios.of[k][1] {
				bound += most / 2
			} else if most > t.atRadio[radio] {
				bound += (most - t.atRadio[radio]) / 2
				t.atRadio[radio] = most
			}
		}
	}
	for _, k := range t.users[depth:] {
		t.atRadio[t.radios.of[k][0]], t.atRadio[t.radios.of[k][1]] = 0, 0
	}
	t.pairs += 1 + (len(t.users)-depth)*len(t.left)/4
	return bound
}

func (t *sharingTree) branch(depth int) {
	t.keep()
	for ; depth < len(t.users); depth++ {
		user := t.users[depth]
		if !t.hasRadios(user) {
			continue
		}
		switch bound := t.bound(depth); {
		case bound <= t.most+worthSeeking:
			return
		case t.pairs > t.lastPair:
			t.unsearched = max(t.unsearched, bound)
			return
		}
		for j := range t.left {
			if t.left[j][user].Sum() > t.cost[j][user] && t.admits(user, j) {
				t.branchWith(depth, j)
			}
		}
	}
}

// branchWith searches on with a depth's user on a band.
func (t *sharingTree) branchWith(depth, band int) {
	user, later, row, value := t.users[depth], t.users[depth+1:], t.left[band], t.value
	t.add(user, band)
	for _, k := range later {
		t.saved = append(t.saved, row[k])
		row[k] = row[k].Times(t.site.Spares(band, user, k))
	}
	t.pairs += len(later) / 2
	t.branch(depth + 1)
	saved := t.saved[len(t.saved)-len(later):]
	for i, k := range later {
		row[k] = saved[i]
	}
	t.remove(user)
	t.saved, t.value = t.saved[:len(t.saved)-len(later)], value
}

// boundByGroups is a bound for more users than one tree can finish. It parts them into groups of up to a size, and adds up
// the groups' own bounds, since leaving out what one group does to another can only raise the value. It forgets the best.
func (t *sharingTree) boundByGroups(size, pairs int) (bound float64) {
	tolls := slices.Clone(t.toll)
	for j := range t.toll {
		// The groups' hits overlap, so each pays for only a part of its own.
		t.toll[j] *= t.leastPart(j, t.wanted)
	}
	for _, group := range t.groups(size) {
		t.forget()
		bound += t.search(group, pairs/len(t.wanted)*len(group))
	}
	copy(t.toll, tolls)
	return bound
}

// groups joins first the users who cost each other most. Each group has its heaviest first.
func (s *sharing) groups(size int) [][]int {
	type bond struct {
		a, b     int
		strength float64
	}
	var bonds []bond
	groupOf, groups := make([]int, len(s.wanted)), make([][]int, len(s.wanted))
	for i, a := range s.wanted {
		groupOf[i], groups[i] = i, []int{i}
		for l, b := range s.wanted[:i] {
			loss := s.site.Disturbs(0, a, b)
			if slices.Contains(s.rivals.Of(a), b) {
				loss = 2
			}
			if loss > bearable/10 {
				bonds = append(bonds, bond{i, l, loss * s.heaviest[a]})
			}
		}
	}
	slices.SortStableFunc(bonds, func(x, y bond) int { return cmp.Compare(y.strength, x.strength) })
	for _, b := range bonds {
		if to, from := groupOf[b.a], groupOf[b.b]; to != from && len(groups[to])+len(groups[from]) <= size {
			for _, i := range groups[from] {
				groupOf[i] = to
			}
			groups[to], groups[from] = append(groups[to], groups[from]...), nil
		}
	}
	for _, group := range groups {
		slices.Sort(group)
		for i, place := range group {
			group[i] = s.wanted[place]
		}
	}
	return slices.DeleteFunc(groups, func(group []int) bool { return group == nil })
}
