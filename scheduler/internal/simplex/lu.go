package simplex

import (
	"math"
	"slices"
)

const (
	// pivotShare is how large a pivot must be beside the largest entry of its column.
	pivotShare = 0.1
	// negligible entries are rounding noise, and are left out of the factors.
	negligible = 1e-14
	// singular is the size below which a pivot counts as zero.
	singular = 1e-11
	// longColumn is the length beyond which a column waits until the short ones are eliminated.
	longColumn = 8
)

// Entry is one non-zero of a sparse vector.
type Entry struct {
	Index int32
	Value float64
}

// span is a sparse vector that hangs on one pivot, stored as a range of a shared pool.
type span struct {
	row, position int32
	from, to      int32
	inverse       float64 // 1/pivot
}

// factors solves with a basis matrix B, held as a sparse LU decomposition followed by one
// elementary (eta) matrix for each column replaced since. Rows of B are the constraints; its
// columns are called positions.
type factors struct {
	size  int
	lower []span // multipliers by row, in pivot order; empty ones are left out
	upper []span // rows of U by position, in pivot order
	etas  []span // replaced columns by position
	pool  []Entry

	columns           [][]Entry // the part not yet eliminated
	rows              [][]int32 // its pattern by row
	rowsByCount       buckets
	colsByCount       buckets
	placed            []bool  // by position
	slotInColumn      []int32 // 1 + where a row stands in the column being updated, or 0
	byRow, byPosition []float64
}

func newFactors(size int) *factors {
	f := &factors{
		size:         size,
		columns:      make([][]Entry, size),
		rows:         make([][]int32, size),
		rowsByCount:  newBuckets(size),
		colsByCount:  newBuckets(size),
		placed:       make([]bool, size),
		slotInColumn: make([]int32, size),
		byRow:        make([]float64, size),
		byPosition:   make([]float64, size),
	}
	entries, pattern := make([]Entry, size*longColumn), make([]int32, size*longColumn)
	for i := range size {
		f.columns[i] = entries[i*longColumn:][:0:longColumn]
		f.rows[i] = pattern[i*longColumn:][:0:longColumn]
	}
	return f
}

// factor decomposes the matrix of the given variables' columns. Long columns would fill the
// factors, so they enter last, as replacements of unit columns; they may trade places in basis.
// When no pivot above least is left, factor puts slacks (a row's slack has the row's number) in place of
// the dependent variables and reports false; the factors are then of no use.
func (f *factors) factor(basis []int32, column func(variable int32, dst []Entry) []Entry, least float64) bool {
	long := f.load(basis, column)
	for range f.size - len(long) {
		row, position, ok := f.choosePivot(least)
		if !ok {
			break
		}
		f.eliminate(row, position)
	}
	var open []int32
	position := int32(0)
	for row := range int32(f.size) {
		if f.rowsByCount.has(row) {
			for f.placed[position] {
				position++
			}
			f.upper = append(f.upper, span{row: row, position: position, inverse: 1})
			basis[position], f.placed[position], open = row, true, append(open, position)
		}
	}
	for _, variable := range long {
		clear(f.byRow)
		for _, e := range column(variable, nil) {
			f.byRow[e.Index] = e.Value
		}
		f.solve(f.byPosition, f.byRow)
		best := 0
		for i, p := range open {
			if math.Abs(f.byPosition[p]) > math.Abs(f.byPosition[open[best]]) {
				best = i
			}
		}
		if math.Abs(f.byPosition[open[best]]) > least {
			basis[open[best]] = variable
			f.replace(open[best], f.byPosition)
			open = slices.Delete(open, best, best+1)
		}
	}
	return len(open) == 0
}

// load starts an elimination on the short columns, and returns the variables with long ones.
func (f *factors) load(basis []int32, column func(variable int32, dst []Entry) []Entry) (long []int32) {
	f.lower, f.upper, f.etas, f.pool = f.lower[:0], f.upper[:0], f.etas[:0], f.pool[:0]
	f.rowsByCount.reset()
	f.colsByCount.reset()
	clear(f.placed)
	for i := range f.rows {
		f.rows[i] = f.rows[i][:0]
	}
	for p := range int32(f.size) {
		f.columns[p] = column(basis[p], f.columns[p][:0])
		if len(f.columns[p]) > longColumn {
			long = append(long, basis[p])
			continue
		}
		for _, e := range f.columns[p] {
			f.rows[e.Index] = append(f.rows[e.Index], p)
		}
		f.colsByCount.set(p, len(f.columns[p]))
	}
	for i, row := range f.rows {
		f.rowsByCount.set(int32(i), len(row))
	}
	return long
}

