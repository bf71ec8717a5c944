package modem

import (
	"encoding/binary"
	"fmt"

	"crnode/internal/dsp"
	"crnode/radio"
)

// Modulator makes bursts. It is not safe for concurrent use.
type Modulator struct {
	config Config
	pulses *dsp.Bank
	coder  coder

	bytes                  []byte
	data, symbols, samples []complex64
}

// NewModulator checks that the signal fits the stream.
func NewModulator(c Config) (*Modulator, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	return &Modulator{config: c, pulses: pulseBank(c.SamplesPerSymbol, Level)}, nil
}

// Burst returns a frame's samples, which are valid until the next call. If the burst would last fewer
// than leastSymbols symbol times, symbols that mean nothing fill it up.
func (m *Modulator) Burst(s Scheme, f radio.Frame, leastSymbols int) ([]complex64, error) {
	switch {
	case s >= schemeCount:
		return nil, fmt.Errorf("there is no %v", s)
	case len(f.Payload) > MaxPayload:
		return nil, fmt.Errorf("a payload can have %d bytes, not %d", MaxPayload, len(f.Payload))
	case f.Link < 0 || f.Link > MaxLink:
		return nil, fmt.Errorf("link %d is not between 0 and %d", f.Link, MaxLink)
	}
	h := header{s, f.Link, len(f.Payload), f.Sequence}
	m.symbols = m.coder.appendHead(m.symbols[:0], h)
	m.bytes = binary.BigEndian.AppendUint32(append(m.bytes[:0], f.Payload...), h.check(f.Payload))
	m.data = m.coder.encode(m.data[:0], s, m.bytes)
	for block, data := 0, m.data; len(data) > 0; block++ {
		n := min(len(data), blockSymbols-1)
		m.symbols, data = append(append(m.symbols, pilot(block)), data[:n]...), data[n:]
	}
	for filler, levels := whitening(), QPSK12.constellation().levels; len(m.symbols)+2*rampSymbols < leastSymbols; {
		bits := filler[len(m.symbols)%len(filler)]
		m.symbols = append(m.symbols, complex(levels[bits&1], levels[bits>>1&1]))
	}
	return m.shape(), nil
}

// appendHead appends the preamble and the header.
func (c *coder) appendHead(dst []complex64, h header) []complex64 {
	bytes := h.bytes()
	return c.encode(append(dst, preamble[:]...), BPSK12, bytes[:])
}

func (m *Modulator) shape() []complex64 {
	step, margin := m.config.SamplesPerSymbol, m.pulses.Margin()
	length := int(float64(len(m.symbols)+2*rampSymbols) * step)
	m.samples = dsp.Resize(m.samples, length+2*margin)
	clear(m.samples)
	m.pulses.Spread(m.samples, m.symbols, float64(margin)+(rampSymbols+0.5)*step, step)

	burst, ramp := m.samples[margin:][:length], (rampSymbols-1)*step
	for i := range int(ramp) + 1 {
		weight := complex(float32(fade(float64(i)/ramp)), 0)
		burst[i] *= weight
		burst[length-1-i] *= weight
	}
	if m.config.Offset != 0 {
		dsp.Mix(burst, burst, 1, m.config.Offset)
	}
	return burst
}
