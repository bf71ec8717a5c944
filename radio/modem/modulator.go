package modem

import (
	"errors"
	"fmt"
	"math"

	"crnode/internal/dsp"
	"crnode/radio"
)

// Modulator makes bursts. It is not safe for concurrent use.
type Modulator struct {
	config  Config
	pulses  *dsp.Bank
	coder   coder
	packets packetCoder

	bytes                  []byte
	data, symbols, samples []complex64
}

// NewModulator checks that the signal fits the stream.
func NewModulator(c Config) (*Modulator, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	c.Format = max(c.Format, Frame1)
	return &Modulator{config: c, pulses: c.Format.pulse().bank(c.SamplesPerSymbol, Level)}, nil
}

// Burst returns a frame's samples, which are valid until the next call. If the burst would last fewer
// than leastSymbols symbol times, symbols that mean nothing fill it up.
func (m *Modulator) Burst(s Scheme, f radio.Frame, leastSymbols int) ([]complex64, error) {
	return m.BurstOf(s, []radio.Frame{f}, leastSymbols)
}

// BurstOf is Burst for several packets, which takes [Frame2]. They must be of one link and one size, with
// sequence numbers up to 255 after the first one's.
func (m *Modulator) BurstOf(s Scheme, frames []radio.Frame, leastSymbols int) ([]complex64, error) {
	h, err := m.describe(s, frames)
	if err != nil {
		return nil, err
	}
	if h.format == Frame1 {
		m.symbols = m.coder.appendHead1(m.symbols[:0], h)
		m.payload1(h, frames[0])
	} else {
		m.symbols, m.data = m.coder.appendHead2(m.symbols[:0], h), m.data[:0]
		for _, f := range frames {
			m.data = m.packets.encode(m.data, h, f)
		}
	}
	for block, data := 0, m.data; len(data) > 0; block++ {
		n := min(len(data), blockSymbols-1)
		m.symbols, data = append(append(m.symbols, pilot(block)), data[:n]...), data[n:]
	}
	ramp := h.format.pulse().ramp
	for filler, levels := whitening()[:MaxPayload+payloadCheck], QPSK12.constellation().levels; len(m.symbols)+2*ramp < leastSymbols; {
		bits := filler[len(m.symbols)%len(filler)]
		m.symbols = append(m.symbols, complex(levels[bits&1], levels[bits>>1&1]))
	}
	return m.shape(ramp), nil
}

// describe returns the header for a burst, if there can be such a burst.
func (m *Modulator) describe(s Scheme, frames []radio.Frame) (h header, err error) {
	if len(frames) == 0 {
		return h, errors.New("a burst needs a packet")
	}
	format, first := m.config.Format, frames[0]
	switch {
	case s >= schemeCount:
		return h, fmt.Errorf("there is no %v", s)
	case s > format.fastest():
		return h, fmt.Errorf("%v needs %v", s, Frame2)
	case len(frames) > format.mostPackets():
		return h, fmt.Errorf("a burst of %v cannot have %d packets, only %d", format, len(frames), format.mostPackets())
	case len(first.Payload) > MaxPayload:
		return h, fmt.Errorf("a payload can have %d bytes, not %d", MaxPayload, len(first.Payload))
	case first.Link < 0 || first.Link > MaxLink:
		return h, fmt.Errorf("link %d is not between 0 and %d", first.Link, MaxLink)
	case format.Symbols(s, len(first.Payload), len(frames)) > maxSymbols:
		return h, fmt.Errorf("%d packets of %d bytes in %v would last more than %d symbols",
			len(frames), len(first.Payload), s, maxSymbols)
	}
	for _, f := range frames {
		if f.Link != first.Link || len(f.Payload) != len(first.Payload) || f.Sequence-first.Sequence > math.MaxUint8 {
			return h, fmt.Errorf("packet %d cannot share a burst with packet %d: it has another link or size, or is too far from it",
				f.Sequence, first.Sequence)
		}
	}
	return header{format, s, first.Link, len(first.Payload), first.Sequence, len(frames)}, nil
}

func (m *Modulator) shape(rampSymbols int) []complex64 {
	step, margin := m.config.SamplesPerSymbol, m.pulses.Margin()
	length := int(float64(len(m.symbols)+2*rampSymbols) * step)
	m.samples = dsp.Resize(m.samples, length+2*margin)
	clear(m.samples)
	m.pulses.Spread(m.samples, m.symbols, float64(margin)+(float64(rampSymbols)+0.5)*step, step)

	burst, ramp := m.samples[margin:][:length], float64(rampSymbols-1)*step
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
