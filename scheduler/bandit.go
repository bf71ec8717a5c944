package scheduler

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// banditMemory is the number of slots for which it is remembered who met whom; it exceeds any report's age.
const banditMemory = 256

// bandits is users who each learn the bands' availabilities by themselves, with the index kl-UCB, and know only how
// many they are. As the papers do, it lets a user tell a collision from fading.
type bandits struct {
	extended
	choose  func(p *player, best []int, rng *rand.Rand)
	players []player
	// crowded marks, for the latest slots, the users who had their band together with another.
	crowded [banditMemory][]bool
	decided int64 // the latest slot
	order   []int
	users   []int // by band
}

// player is one user.
type player struct {
	// By band: its verdicts, those that said free, and the index now and a slot ago.
	sensed, free, index, before []float64
	slots                       float64
	// It has had band and rank since a slot. collided tells of a collision from then on.
	band, rank int
	since      int64
	collided   bool
	// seated is set once it has kept its band for a slot without one.
	seated, heard bool
	candidates    []int
}

func (b *bandits) Decide(dst Assignment, s *Situation, rng *rand.Rand) error {
	bands, users := len(s.Problem.Delivery), len(s.Problem.Load)
	if b.players == nil {
		b.start(bands, users)
	}
	// An assignment stands until the next decision.
	for slot := max(b.decided+1, s.Slot-banditMemory); slot < s.Slot; slot++ {
		copy(b.crowded[slot%banditMemory], b.crowded[b.decided%banditMemory])
	}
	b.decided = s.Slot
	for _, o := range s.Observations {
		slot := s.Slot - int64(o.Age)
		crowded := o.Age < banditMemory && slot >= 0 && b.crowded[slot%banditMemory][o.User]
		b.players[o.User].observe(o, slot, crowded)
	}
	present := func(user int) bool {
		return slices.ContainsFunc(s.Problem.Delivery, func(row []float64) bool { return row[user] > 0 })
	}
	count := 0
	for k := range users {
		if present(k) {
			count++
		}
	}
	clear(b.users)
	for k := range users {
		if present(k) {
			dst[k] = b.play(&b.players[k], s.Slot, min(count, bands), rng)
			b.users[dst[k]]++
		}
	}
	for k, j := range dst {
		b.crowded[s.Slot%banditMemory][k] = j != NoBand && b.users[j] > 1 && s.Problem.Site.disturbed(dst, k)
	}
	return nil
}

func (b *bandits) start(bands, users int) {
	b.order, b.users = make([]int, bands), make([]int, bands)
	for j := range b.order {
		b.order[j] = j
	}
	for i := range b.crowded {
		b.crowded[i] = make([]bool, users)
	}
	for range users {
		rows := newMatrix(4, bands)
		b.players = append(b.players, player{sensed: rows[0], free: rows[1], index: rows[2], before: rows[3], band: NoBand, rank: -1})
	}
}

// play has a player choose among the bands with its so many highest indices.
func (b *bandits) play(p *player, slot int64, count int, rng *rand.Rand) int {
	p.slots++
	p.index, p.before = p.before, p.index
	for j := range p.index {
		p.index[j] = klUCB(p.free[j], p.sensed[j], p.slots)
	}
	rng.Shuffle(len(b.order), func(x, y int) { b.order[x], b.order[y] = b.order[y], b.order[x] })
	slices.SortStableFunc(b.order, func(x, y int) int { return cmp.Compare(p.index[y], p.index[x]) })
	band, rank := p.band, p.rank
	b.choose(p, b.order[:count], rng)
	if p.collided || p.rank != rank || (p.rank < 0 && p.band != band) {
		p.since = slot
	}
	p.collided, p.heard = false, false
	return p.band
}

func (p *player) observe(o Observation, slot int64, crowded bool) {
	if o.Verdict == NotSensed {
		return
	}
	p.sensed[o.Band]++
	if o.Verdict == Free {
		p.free[o.Band]++
	}
	if slot >= p.since && o.Sent {
		p.heard = true
		p.collided = p.collided || (crowded && o.Acked == 0)
	}
}

// byRank is ρ-rand, of Anandkumar, Michael, Tang and Swami (2011): it takes the band of its own rank, and draws a new
// rank after a collision.
func (p *player) byRank(best []int, rng *rand.Rand) {
	if p.collided || p.rank < 0 || p.rank >= len(best) {
		p.rank = rng.IntN(len(best))
	}
	p.band = best[p.rank]
}

// byChair is MCTopM, of Besson and Kaufmann (2018): it keeps its band for as long as that is among the best, and once
// it is seated there, no collision moves it. A slot in which it did not send tells nothing of collisions, so that
// does not seat it.
func (p *player) byChair(best []int, rng *rand.Rand) {
	switch {
	case p.band != NoBand && !slices.Contains(best, p.band):
		// It moves to a band that has overtaken its own.
		p.candidates = slices.DeleteFunc(append(p.candidates[:0], best...), func(j int) bool { return p.before[j] > p.before[p.band] })
		if len(p.candidates) == 0 {
			p.candidates = append(p.candidates, best...)
		}
		p.band, p.seated = p.candidates[rng.IntN(len(p.candidates))], false
	case p.band == NoBand || (p.collided && !p.seated):
		p.band = best[rng.IntN(len(best))]
	case p.heard:
		p.seated = true
	}
}

// klUCB is the largest availability q with n·KL(mean, q) ≤ log t, for a band that was free so often in n verdicts.
func klUCB(free, n, t float64) float64 {
	if n == 0 {
		return math.Inf(1)
	}
	mean, allowed := free/n, math.Log(t)/n
	if mean == 1 || allowed == 0 {
		return mean
	}
	entropy := (1 - mean) * math.Log(1-mean)
	if mean > 0 {
		entropy += mean * math.Log(mean)
	}
	// The divergence is convex, so Newton's method falls steadily from any value that is too high, as both of these are.
	q := min(mean+math.Sqrt(allowed/2), 1-max(1e-12, math.Exp((entropy-allowed)/(1-mean))))
	for step := 1.0; step > 1e-7; q -= step {
		excess := entropy - mean*math.Log(q) - (1-mean)*math.Log(1-q) - allowed
		step = max(0, excess*q*(1-q)/(q-mean))
	}
	return q
}
