package scheduler

import (
	"cmp"
	"math"
	"slices"

	"crnode/internal/channel"
)

const (
	// needScale turns prices into backlogs, beside which an empty queue's stand-in only breaks ties.
	needScale = 1e3
	// triesPerStep is how many tries the search for an order may look at, for each step that a matching may take.
	triesPerStep = 10
	// The search for several users' orders starts from up to mostStarts assignments, beside the best.
	mostStarts = 8
)

// pricer finds the schedule that gains most at the master's prices. With one try for each user that is a matching,
// and for one user it is an order; both searches give a bound too. With more of both it improves one order at a time.
type pricer struct {
	*program
	// firsts are the assignments of the plan for the first round alone. If fixed is set, that round may have no other.
	firsts  []Weighted
	fixed   bool
	matcher *meshMatcher
	// free is the worth of each pair that costs nothing at the prices in hand.
	free [][]float64
	// looked counts the tries that searches for orders have looked at.
	looked int

	prices  []float64
	service float64
}

func (p *pricer) work() float64 {
	return float64(p.matcher.steps)*float64(p.bands*p.users*(4+min(p.bands, p.users)/2)) + 100*float64(p.looked)
}

// search returns a schedule that gains much at some prices, and the most that any does. service is the weight of the
// visits' own worth.
func (p *pricer) search(prices []float64, service float64, steps int) (best []Order, most float64) {
	p.prices, p.service = prices, service
	for j, row := range p.matcher.weight {
		for k := range row {
			gain := p.value(visit(k, 0, j))
			row[k], p.free[j][k] = max(0, gain), 0
			if gain >= 0 {
				p.free[j][k] = p.worth(visit(k, 0, j))
			}
		}
	}
	first := make(Assignment, p.users)
	if p.tries() == 1 {
		most = p.matcher.match(first, steps)
		p.matcher.fill(first, p.free)
		return first.orders(), most
	}
	p.matcher.match(first, quickSteps)
	return p.bestOrders(first, steps)
}

// value is what a visit gains at the prices in hand, or −Inf if it is not allowed.
func (p *pricer) value(v channel.Visit) float64 {
	if p.limit(v.Band) == 0 || (v.Round > 0 && p.Rounds.Listeners[v.Band] == 0) {
		return math.Inf(-1)
	}
	return p.gain(p.prices, v) + p.service*p.worth(v)
}

// starts lists the first rounds to search from: the likeliest of the firsts, none, and the best with and without each
// user, since one who sits a slot out leaves its band for another's second try.
func (p *pricer) starts(best Assignment) (starts [][]Order) {
	for _, term := range p.firsts[:min(len(p.firsts), mostStarts)] {
		starts = append(starts, term.Bands.orders())
	}
	if p.fixed {
		return starts
	}
	starts = append(starts, make([]Order, p.users), best.orders())
	for k := 0; k < p.users && p.users <= mostStarts; k++ {
		starts = append(starts, best.orders())
		starts[len(starts)-1][k] = nil
	}
	return starts
}

// bestOrders deals out the later tries round by round, and then lets each user improve its order, the neediest first.
func (p *pricer) bestOrders(first Assignment, steps int) (best []Order, bound float64) {
	need, queue := make([]float64, p.users), make([]int, p.users)
	for k := range need {
		need[k], queue[k] = needScale*(p.prices[p.serviceRow(k)]/p.unit[k]+p.service), k
	}
	slices.SortStableFunc(queue, func(a, b int) int { return cmp.Compare(need[b], need[a]) })
	orderer, most := NewOrderer(p.Problem), math.Inf(-1)
	if steps *= triesPerStep; p.users > 1 {
		steps, bound = min(steps, triesPerStep*quickSteps), math.Inf(1)
	}
	for _, s := range p.starts(first) {
		if slices.ContainsFunc(s, func(o Order) bool { return o != nil }) {
			orderer.extend(s, need, false)
		}
		var sum, atMost float64
		for _, k := range queue {
			if !channel.Blocked(p.channel.Rivals, s, k) {
				s[k], atMost = p.bestOrder(s, k, steps)
			}
		}
		for _, v := range channel.Visits(p.channel, s) {
			sum += p.value(v)
		}
		if bound = max(bound, atMost); sum > most {
			best, most = s, sum
		}
	}
	return best, bound
}

// orderSearch branches on a user's next try. Its bound lets the bands that are left be tried more than once.
type orderSearch struct {
	// value is by round and band, for a try that is reached. clear and taken are by band.
	value [][]float64
	clear []float64
	taken []byte
	// gained is the most that has been gained with each set of bands, after which all orders go on alike.
	gained map[string]float64

	order, best Order
	// most is best's gain, and unsearched the most that a branch beyond the last step may hold.
	most, unsearched float64
	steps            int
}

// bestOrder returns a user's best order among the bands that the others leave, and the most that any gains.
func (p *pricer) bestOrder(s []Order, user, steps int) (Order, float64) {
	o := orderSearch{
		value: newMatrix(p.tries(), p.bands), clear: make([]float64, p.bands), taken: make([]byte, p.bands),
		gained: map[string]float64{}, steps: steps,
	}
	for k, order := range s {
		for i := 0; i < len(order) && k != user; i++ {
			o.taken[order[i].Band] = 1
		}
	}
	for round, row := range o.value {
		for j := range row {
			row[j], o.clear[j] = p.value(visit(user, round, j)), p.channel.Clear(j, user)
		}
	}
	switch own := s[user]; {
	case !p.fixed:
		o.search(0, 0, 1)
	case len(own) == 0 || own[0].Round > 0:
		o.search(1, 0, 1)
	default:
		band := own[0].Band
		o.order, o.taken[band], o.most = Order{own[0]}, 1, math.Inf(-1)
		o.search(1, o.value[0][band], 1-o.clear[band])
	}
	p.looked += (1 + steps - o.steps) * p.bands * p.tries() / 10
	return o.best, max(o.most, o.unsearched)
}

// search goes on from the order in hand, which has gained so much and leaves the user waiting with some probability.
func (o *orderSearch) search(round int, gain, waiting float64) {
	if gain > o.most+worthSeeking {
		o.most, o.best = gain, slices.Clone(o.order)
	}
	if before, seen := o.gained[string(o.taken)]; round == len(o.value) || (seen && before >= gain) {
		return
	}
	o.gained[string(o.taken)] = gain
	var later float64
	upperBound := func(round, band int) float64 { return o.value[round][band] + (1-o.clear[band])*later }
	var next []int
	for r := len(o.value) - 1; r >= round; r-- {
		next = next[:0]
		most := 0.0
		for j, value := range o.value[r] {
			if o.taken[j] == 0 && value > 0 {
				next, most = append(next, j), max(most, upperBound(r, j))
			}
		}
		if r > round {
			later = max(later, most)
		}
	}
	slices.SortStableFunc(next, func(a, b int) int { return cmp.Compare(upperBound(round, b), upperBound(round, a)) })
	for i, j := range next {
		bound := gain + waiting*upperBound(round, j)
		if bound <= o.most+worthSeeking {
			return
		}
		if o.steps--; o.steps < 0 && i > 0 {
			o.unsearched = max(o.unsearched, bound)
			return
		}
		o.order, o.taken[j] = append(o.order, Try{Round: round, Band: j}), 1
		o.search(round+1, gain+waiting*o.value[round][j], waiting*(1-o.clear[j]))
		o.order, o.taken[j] = o.order[:len(o.order)-1], 0
	}
}
