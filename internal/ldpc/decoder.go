package ldpc

import "crnode/internal/dsp"

const (
	// maxIterations is where more of them gain under 0.05 dB.
	maxIterations = 40
	// certain is the belief in a zero that fills up the message.
	certain = 250 * dsp.BeliefScale
)

// decoder passes beliefs layer by layer. Each layer leaves a column's beliefs in the order of its own checks,
// in the other one of the column's two buffers.
type decoder struct {
	beliefs, messages []int16
	buffer            int // the size of one
	// edges are by layer, for two iterations, after which each column is in the buffer in which it began.
	edges [][]dsp.Edge
	// places are where each column is before each of those steps.
	places [][]place
}

// place is where a column's beliefs are: that of its bit i is at start + (i−rotation) mod z, and again z later.
type place struct{ start, rotation int }

func (c *Code) newDecoder() *decoder {
	lanes := (c.z + dsp.CheckLanes - 1) &^ (dsp.CheckLanes - 1)
	d := &decoder{buffer: 2 * lanes}
	now, blocks := make([]place, c.columns+len(c.layers)), 0
	for _, layer := range c.layers {
		blocks += len(layer)
		for _, b := range layer {
			now[b.column] = place{2 * b.column * d.buffer, b.shift}
		}
	}
	d.beliefs, d.messages = make([]int16, 2*len(now)*d.buffer), make([]int16, blocks*lanes)
	for step := range 2 * len(c.layers) {
		d.places = append(d.places, append([]place(nil), now...))
		var edges []dsp.Edge
		for _, b := range c.layers[step%len(c.layers)] {
			from := now[b.column]
			now[b.column] = place{(from.start/d.buffer ^ 1) * d.buffer, b.shift}
			edges = append(edges, dsp.Edge{From: int32(from.start + (b.shift-from.rotation+c.z)%c.z), To: int32(now[b.column].start)})
		}
		d.edges = append(d.edges, edges)
	}
	return d
}

// Decode fills message with its best guess, from the beliefs in a codeword's bits, which must be within
// ±64·[dsp.BeliefScale]. It reports whether all checks were met, which is no proof: the caller needs a CRC.
func (c *Code) Decode(message []byte, beliefs []int16) (met bool) {
	if c.decoder == nil {
		c.decoder = c.newDecoder()
	}
	d := c.decoder
	c.load(beliefs)
	clear(d.messages)
	step, metInARow := 0, 0
	for memory := d.messages; step < maxIterations*len(c.layers) && metInARow < len(c.layers); step++ {
		edges := d.edges[step%len(d.edges)]
		metInARow++
		if !dsp.UpdateChecks(d.beliefs, memory, edges, c.z) {
			metInARow = 0
		}
		memory = memory[len(edges)*d.buffer/2:]
		if len(memory) == 0 {
			memory = d.messages
		}
	}
	c.read(message, d.places[step%len(d.places)])
	return metInARow == len(c.layers)
}

// load puts each column where the first layers look for it.
func (c *Code) load(beliefs []int16) {
	d := c.decoder
	for j, p := range d.places[0] {
		given := beliefs[min(j*c.z, c.bits):min((j+1)*c.z, c.bits)]
		if j >= c.columns {
			given = beliefs[c.bits+(j-c.columns)*c.z:][:c.z]
		}
		twice, spare := d.beliefs[p.start:][:2*c.z], d.beliefs[p.start+d.buffer:][:c.z]
		for i := copy(spare, given); i < c.z; i++ {
			spare[i] = certain
		}
		copy(twice[copy(twice, spare[p.rotation:]):], spare[:p.rotation])
		copy(twice[c.z:], twice[:c.z])
	}
}

// read packs the signs of the message's beliefs.
func (c *Code) read(message []byte, places []place) {
	var bits uint8
	for j, i := 0, 0; i < c.bits; j++ {
		first := places[j].start + (c.z-places[j].rotation)%c.z
		for _, belief := range c.decoder.beliefs[first:][:min(c.z, c.bits-i)] {
			bits = bits<<1 | uint8(uint16(belief)>>15)
			message[i/8] = bits
			i++
		}
	}
	if spare := -c.bits & 7; spare > 0 {
		message[c.bits/8] <<= spare
	}
}
