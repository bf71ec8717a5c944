package scheduler

import (
	"cmp"
	"errors"
	"slices"

	"crnode/internal/channel"
)

// Rounds lets users listen more than once in a slot, one sensing time after another. A user sends after the first
// round in which it finds its band free. Rounds are counted from 0.
type Rounds struct {
	// Count is how many the slot has. Anybody may use the first Tries of them, for as many bands. The rest are for a
	// user who waits behind others of a higher priority.
	Count, Tries int
	// Lag is how many rounds after its own a sender is first heard. It is 1 unless the slot has a long guard.
	Lag int
	// Priority[k] is user k's, and the lowest number goes first. It may be nil.
	Priority []int
	// Worth[r][j][k] is the part of Delivery[j][k] that is left in round r, whose airtime is shorter. Nil means all.
	Worth [][][]float64
	// Clear[j] is the probability that a user finds band j free, if no secondary has begun on it. Missed[j] is the
	// probability that it does so though one has.
	Clear, Missed []float64
	// Listeners[j] is how many users may try band j in one slot. With 0 it is only ever a user's first band.
	Listeners []int
}

// Try is a band that a user senses in a round.
type Try struct{ Round, Band int }

// Order is one user's tries in a slot, by rising round. No band stands in it twice.
type Order []Try

// First is the band of its first try, or [NoBand].
func (o Order) First() int {
	if len(o) == 0 {
		return NoBand
	}
	return o[0].Band
}

// orders has each user try its band in the first round.
func (a Assignment) orders() []Order {
	orders := make([]Order, len(a))
	for k, band := range a {
		if band != NoBand {
			orders[k] = Order{{Band: band}}
		}
	}
	return orders
}

// Ordering is a [Policy] or an [Adaptive] that chooses rounds as well as bands. No try is added to its orders, nor to any
// other policy of your own: [Orderer.Extend] adds those that the built-in ones get.
type Ordering interface {
	// Orders are each user's, under the latest assignment. They begin with that assignment's bands.
	Orders() []Order
}

func (r *Rounds) validate(bands, users int) error {
	sized := len(r.Clear) == bands && len(r.Missed) == bands && len(r.Listeners) == bands
	sized = sized && (r.Priority == nil || len(r.Priority) == users) && (r.Worth == nil || len(r.Worth) == r.Count)
	for _, worth := range r.Worth {
		sized = sized && len(worth) == bands && !slices.ContainsFunc(worth, func(row []float64) bool { return len(row) != users })
	}
	if !sized || r.Tries < 1 || r.Count < r.Tries || r.Lag < 1 {
		return errors.New("rounds need a count, no more tries than that, a lag, and their values for each round, band and user")
	}
	return nil
}

func (r *Rounds) priority(user int) int {
	if r == nil || r.Priority == nil {
		return 0
	}
	return r.Priority[user]
}

// ahead is how many different priorities go before a user's, among the users that count.
func (r *Rounds) ahead(user int, counts func(other int) bool) int {
	var higher []int
	for other, priority := range r.Priority {
		if priority < r.Priority[user] && counts(other) && !slices.Contains(higher, priority) {
			higher = append(higher, priority)
		}
	}
	return len(higher)
}

// Orderer turns a slot's assignment into orders, for a problem with [Rounds]. It is not safe for concurrent use.
type Orderer struct {
	problem Problem
	channel *channel.Channel
	// spare marks the bands whose use nothing limits.
	spare []bool
	bands []bandUse
	// users lists, by band, those who try it in the orders so far.
	users [][]int
	// reach is, by user, the probability that all its tries so far were in vain.
	reach []float64
	queue []int // users, the neediest first
}

// bandUse is how a band is tried in the orders so far: by so many users, in which round last, and by which lowest priority.
type bandUse struct{ listeners, lastRound, lastPriority int }

// NewOrderer takes a valid problem.
func NewOrderer(p Problem) *Orderer {
	o := &Orderer{
		problem: p,
		channel: p.channel(),
		bands:   make([]bandUse, len(p.Delivery)),
		users:   make([][]int, len(p.Delivery)),
		reach:   make([]float64, len(p.Load)),
		queue:   make([]int, len(p.Load)),
	}
	for j := range o.bands {
		limited := p.limit(j) < 1 || (p.Site != nil && p.site().Capped(j))
		o.spare = append(o.spare, !limited && !slices.ContainsFunc(p.Duties, func(d Duty) bool { return d.Sends[j] > 0 }))
	}
	return o
}

