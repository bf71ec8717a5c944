package modem_test

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/big"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"crnode/radio"
	"crnode/test/testenv"
)

// This file is a transmitter of frame 2 that is written from docs/modem.md, and calls nothing of the modem's.

func TestABurstMadeFromTheManualIsReceived(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for scheme := range 16 {
		sent := somePackets(3, 1+19*scheme, rng)
		found := receive(frame2, inRoom(channel{}).pass(specBurst(scheme, sent), rng), 1000)
		if got := framesOf(found); !slices.EqualFunc(got, sent, same) {
			t.Errorf("scheme %d: %d packets of 3 came", scheme, len(got))
		}
	}
}

// A receiver would hide a few wrong parity bits, but not at the edge of its sensitivity.
func TestTheManualsCodeIsTheModems(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for scheme, c := range map[int]channel{3: {snr: 2}, 4: {snr: 4}, 5: {snr: 5}, 15: {snr: 23}} {
		c.step = roomStep
		sent := somePackets(10, 256, rng)
		if got := receive(frame2, c.pass(specBurst(scheme, sent), rng), 1000); len(got) < 9 {
			t.Errorf("scheme %d: %d packets of 10 came", scheme, len(got))
		}
	}
}

func specBurst(scheme int, packets []radio.Frame) []complex64 {
	var symbols, data []complex128
	for n := range 96 {
		symbols = append(symbols, cmplx.Rect(1, math.Pi*float64(n*(n+1))/8))
	}
	first := packets[0]
	header := binary.BigEndian.AppendUint16(nil, uint16(scheme<<12|first.Link))
	header = binary.BigEndian.AppendUint16(header, uint16(len(first.Payload)))
	header = append(binary.BigEndian.AppendUint32(header, first.Sequence), byte(len(packets)))
	checked := binary.BigEndian.AppendUint16(slices.Clone(header), uint16(crc32.ChecksumIEEE(header)))
	for _, bit := range append(specBits([]byte{0x1a, 0xcf, 0xfc, 0x1d}), specConvolve(specScramble(specBits(checked)))...) {
		symbols = append(symbols, complex(float64(1-2*bit), 0))
	}
	order := min(scheme/3, 4)
	for _, p := range packets {
		message := append([]byte{byte(p.Sequence - first.Sequence)}, p.Payload...)
		message = binary.BigEndian.AppendUint32(message, crc32.ChecksumIEEE(slices.Concat(header, message)))
		data = append(data, specMap(specLDPC(scheme-3*order, specScramble(specBits(message))), max(1, 2*order))...)
	}
	pilots := specScramble(make([]int, 8*len(data)))
	for i, symbol := range data {
		if i%31 == 0 {
			symbols = append(symbols, complex(float64(1-2*pilots[8*(i/31)+7]), 0))
		}
		symbols = append(symbols, symbol)
	}
	return specShape(symbols)
}

func specBits(bytes []byte) (all []int) {
	for i := range 8 * len(bytes) {
		all = append(all, int(bytes[i/8]>>(7-i%8)&1))
	}
	return all
}

func specScramble(data []int) []int {
	register := 0x4a80
	for i := range data {
		bit := (register>>14 ^ register>>13) & 1
		register = register<<1 | bit
		data[i] ^= bit
	}
	return data
}

func specStride(n int) int {
	stride := n * 382 / 1000
	for new(big.Int).GCD(nil, nil, big.NewInt(int64(n)), big.NewInt(int64(stride))).Int64() != 1 {
		stride++
	}
	return stride
}

// specConvolve codes and interleaves. A generator's highest bit takes the newest input.
func specConvolve(data []int) []int {
	coded, register := make([]int, 2*(len(data)+6)), uint(0)
	for i, bit := range append(data, 0, 0, 0, 0, 0, 0) {
		register = register>>1 | uint(bit)<<6
		for g, generator := range []uint{0o133, 0o171} {
			coded[(2*i+g)*specStride(len(coded))%len(coded)] = bits.OnesCount(register&generator) & 1
		}
	}
	return coded
}

