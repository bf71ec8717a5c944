package scheduler

import (
	"cmp"
	"math"
	"slices"

	"crnode/internal/channel"
)

// sharing is an assignment in a site, in which several users may have one band. Its value is
//
//	Σ users (weight · the share of its packets that the others spare − cost) − Σ bands toll · hit.
//
// To find the best is NP-hard. This file improves one by local moves, and sharingbound.go branches and bounds.
type sharing struct {
	site   *channel.Site
	radios radios
	rivals channel.Rivals
	// weight and cost are by band and user, and toll by band. They are the caller's to fill, before it calls weigh.
	weight, cost [][]float64
	toll         []float64
	// wanted lists the users who may be worth a band, the heaviest first, and heaviest is by user.
	wanted   []int
	heaviest []float64
	// pairs counts the pairs of users that have been looked at.
	pairs int

	bands Assignment
	value float64
	// By band: its users, and the share of the primary's packets that they leave whole.
	members [][]int
	whole   []float64
	// earns is by user with a band: what is left of its weight.
	earns  []channel.ByState
	holder []int // by radio
	// moved lists the users whose bands the move in hand has changed, with the bands that they had.
	moved []placing
}

type placing struct{ user, band int }

func newSharing(p Problem) *sharing {
	bands, users, r := len(p.Delivery), len(p.Load), p.radios()
	return &sharing{
		site: p.site(), radios: r, rivals: p.rivals(),
		weight: newMatrix(bands, users), cost: newMatrix(bands, users), toll: make([]float64, bands),
		heaviest: make([]float64, users), earns: make([]channel.ByState, users),
		bands:   slices.Repeat(Assignment{NoBand}, users),
		members: make([][]int, bands), whole: make([]float64, bands), holder: make([]int, r.count),
	}
}

// weigh takes in new weights.
func (s *sharing) weigh() {
	clear(s.heaviest)
	for j, row := range s.weight {
		for k, weight := range row {
			s.heaviest[k] = max(s.heaviest[k], weight-s.cost[j][k])
		}
	}
	s.wanted = s.wanted[:0]
	for k, weight := range s.heaviest {
		if weight > worthSeeking {
			s.wanted = append(s.wanted, k)
		}
	}
	slices.SortFunc(s.wanted, func(a, b int) int { return cmp.Or(cmp.Compare(s.heaviest[b], s.heaviest[a]), a-b) })
}

// start makes it as much of an assignment as it admits. That may be nil, but not its own.
func (s *sharing) start(from Assignment) {
	s.value = 0
	s.bands.Clear()
	Assignment(s.holder).Clear()
	for j := range s.members {
		s.members[j], s.whole[j] = s.members[j][:0], 1
	}
	for k, j := range from {
		if j != NoBand && s.admits(k, j) {
			s.add(k, j)
		}
	}
}

func (s *sharing) hasRadios(user int) bool {
	return s.holder[s.radios.of[user][0]] < 0 && s.holder[s.radios.of[user][1]] < 0
}

// admits reports whether a user has a weight on a band, and would keep a cap that binds each slot.
func (s *sharing) admits(user, band int) bool {
	b := s.site.Band(band)
	return s.weight[band][user] > 0 && (!b.Strict || 1-s.whole[band]*(1-s.site.Exposure(band, user)) <= b.Tolerated)
}

// add gives a band to a user whose radios are free.
func (s *sharing) add(user, band int) {
	earns := s.alone(user, band)
	for _, other := range s.members[band] {
		earns = earns.Times(s.site.Spares(band, other, user))
		s.value -= s.earns[other].Sum()
		s.earns[other] = s.earns[other].Times(s.site.Spares(band, user, other))
		s.value += s.earns[other].Sum()
	}
	s.pairs += 1 + len(s.members[band])
	s.value += earns.Sum() - s.charge(user, band)
	s.whole[band] *= 1 - s.site.Exposure(band, user)
	s.bands[user], s.earns[user], s.members[band] = band, earns, append(s.members[band], user)
	s.holder[s.radios.of[user][0]], s.holder[s.radios.of[user][1]] = user, user
}