// choosePivot looks at the shortest few rows and columns for a stable pivot that causes little
// fill (Markowitz's rule).
func (f *factors) choosePivot(least float64) (row, position int32, ok bool) {
	const enough = 4
	best, seen := math.MaxInt, 0
	consider := func(r, p int32) {
		cost := (len(f.rows[r]) - 1) * (len(f.columns[p]) - 1)
		if cost >= best {
			return
		}
		var largest, own float64
		for _, e := range f.columns[p] {
			v := math.Abs(e.Value)
			if v > largest {
				largest = v
			}
			if e.Index == r {
				own = v
			}
		}
		if own >= pivotShare*largest && own > least {
			best, row, position, ok = cost, r, p, true
		}
	}
	for count := 1; count <= f.size; count++ {
		for p := f.colsByCount.first[count]; p >= 0; p = f.colsByCount.next[p] {
			for _, e := range f.columns[p] {
				consider(e.Index, p)
			}
			seen++
			if ok && (seen >= enough || best <= (count-1)*(count-1)) {
				return row, position, true
			}
		}
		for r := f.rowsByCount.first[count]; r >= 0; r = f.rowsByCount.next[r] {
			for _, p := range f.rows[r] {
				consider(r, p)
			}
			seen++
			if ok && (seen >= enough || best <= count*(count-1)) {
				return row, position, true
			}
		}
	}
	return row, position, ok
}

// eliminate moves one row to U and one column to L, and updates what remains.
func (f *factors) eliminate(row, position int32) {
	f.placed[position] = true
	f.rowsByCount.remove(row)
	f.colsByCount.remove(position)
	inverse := 1 / f.take(position, row)

	from := int32(len(f.pool))
	for _, e := range f.columns[position] {
		f.pool = append(f.pool, Entry{e.Index, e.Value * inverse})
		pattern := f.rows[e.Index]
		last := len(pattern) - 1
		pattern[slices.Index(pattern, position)] = pattern[last]
		f.rows[e.Index] = pattern[:last]
	}
	middle := int32(len(f.pool))
	multipliers := f.pool[from:middle]
	if len(multipliers) > 0 {
		f.lower = append(f.lower, span{row: row, from: from, to: middle})
	}
	for _, p := range f.rows[row] {
		if p == position {
			continue
		}
		value := f.take(p, row)
		f.pool = append(f.pool, Entry{p, value})
		if len(multipliers) > 0 {
			f.subtract(p, value, multipliers)
		}
		f.colsByCount.set(p, len(f.columns[p]))
	}
	for _, e := range multipliers {
		f.rowsByCount.set(e.Index, len(f.rows[e.Index]))
	}
	f.upper = append(f.upper, span{row, position, middle, int32(len(f.pool)), inverse})
}

// take removes and returns a column's entry in a row.
func (f *factors) take(position, row int32) float64 {
	column := f.columns[position]
	i, last := 0, len(column)-1
	for column[i].Index != row {
		i++
	}
	value := column[i].Value
	column[i] = column[last]
	f.columns[position] = column[:last]
	return value
}

// subtract takes scale × multipliers from a column.
func (f *factors) subtract(position int32, scale float64, multipliers []Entry) {
	column := f.columns[position]
	for i, e := range column {
		f.slotInColumn[e.Index] = int32(i) + 1
	}
	for _, m := range multipliers {
		if at := f.slotInColumn[m.Index]; at > 0 {
			column[at-1].Value -= scale * m.Value
			continue
		}
		column = append(column, Entry{m.Index, -scale * m.Value})
		f.rows[m.Index] = append(f.rows[m.Index], position)
	}
	for _, e := range column {
		f.slotInColumn[e.Index] = 0
	}
	f.columns[position] = column
}

// replace records that the column at a position gives way to the one whose solve is alpha.
func (f *factors) replace(position int32, alpha []float64) {
	from := int32(len(f.pool))
	for p, v := range alpha {
		if math.Abs(v) > negligible && int32(p) != position {
			f.pool = append(f.pool, Entry{int32(p), v})
		}
	}
	f.etas = append(f.etas, span{position: position, from: from, to: int32(len(f.pool)), inverse: 1 / alpha[position]})
}

// solve sets dst to B⁻¹·rhs, and overwrites rhs.
func (f *factors) solve(dst, rhs []float64) {
	for _, s := range f.lower {
		if v := rhs[s.row]; v != 0 {
			scatter(rhs, v, f.pool[s.from:s.to])
		}
	}
	for i := len(f.upper) - 1; i >= 0; i-- {
		s := &f.upper[i]
		dst[s.position] = (rhs[s.row] - gather(dst, f.pool[s.from:s.to])) * s.inverse
	}
	for _, s := range f.etas {
		v := dst[s.position] * s.inverse
		dst[s.position] = v
		if math.Abs(v) > negligible {
			scatter(dst, v, f.pool[s.from:s.to])
		}
	}
}

// solveTransposed sets dst to B⁻ᵀ·rhs, and overwrites rhs.
func (f *factors) solveTransposed(dst, rhs []float64) {
	for i := len(f.etas) - 1; i >= 0; i-- {
		s := &f.etas[i]
		rhs[s.position] = (rhs[s.position] - gather(rhs, f.pool[s.from:s.to])) * s.inverse
	}
	for _, s := range f.upper {
		v := rhs[s.position] * s.inverse
		dst[s.row] = v
		if v != 0 {
			scatter(rhs, v, f.pool[s.from:s.to])
		}
	}
	for i := len(f.lower) - 1; i >= 0; i-- {
		s := &f.lower[i]
		dst[s.row] -= gather(dst, f.pool[s.from:s.to])
	}
}

func gather(dense []float64, sparse []Entry) float64 {
	var sum float64
	for _, e := range sparse {
		sum += dense[e.Index] * e.Value
	}
	return sum
}

func scatter(dense []float64, scale float64, sparse []Entry) {
	for _, e := range sparse {
		dense[e.Index] -= scale * e.Value
	}
}