func specMap(word []int, m int) (symbols []complex128) {
	count := (len(word) + m - 1) / m
	word = append(word, make([]int, m)...)
	axes := min(m, 2)
	levels := float64(int(1) << (m / axes))
	for i := range count {
		var g [2]int
		for b := range m {
			g[b%axes] = g[b%axes]<<1 | (g[b%axes]&1 ^ word[b*count+i*specStride(count)%count])
		}
		symbol := complex(levels-1-2*float64(g[0]), float64(axes-1)*(levels-1-2*float64(g[1])))
		symbols = append(symbols, symbol*complex(math.Sqrt(3/(float64(axes)*(levels*levels-1))), 0))
	}
	return symbols
}

// specShape makes the pulses by their spectrum.
func specShape(symbols []complex128) (samples []complex64) {
	const rolloff, margin = 0.2, 20
	train := make([]complex128, roomStep*(len(symbols)+2*margin))
	for i, symbol := range symbols {
		train[roomStep*(margin+i)] = symbol
	}
	filter(train, func(frequency float64) complex128 {
		edge := (math.Abs(frequency)*roomStep - (1-rolloff)/2) / rolloff
		return complex(math.Cos(math.Pi/2*max(0, min(1, edge))), 0)
	})
	for _, v := range train {
		samples = append(samples, complex64(v))
	}
	return samples
}

func specPattern(rate int) (rows []string) {
	_, block, _ := strings.Cut(string(testenv.Must(os.ReadFile("../../docs/modem.md"))), "```patterns\n")
	block, _, _ = strings.Cut(block, "```")
	for _, line := range strings.Split(block, "\n")[1:] {
		if cells := strings.Fields(line); rate < len(cells) {
			rows = append(rows, cells[rate])
		}
	}
	return rows
}

// specMatrix has the shift of each block, by row and column.
type specMatrix map[[2]int]int

func specShifts(pattern []string, z int) specMatrix {
	m, k := len(pattern), len(pattern[0])
	h := specMatrix{{0, k}: 1, {m / 2, k}: 0, {m - 1, k}: 1}
	for c := 1; c < m; c++ {
		h[[2]int{c - 1, k + c}], h[[2]int{c, k + c}] = 0, 0
	}
	r := uint32(1)
	for place := range m * k {
		row, column := place%m, place/m
		if pattern[row][column] != 'x' {
			continue
		}
		costs := make([]int, z)
		h.follow(costs, []int{row}, []int{column}, 0)
		r = 1664525*r + 1013904223
		shift := int(r/256) % z
		for costs[shift] != slices.Min(costs) {
			shift = (shift + 1) % z
		}
		h[[2]int{row, column}] = shift
	}
	return h
}

// follow goes on with a path that has used some rows and columns.
func (h specMatrix) follow(costs, rows, columns []int, sum int) {
	const mostRows, mostColumns = 12, 25
	row, z := rows[len(rows)-1], len(costs)
	if last, closes := h[[2]int{row, columns[0]}]; closes {
		costs[((sum+last)%z+z)%z] += map[int]int{2: 65536, 3: 1}[len(rows)]
	}
	for column := 0; column < mostColumns && len(rows) < 3; column++ {
		out, leaves := h[[2]int{row, column}]
		for next := 0; next < mostRows && leaves && !slices.Contains(columns, column); next++ {
			if in, enters := h[[2]int{next, column}]; enters && !slices.Contains(rows, next) {
				h.follow(costs, append(rows, next), append(columns, column), sum+out-in)
			}
		}
	}
}

func specLDPC(rate int, message []int) []int {
	pattern := specPattern(rate)
	m, k := len(pattern), len(pattern[0])
	z := max(2, (len(message)+k-1)/k)
	h, word := specShifts(pattern, z), make([]int, (k+m)*z)
	copy(word, message)
	// solve sets a column that is still zero, so that the checks of some rows sum to zero.
	solve := func(column, firstRow, lastRow int) {
		sums := make([]int, z)
		for at, shift := range h {
			for i := 0; i < z && at[0] >= firstRow && at[0] <= lastRow; i++ {
				sums[i] ^= word[at[1]*z+(i+shift)%z]
			}
		}
		copy(word[column*z:], sums)
	}
	solve(k, 0, m-1)
	for row := range m - 1 {
		solve(k+1+row, row, row)
	}
	return append(message, word[k*z:]...)
}
