package modem

import (
	"math"
	"sync"

	"crnode/internal/dsp"
	"crnode/unit"
)

// constellation is Gray-coded amplitudes on I, and on Q too unless it is BPSK. Its mean power is 1.
type constellation struct {
	bits, axes, axisBits int
	levels               []float32 // by an axis's bits, the first being the highest
	// surest is the SNR, in whole decibels, above which a surer belief would only be more brittle.
	surest  int
	beliefs []func() *beliefs // by SNR, from leastSNR up
}

// leastSNR is lower than any at which a frame gets through.
const leastSNR = -4

var constellations = [...]*constellation{
	newConstellation(1, 1, 7), newConstellation(2, 1, 10), newConstellation(2, 2, 17), newConstellation(2, 3, 23),
	newConstellation(2, 4, 28),
}

func newConstellation(axes, axisBits, surest int) *constellation {
	count := 1 << axisBits
	c := &constellation{bits: axes * axisBits, axes: axes, axisBits: axisBits, levels: make([]float32, count), surest: surest}
	scale := math.Sqrt(3 / float64(axes*(count*count-1)))
	for i := range count {
		c.levels[i^i>>1] = float32(scale * float64(count-1-2*i))
	}
	for snr := leastSNR; snr <= surest; snr++ {
		c.beliefs = append(c.beliefs, sync.OnceValue(func() *beliefs { return newBeliefs(c, snr) }))
	}
	return c
}

// appendSymbols maps bits: those for I, then those for Q.
func (c *constellation) appendSymbols(dst []complex64, bits []uint8) []complex64 {
	for ; len(bits) > 0; bits = bits[c.bits:] {
		var axis [2]float32
		for a := range c.axes {
			var label uint8
			for _, bit := range bits[a*c.axisBits:][:c.axisBits] {
				label = label<<1 | bit
			}
			axis[a] = c.levels[label]
		}
		dst = append(dst, complex(axis[0], axis[1]))
	}
	return dst
}

// at returns the beliefs for about that noise power.
func (c *constellation) at(noise float64) *beliefs {
	snr := math.Round(float64(unit.Decibels(1 / noise)))
	if !(snr > leastSNR) {
		snr = leastSNR
	}
	return c.beliefs[int(math.Min(snr, float64(c.surest)))-leastSNR]()
}

// A table has cells for the amplitudes within ±tableReach.
const cells, tableReach = dsp.TableCells, 3.0

const softScale, softLimit = 4, 127

// beliefs tabulates what an amplitude on one axis says of what was sent, at one noise power.
type beliefs struct {
	*constellation
	noise    float64
	sharpest bool              // of the constellation's tables
	moments  [cells][2]float32 // the means of the level and of its square
	soft     [cells][4]int16   // log-likelihood ratios of the bits, times softScale
	// phaseInfo and pairInfo are Fisher's information on a small rotation: of one symbol, and in the
	// plane of two symbols' amplitudes on one axis, which is how a timing error shows.
	phaseInfo, pairInfo float64
	// gainInfo is the same on a small change of one symbol's size.
	gainInfo float64
}

func newBeliefs(c *constellation, snr int) *beliefs {
	noise := 1 / unit.Decibel(snr).Ratio()
	t := &beliefs{constellation: c, noise: noise, sharpest: snr == c.surest}
	var total, yy, ym, mm, swell float64
	for cell := range cells {
		y := (float64(cell) + 0.5 - cells/2) * 2 * tableReach / cells
		var sum, mean, power float64
		var byBit [4][2]float64
		for label, level := range c.levels {
			// The floor keeps a wild amplitude from meaning more than a sure one.
			likelihood := math.Exp(math.Max(-600, -(y-float64(level))*(y-float64(level))/noise))
			sum, mean = sum+likelihood, mean+likelihood*float64(level)
			power += likelihood * float64(level*level)
			for b := range c.axisBits {
				byBit[b][label>>(c.axisBits-1-b)&1] += likelihood
			}
		}
		mean, power = mean/sum, power/sum
		t.moments[cell] = [2]float32{float32(mean), float32(power)}
		swell += sum * (y*mean - power) * (y*mean - power)
		for b := range c.axisBits {
			t.soft[cell][b] = int16(math.Round(max(-softLimit, min(softLimit, softScale*math.Log(byBit[b][0]/byBit[b][1])))))
		}
		total, yy, ym, mm = total+sum, yy+sum*y*y, ym+sum*y*mean, mm+sum*mean*mean
	}
	t.pairInfo = 8 * (yy*mm - ym*ym) / (total * total * noise * noise)
	t.phaseInfo = t.pairInfo
	t.gainInfo = 4 * float64(c.axes) * swell / (total * noise * noise)
	if c.axes == 1 {
		t.phaseInfo = 2 * mm / (total * noise)
	}
	return t
}

func cellOf(amplitude float32) int32 { return dsp.Cell(amplitude, cells/2/tableReach) }

// guess sets dst to the expected values of the symbols that were sent, and returns their expected energy.
func (t *beliefs) guess(dst, symbols []complex64) float64 {
	return float64(dsp.LookUp(dst, symbols, &t.moments, cells/2/tableReach, t.axes == 2))
}

// softBits returns the bits' soft values, in dst's memory.
func (t *beliefs) softBits(dst []int16, symbols []complex64) []int16 {
	// Each cell is written whole, and its unused end is overwritten by the next.
	dst = dsp.Resize(dst, len(symbols)*t.bits+8)
	at, inPhase, quadrature := 0, t.axisBits, t.bits-t.axisBits
	for _, y := range symbols {
		*(*[4]int16)(dst[at:]) = t.soft[cellOf(real(y))]
		*(*[4]int16)(dst[at+inPhase:]) = t.soft[cellOf(imag(y))]
		at += inPhase + quadrature
	}
	return dst[:at]
}
