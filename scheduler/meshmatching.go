package scheduler

import (
	"math"
	"slices"

	"crnode/internal/channel"
)

// worthSeeking is the least gain in weight for which a branch is searched.
const worthSeeking = 1e-12

// meshMatcher finds the heaviest assignment in which no two users clash. That is NP-hard, so it branches and
// bounds: the heaviest matching that ignores the radios is a bound, and if a user clashes there, the best assignment
// lacks either that user or all its rivals. It does not allocate.
type meshMatcher struct {
	// weight is by band and user, and is the caller's to fill. None is negative, and a pair with zero is left out.
	weight [][]float64
	// steps counts the matchings that have been made.
	steps int

	radios  radios
	rivals  channel.Rivals
	matcher *matcher
	// bans counts, by user, the decisions on the way to this branch that leave it out.
	bans []int
	// heaviest is each user's weight on its best band, and atRadio the same for each radio's best user.
	heaviest, atRadio []float64
	holder            []int // by radio
	tried, best       Assignment
	// open are the users of the latest matching, and matched their bands.
	open    []int
	matched Assignment
	// value is best's, and unsearched the most that a branch beyond the last step may hold.
	value, unsearched float64
	lastStep          int
}

func newMeshMatcher(p Problem) *meshMatcher {
	bands, users, r := len(p.Delivery), len(p.Load), p.radios()
	return &meshMatcher{
		weight:   newMatrix(bands, users),
		radios:   r,
		rivals:   p.rivals(),
		matcher:  newMatcher(bands, users),
		bans:     make([]int, users),
		heaviest: make([]float64, users),
		atRadio:  make([]float64, r.count),
		holder:   make([]int, r.count),
		tried:    make(Assignment, users),
		best:     make(Assignment, users),
		open:     make([]int, users),
		matched:  make(Assignment, users),
	}
}

// match writes the best assignment that it finds in so many steps to dst. No assignment is heavier than the bound,
// which is that one's weight if the search came to its end.
func (m *meshMatcher) match(dst Assignment, steps int) (bound float64) {
	m.begin()
	return m.finish(dst, steps)
}

func (m *meshMatcher) begin() {
	clear(m.heaviest)
	for _, row := range m.weight {
		for k, w := range row {
			if w > m.heaviest[k] {
				m.heaviest[k] = w
			}
		}
	}
	m.best.Clear()
	m.value, m.unsearched = 0, 0
}

func (m *meshMatcher) finish(dst Assignment, steps int) (bound float64) {
	m.lastStep = m.steps + steps
	m.search(math.Inf(1))
	copy(dst, m.best)
	return max(m.value, m.unsearched)
}

func (m *meshMatcher) search(bound float64) {
	if bound > m.value+worthSeeking {
		bound = min(bound, m.radioBound())
	}
	switch {
	case bound <= m.value+worthSeeking:
		return
	case m.steps >= m.lastStep:
		m.unsearched = max(m.unsearched, bound)
		return
	}
	bound = min(bound, m.relax())
	if bound <= m.value+worthSeeking {
		return
	}
	user := m.repair()
	if user < 0 {
		return
	}
	m.ban(m.rivals.Of(user), 1)
	m.search(bound)
	m.ban(m.rivals.Of(user), -1)
	m.bans[user]++
	m.search(bound)
	m.bans[user]--
}

func (m *meshMatcher) ban(users []int, change int) {
	for _, k := range users {
		m.bans[k] += change
	}
}

// radioBound ignores the bands: each radio counts for half of its heaviest link, and an odd one has no partner.
func (m *meshMatcher) radioBound() float64 {
	clear(m.atRadio)
	for k, ends := range m.radios.of {
		if m.bans[k] == 0 {
			m.atRadio[ends[0]] = max(m.atRadio[ends[0]], m.heaviest[k])
			m.atRadio[ends[1]] = max(m.atRadio[ends[1]], m.heaviest[k])
		}
	}
	sum, least, count := 0.0, math.Inf(1), 0
	for _, w := range m.atRadio {
		if w > 0 {
			sum, least, count = sum+w, min(least, w), count+1
		}
	}
	if count%2 == 1 {
		sum -= least
	}
	return sum / 2
}

// relax tries the heaviest matching of the users that are not banned, clashes and all, and returns its weight.
func (m *meshMatcher) relax() (sum float64) {
	m.steps++
	m.open = m.open[:0]
	for k, bans := range m.bans {
		if bans == 0 && m.heaviest[k] > 0 {
			m.open = append(m.open, k)
		}
	}
	m.matcher.resize(len(m.weight), len(m.open))
	for j, row := range m.weight {
		for i, k := range m.open {
			m.matcher.set(j, i, row[k])
		}
	}
	m.matcher.match(m.matched)
	m.tried.Clear()
	for i, k := range m.open {
		if j := m.matched[i]; j != NoBand && m.weight[j][k] > 0 {
			m.tried[k] = j
			sum += m.weight[j][k]
		}
	}
	return sum
}

// repair takes the lighter user out of each clash in what was tried, fills the gaps, and keeps the result if it is
// the best so far. It returns the heaviest user that clashed, or −1.
func (m *meshMatcher) repair() (clashed int) {
	clashed = -1
	heaviest := 0.0
	for k, j := range m.tried {
		for _, rival := range m.rivals.Of(k) {
			if j == NoBand || m.tried[rival] == NoBand || m.weight[m.tried[rival]][rival] < m.weight[j][k] {
				continue
			}
			m.tried[k] = NoBand
			if w := m.weight[m.tried[rival]][rival]; w > heaviest {
				clashed, heaviest = rival, w
			}
			break
		}
	}
	m.fill(m.tried, m.weight)
	var sum float64
	for k, j := range m.tried {
		if j != NoBand {
			sum += m.weight[j][k]
		}
	}
	if sum > m.value {
		m.value = sum
		copy(m.best, m.tried)
	}
	return clashed
}

// fill gives each free band to the user with free radios who has the most of a positive weight there.
func (m *meshMatcher) fill(a Assignment, weight [][]float64) {
	Assignment(m.holder).Clear()
	hold := func(user int) { m.holder[m.radios.of[user][0]], m.holder[m.radios.of[user][1]] = user, user }
	for k, j := range a {
		if j != NoBand {
			hold(k)
		}
	}
	for j, row := range weight {
		if slices.Contains(a, j) {
			continue
		}
		user, most := -1, 0.0
		for k, ends := range m.radios.of {
			if row[k] > most && m.holder[ends[0]] < 0 && m.holder[ends[1]] < 0 {
				user, most = k, row[k]
			}
		}
		if user >= 0 {
			a[user] = j
			hold(user)
		}
	}
}