// remove takes a user's band away.
func (s *sharing) remove(user int) {
	band := s.bands[user]
	members, last := s.members[band], len(s.members[band])-1
	members[slices.Index(members, user)] = members[last]
	s.bands[user], s.members[band] = NoBand, members[:last]
	s.holder[s.radios.of[user][0]], s.holder[s.radios.of[user][1]] = -1, -1
	s.whole[band] /= 1 - s.site.Exposure(band, user)
	s.value -= s.earns[user].Sum() - s.charge(user, band)
	for _, other := range s.members[band] {
		s.value -= s.earns[other].Sum()
		s.earns[other] = s.earns[other].Over(s.site.Spares(band, user, other))
		s.value += s.earns[other].Sum()
	}
	s.pairs += len(members)
}

func (s *sharing) alone(user, band int) channel.ByState {
	return s.site.Split(band, user).Times(channel.ByState{Off: s.weight[band][user], On: s.weight[band][user]})
}

// charge is what one more user on a band pays, for its airtime and its hits.
func (s *sharing) charge(user, band int) float64 {
	return s.cost[band][user] + s.toll[band]*s.whole[band]*s.site.Exposure(band, user)
}

// gain is about what a user would add to the value on a band, in the place of the one who is most in its way there. That
// foe is −1 if it does better beside all.
func (s *sharing) gain(user, band int) (gain float64, foe int) {
	// unhindered is what it earns beside all, and relief what is won by the foe's going, as if that were the only other.
	unhindered, relief, foe := s.alone(user, band), 0.0, -1
	for _, other := range s.members[band] {
		spared := s.site.Spares(band, other, user)
		left := s.earns[other].Times(s.site.Spares(band, user, other)).Sum()
		unhindered, gain = unhindered.Times(spared), gain+left-s.earns[other].Sum()
		if won := s.weight[band][user]*(1-spared.Off) - left; won > relief {
			relief, foe = won, other
		}
	}
	s.pairs += 1 + len(s.members[band])
	if foe >= 0 {
		unhindered = unhindered.Over(s.site.Spares(band, foe, user))
		gain += s.charge(foe, band) - s.earns[foe].Times(s.site.Spares(band, user, foe)).Sum()
	}
	return gain + unhindered.Sum() - s.charge(user, band), foe
}

// move gives a user a band or none, in a way that can be undone.
func (s *sharing) move(user, band int) {
	s.moved = append(s.moved, placing{user, s.bands[user]})
	s.reseat(placing{user, band})
}

func (s *sharing) reseat(to placing) {
	if s.bands[to.user] != NoBand {
		s.remove(to.user)
	}
	if to.band != NoBand {
		s.add(to.user, to.band)
	}
}

// seat gives a user whose radios are free its best band, if it gains more than so much there.
func (s *sharing) seat(user int, least float64) (seated bool) {
	band, foe := NoBand, -1
	for j := range s.members {
		if s.weight[j][user] <= least || !s.admits(user, j) {
			continue
		}
		if gain, other := s.gain(user, j); gain > least {
			band, foe, least = j, other, gain
		}
	}
	if foe >= 0 {
		s.move(foe, NoBand)
	}
	if band != NoBand {
		s.move(user, band)
	}
	return band != NoBand
}

// offer moves a user to its best band or to none, in the place of those who have its radios, if that gains.
func (s *sharing) offer(user int) (gained bool) {
	before := s.value
	s.moved = s.moved[:0]
	for _, radio := range s.radios.of[user] {
		if other := s.holder[radio]; other >= 0 {
			s.move(other, NoBand)
		}
	}
	// Even if it gains less than was given up, another may then have an evicted user's other radio.
	evicted := len(s.moved)
	if s.seat(user, max(0, before-s.value)/2) {
		for i := 0; i < evicted && s.moved[i].user != user && s.value <= before; i++ {
			s.refill(s.moved[i].user)
		}
	}
	if s.value > before+1e-9*math.Abs(before)+worthSeeking {
		return true
	}
	for _, was := range slices.Backward(s.moved) {
		s.reseat(was)
	}
	s.value = before
	return false
}

// refill seats the heaviest rival of an evicted user that now has its radios free.
func (s *sharing) refill(evicted int) {
	best, most := -1, 0.0
	for _, k := range s.rivals.Of(evicted) {
		if s.heaviest[k] > most && s.hasRadios(k) {
			best, most = k, s.heaviest[k]
		}
	}
	if best >= 0 {
		s.seat(best, 0)
	}
}

// improve makes offers until none gains, or for so many passes over the users.
func (s *sharing) improve(passes int) {
	for gained := true; gained && passes > 0; passes-- {
		gained = false
		for _, k := range s.wanted {
			gained = s.offer(k) || gained
		}
	}
}
