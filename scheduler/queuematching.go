package scheduler

import (
	"cmp"
	"math"
	"slices"

	"crnode/scheduler/internal/vector"
)

// queueMatcher finds the assignment with the largest sum of backlog × delivery, slot after slot, for deliveries that do
// not change. It is the Hungarian method with two savings. Only users with packets take part. And each user's bands stay
// sorted from slot to slot, so its best free band is known at once, and a search looks only at the bands that are taken.
// It does not allocate.
type queueMatcher struct {
	// delivery and ranked are by user: its row, and the bands that deliver anything, the best first.
	delivery [][]float64
	ranked   [][]int32
	// The bands before passed[k] in ranked[k] are not free for user k in this slot.
	passed []int
	// closed marks the bands that are taken, or are not to be handed out.
	closed  []bool
	barred  func(band, user int) bool // or nil
	waiting []int

	// seats are the bands that are taken. weight is by user and seat, for the users in waiting.
	seats  []seat
	weight [][]float64
	// By seat, in a search: loss is the least weight that is lost by getting it vacated, and from the seat whose user then
	// moves here, or −1 for the newcomer. open is its price. Once the seat is reached, loss and open are infinite.
	loss, open []float64
	from       []int64
	reached    []reachedSeat
}

// seat is a band that is taken. Its user's weight there is its price and the user's profit.
type seat struct {
	band, user    int
	price, profit float64
}

type reachedSeat struct {
	seat int
	loss float64
}

func newQueueMatcher(p Problem) *queueMatcher {
	bands, users := len(p.Delivery), len(p.Load)
	room := min(bands, users) + vector.Lanes
	m := &queueMatcher{
		delivery: newMatrix(users, bands),
		ranked:   make([][]int32, users),
		passed:   make([]int, users),
		closed:   make([]bool, bands),
		waiting:  make([]int, 0, users),
		seats:    make([]seat, 0, room),
		weight:   newMatrix(users, room),
		loss:     make([]float64, room),
		open:     make([]float64, room),
		from:     make([]int64, room),
		reached:  make([]reachedSeat, 0, room),
	}
	for k, row := range m.delivery {
		for j := range row {
			row[j] = p.Delivery[j][k]
			if row[j] > 0 {
				m.ranked[k] = append(m.ranked[k], int32(j))
			}
		}
		slices.SortStableFunc(m.ranked[k], func(a, b int32) int { return cmp.Compare(row[b], row[a]) })
	}
	return m
}

// match takes the bands that are not closed. Users without packets then get the best of those that are left.
func (m *queueMatcher) match(dst Assignment, backlog []float64) {
	clear(m.passed)
	m.seats, m.waiting = m.seats[:0], m.waiting[:0]
	for k, packets := range backlog {
		if packets > 0 && len(m.ranked[k]) > 0 {
			m.waiting = append(m.waiting, k)
		}
	}
	// Those who have most to gain come first, so that few must move later.
	most := func(k int) float64 { return backlog[k] * m.delivery[k][m.ranked[k][0]] }
	slices.SortFunc(m.waiting, func(a, b int) int { return cmp.Compare(most(b), most(a)) })
	for _, k := range m.waiting {
		m.admit(k, backlog)
	}
	dst.Clear()
	for _, s := range m.seats {
		dst[s.user] = s.band
	}
	for k := range dst {
		if dst[k] != NoBand {
			continue
		}
		if dst[k], _ = m.bestFree(k); dst[k] != NoBand {
			m.closed[dst[k]] = true
		}
	}
}

// bestFree returns a user's best band among those that are not closed, and its delivery. Without one that is 0.
func (m *queueMatcher) bestFree(user int) (band int, delivery float64) {
	ranked, closed := m.ranked[user], m.closed
	for i := m.passed[user]; i < len(ranked); i++ {
		band := int(ranked[i])
		if closed[band] {
			continue
		}
		if m.barred == nil || !m.barred(band, user) {
			m.passed[user] = i
			return band, m.delivery[user][band]
		}
	}
	m.passed[user] = len(m.ranked[user])
	return NoBand, 0
}

// admit finds the cheapest chain of moves that makes room for one more user, by Dijkstra's method. At the chain's end
// somebody takes a free band, or goes without.
func (m *queueMatcher) admit(newcomer int, backlog []float64) {
	never := math.Inf(1)
	loss := m.loss[:len(m.seats)&^(vector.Lanes-1)+vector.Lanes]
	for i := range loss {
		loss[i], m.open[i] = never, never
	}
	packets, delivery, weight := backlog[newcomer], m.delivery[newcomer], m.weight[newcomer]
	for i, s := range m.seats {
		m.open[i], weight[i] = s.price, packets*delivery[s.band]
	}
	for i := 0; i < len(m.seats) && m.barred != nil; i++ {
		m.bar(newcomer, i)
	}
	m.reached = m.reached[:0]
	least, lastSeat, lastBand := never, -1, NoBand
	for user, from, base := newcomer, -1, 0.0; ; {
		if band, delivery := m.bestFree(user); base-backlog[user]*delivery < least {
			least, lastSeat, lastBand = base-backlog[user]*delivery, from, band
		}
		from = vector.Relax(loss, m.from, m.open, m.weight[user], base, int64(from))
		if loss[from] >= least {
			break
		}
		m.reached = append(m.reached, reachedSeat{from, loss[from]})
		user, base = m.seats[from].user, loss[from]+m.seats[from].profit
		loss[from], m.open[from] = never, never
	}
	for _, r := range m.reached {
		m.seats[r.seat].price += least - r.loss
		m.seats[r.seat].profit -= least - r.loss
	}
	m.move(newcomer, lastSeat, lastBand, backlog)
}

// bar takes away a user's weight on a seat that it may not have.
func (m *queueMatcher) bar(user, seat int) {
	if m.barred(m.seats[seat].band, user) {
		m.weight[user][seat] = math.Inf(-1)
	}
}

// move shifts the users along a chain. The user of its last seat goes to a band, or to none.
func (m *queueMatcher) move(newcomer, last, band int, backlog []float64) {
	if band != NoBand {
		m.closed[band], m.from[len(m.seats)] = true, int64(last)
		last = len(m.seats)
		m.seats = append(m.seats, seat{band: band, user: newcomer})
		for _, s := range m.seats {
			m.weight[s.user][last] = backlog[s.user] * m.delivery[s.user][band]
			if m.barred != nil {
				m.bar(s.user, last)
			}
		}
	}
	for ; last >= 0; last = int(m.from[last]) {
		s := &m.seats[last]
		s.user = newcomer
		if from := m.from[last]; from >= 0 {
			s.user = m.seats[from].user
		}
		s.profit = m.weight[s.user][last] - s.price
	}
}