// Begin sets each user's order to its band in an assignment. Users who have the same band take turns by their priorities,
// except those in a [Site] who are far enough apart to share it.
func (o *Orderer) Begin(orders []Order, first Assignment) {
	r := o.problem.Rounds
	for k, band := range first {
		orders[k] = orders[k][:0]
		if band == NoBand {
			continue
		}
		meets := func(other int) bool {
			return first[other] == band && (o.channel.Site == nil || o.channel.Site.Disturbs(band, k, other) > ruinous)
		}
		try := Try{Round: r.Lag * r.ahead(k, meets), Band: band}
		if try.Round < r.Count {
			orders[k] = append(orders[k], try)
		}
	}
}

// Extend adds to the orders, for the users with the most backlog first. Bands that nobody has yet go first. After those
// come bands that others may leave unused, late enough to hear them. No try that is there already loses its place, and
// none is added on a band that has a limit or a duty cycle.
func (o *Orderer) Extend(orders []Order, backlog []float64) {
	o.extend(orders, backlog, false)
	o.extend(orders, backlog, true)
}

func (o *Orderer) extend(orders []Order, need []float64, following bool) {
	clear(o.bands)
	for j := range o.users {
		o.users[j] = o.users[j][:0]
	}
	for k, order := range orders {
		o.queue[k], o.reach[k] = k, 1
		for _, try := range order {
			o.note(try, k)
		}
	}
	for round := 1; round < o.problem.Rounds.Count; round++ {
		slices.SortStableFunc(o.queue, func(a, b int) int {
			return cmp.Compare((need[b]+emptyBacklog)*o.reach[b], (need[a]+emptyBacklog)*o.reach[a])
		})
		for _, k := range o.queue {
			if !o.isFree(orders, k, round) {
				continue
			}
			if try := o.bestTry(orders[k], k, round, following); try.Band != NoBand {
				orders[k] = append(orders[k], try)
				o.note(try, k)
			}
		}
	}
}

func (o *Orderer) note(try Try, user int) {
	r, b := o.problem.Rounds, &o.bands[try.Band]
	if b.listeners == 0 || (o.channel.Site != nil && try.Round == 0) {
		o.reach[user] *= 1 - o.channel.Clear(try.Band, user)
	}
	o.users[try.Band] = append(o.users[try.Band], user)
	*b = bandUse{b.listeners + 1, max(b.lastRound, try.Round), max(b.lastPriority, r.priority(user))}
}

// isFree reports whether a user can take one more try, in a round.
func (o *Orderer) isFree(orders []Order, user, round int) bool {
	if own := orders[user]; len(own) > 0 {
		return len(own) < o.problem.Rounds.Tries && own[len(own)-1].Round < round
	}
	return !channel.Blocked(o.channel.Rivals, orders, user)
}

func (o *Orderer) bestTry(own Order, user, round int, following bool) Try {
	r, best, most := o.problem.Rounds, Try{Round: round, Band: NoBand}, 0.0
	for j, b := range o.bands {
		followed := b.listeners > 0
		audible := !followed || channel.Hears(round, b.lastRound, r.Lag)
		entitled := round < r.Tries || (followed && r.priority(user) > b.lastPriority)
		if followed != following || !audible || !entitled || !o.spare[j] || b.listeners >= r.Listeners[j] {
			continue
		}
		// A band that many have tried is seldom left.
		value := o.channel.Alone(visit(user, round, j)) / float64(max(1, b.listeners))
		if value > most && !slices.ContainsFunc(own, func(t Try) bool { return t.Band == j }) && o.hearsAll(user, j) {
			best.Band, most = j, value
		}
	}
	return best
}

// hearsAll reports whether a user is near enough to hear each of those who try a band.
func (o *Orderer) hearsAll(user, band int) bool {
	site := o.channel.Site
	return site == nil || !slices.ContainsFunc(o.users[band], func(other int) bool { return !site.Audible(band, other, user) })
}
