package ldpc

// fourCycle is what a cycle through two checks costs, in cycles through three.
const fourCycle = 1 << 16

// placeMessage gives each block of the pattern the shift that closes the fewest short cycles with the blocks
// before it, since those mislead the decoder. A random number breaks ties.
func (c *Code) placeMessage(pattern []string) {
	costs, random := make([]int, c.z), uint32(1)
	for column := range c.columns {
		for row, marks := range pattern {
			if marks[column] != 'x' {
				continue
			}
			c.countCycles(costs, row, column)
			random = random*1664525 + 1013904223
			first := int(random>>8) % c.z
			best := first
			for i := range c.z {
				if shift := (first + i) % c.z; costs[shift] < costs[best] {
					best = shift
				}
			}
			c.layers[row] = append(c.layers[row], block{column, best})
		}
	}
}

// countCycles sets the cost of each shift for a new block. A path from the block's layer to its column closes
// a cycle at the one shift that equals the alternating sum of its own.
func (c *Code) countCycles(costs []int, row, column int) {
	clear(costs)
	var walk func(layer, cameBy, sum, cost int)
	walk = func(layer, cameBy, sum, cost int) {
		for _, out := range c.layers[layer] {
			if out.column == cameBy || out.column == column {
				continue
			}
			for next := range c.layers {
				in, joined := c.shift(next, out.column)
				if !joined || next == layer || next == row {
					continue
				}
				further := sum + out.shift + c.z - in
				if last, closes := c.shift(next, column); closes {
					costs[(further+last)%c.z] += cost
				}
				if cost == fourCycle {
					walk(next, out.column, further, 1)
				}
			}
		}
	}
	walk(row, column, 0, fourCycle)
}

func (c *Code) shift(layer, column int) (shift int, ok bool) {
	for _, b := range c.layers[layer] {
		if b.column == column {
			return b.shift, true
		}
	}
	return 0, false
}
