package survey

import "math"

// StripCells is the most that a strip has.
const StripCells = 256

// Strip is a channel's row of the waterfall: its power over the noise floor, in a bounded number of cells. When they are
// full, each two become one.
type Strip struct {
	cells []stripCell
	// Each cell has 1<<order looks, and there have been so many in all.
	order int
	looks int64
}

type stripCell struct {
	sum      float64
	measured int64
}

// add takes a look's power over the floor, or NaN.
func (s *Strip) add(ratio float64) {
	if s.looks>>s.order == StripCells {
		for i := range StripCells / 2 {
			a, b := s.cells[2*i], s.cells[2*i+1]
			s.cells[i] = stripCell{a.sum + b.sum, a.measured + b.measured}
		}
		s.cells, s.order = s.cells[:StripCells/2], s.order+1
	}
	i := int(s.looks >> s.order)
	if s.looks++; i == len(s.cells) {
		s.cells = append(s.cells, stripCell{})
	}
	if ratio < math.MaxFloat32 {
		s.cells[i].sum += ratio
		s.cells[i].measured++
	}
}

// scale multiplies all its powers.
func (s *Strip) scale(by float64) {
	for i := range s.cells {
		s.cells[i].sum *= by
	}
}

// Looks is the number of windows or sweeps.
func (s Strip) Looks() int64 { return s.looks }

// At is the mean power over the floor around a look, or NaN.
func (s Strip) At(look int64) float64 {
	if look >= s.looks {
		return math.NaN()
	}
	c := s.cells[look>>s.order]
	return c.sum / float64(c.measured)
}

func (s Strip) mean() float64 {
	var all stripCell
	for _, c := range s.cells {
		all = stripCell{all.sum + c.sum, all.measured + c.measured}
	}
	return all.sum / float64(all.measured)
}
