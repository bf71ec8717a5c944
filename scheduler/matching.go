package scheduler

import "math"

// matcher finds maximum-weight matchings of users to bands by shortest augmenting paths (the
// Hungarian method), in O(small²·large) time and without allocating. Its rows are whichever of users
// and bands there are fewer of, and every row is matched.
type matcher struct {
	transposed bool        // rows are bands
	cost       [][]float64 // the negated weights

	rowPrice, columnPrice, distance []float64
	holder, from                    []int // by column: its row, and the column before it on the path
	done                            []bool
}

func newMatcher(bands, users int) *matcher {
	rows, columns := min(bands, users), max(bands, users)
	return &matcher{
		transposed: bands < users, cost: newMatrix(rows, columns),
		rowPrice: make([]float64, rows), columnPrice: make([]float64, columns), distance: make([]float64, columns),
		holder: make([]int, columns), from: make([]int, columns), done: make([]bool, columns),
	}
}

// resize makes it one for up to as many bands and users as it was made for. All weights must then be set anew.
func (m *matcher) resize(bands, users int) {
	rows, columns := min(bands, users), max(bands, users)
	m.transposed, m.cost = bands < users, m.cost[:rows]
	for row := range m.cost {
		m.cost[row] = m.cost[row][:columns]
	}
	m.distance, m.holder, m.done = m.distance[:columns], m.holder[:columns], m.done[:columns]
}

// set gives a pair its weight; −Inf forbids it.
func (m *matcher) set(band, user int, weight float64) {
	if m.transposed {
		m.cost[band][user] = -weight
	} else {
		m.cost[user][band] = -weight
	}
}

// match writes the best matching to dst, and reports false if the forbidden pairs leave none.
func (m *matcher) match(dst Assignment) bool {
	clear(m.rowPrice)
	clear(m.columnPrice)
	Assignment(m.holder).Clear()
	for row := range m.cost {
		if !m.augment(row) {
			return false
		}
	}
	dst.Clear()
	for column, row := range m.holder {
		switch {
		case row < 0:
		case m.transposed:
			dst[column] = row
		default:
			dst[row] = column
		}
	}
	return true
}

func (m *matcher) augment(start int) bool {
	clear(m.done)
	for c := range m.distance {
		m.distance[c] = math.Inf(1)
	}
	row, column, reached := start, -1, 0.0
	for row >= 0 {
		nearest, least, base := -1, math.Inf(1), reached-m.rowPrice[row]
		for c, cost := range m.cost[row] {
			if m.done[c] {
				continue
			}
			if d := base + cost - m.columnPrice[c]; d < m.distance[c] {
				m.distance[c], m.from[c] = d, column
			}
			// Among equals a free column ends the search at once.
			if d := m.distance[c]; d < least || (d == least && nearest >= 0 && m.holder[c] < 0 && m.holder[nearest] >= 0) {
				nearest, least = c, d
			}
		}
		if nearest < 0 {
			return false
		}
		m.done[nearest] = true
		row, column, reached = m.holder[nearest], nearest, least
	}
	m.rowPrice[start] += reached
	for c, done := range m.done {
		if done && c != column {
			m.rowPrice[m.holder[c]] += reached - m.distance[c]
			m.columnPrice[c] -= reached - m.distance[c]
		}
	}
	for ; m.from[column] >= 0; column = m.from[column] {
		m.holder[column] = m.holder[m.from[column]]
	}
	m.holder[column] = start
	return true
}
