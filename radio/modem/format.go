package modem

import (
	"fmt"
	"math"
)

// Format is a version of the frame.
type Format uint8

// The formats.
const (
	// Frame1 carries one packet under a convolutional code. Its receiver needs a flat and steady channel.
	Frame1 Format = iota + 1
	// Frame2 carries several packets, each under an LDPC code, and lets its receiver train an equaliser.
	Frame2
)

// The limits of a frame.
const (
	MaxPayload = math.MaxUint16
	MaxLink    = 1<<12 - 1
	// MaxPackets is the most in one burst of [Frame2].
	MaxPackets = math.MaxUint8
	// maxSymbols bounds what a receiver must hold, whatever a header says.
	maxSymbols = 1<<20 + 1<<17
)

// ParseFormat reads 1 or 2.
func ParseFormat(number string) (Format, error) {
	for f := Frame1; f <= Frame2; f++ {
		if number == fmt.Sprint(uint8(f)) {
			return f, nil
		}
	}
	return 0, fmt.Errorf("there is no frame %q: choose 1 or 2", number)
}

func (f Format) String() string { return fmt.Sprintf("frame %d", uint8(f)) }

// Schemes lists the format's schemes, the sturdiest first.
func (f Format) Schemes() (all []Scheme) {
	for s := range f.fastest() + 1 {
		all = append(all, s)
	}
	return all
}

func (f Format) fastest() Scheme {
	if f == Frame2 {
		return QAM256R45
	}
	return QAM64R34
}

func (f Format) pulse() pulse {
	if f == Frame2 {
		return pulse2
	}
	return pulse1
}

// Symbols is the length of a whole burst with so many packets of so many bytes each, in symbol times.
func (f Format) Symbols(s Scheme, payload, packets int) int {
	if f == Frame2 {
		return 2*pulse2.ramp + head2Symbols + withPilots(packets*s.packetSymbols(payload))
	}
	return 2*pulse1.ramp + preambleSymbols + headerSymbols + withPilots(s.dataSymbols(payload+payloadCheck))
}

// Fit returns the sturdiest scheme whose burst lasts no more than so many symbol times.
func (f Format) Fit(payload, packets, symbols int) (s Scheme, ok bool) {
	for s := range f.fastest() + 1 {
		if f.Symbols(s, payload, packets) <= min(symbols, maxSymbols) {
			return s, packets <= f.mostPackets()
		}
	}
	return f.fastest(), false
}

func (f Format) mostPackets() int {
	if f == Frame2 {
		return MaxPackets
	}
	return 1
}
