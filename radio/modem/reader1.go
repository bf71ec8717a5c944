package modem

import (
	"encoding/binary"
	"math"

	"crnode/internal/dsp"
	"crnode/radio"
)

// A payload is tried with a steady oscillator in mind, and then with a poor one.
var oscillators = [...]steadiness{{2e-6, 1e-13}, {2e-4, 1e-9}}

// reader1 is the receiver of frame 1.
type reader1 struct {
	searcher *searcher
	coder    coder
	burst    burst1
	frame    [1]radio.Frame

	mixed, head, known, data []complex64
}

// burst1 is one whose header has been read.
type burst1 struct {
	header
	tracker
	symbols int // up to the end of the payload
}

func newReader1(step float64) *reader1 {
	return &reader1{searcher: newSearcher(step), head: make([]complex64, preambleSymbols+headerSymbols)}
}

func (r *reader1) reach() (back, ahead int) {
	step, margin := r.searcher.step, 2*r.searcher.matched.Margin()
	return int(-(earliest-4)*step) + margin, int((2*hopSymbols+latest+preambleSymbols+headerSymbols+4)*step) + margin
}

// find looks at one window. The first that shows tones may have only their beginning.
func (r *reader1) find(stream []complex64, at int) (preambleEnd int, found bool) {
	s := r.searcher
	seen := s.look(stream, at)
	for i := 1; i <= 2 && seen.power > 0; i++ {
		next := s.look(stream, at+i*s.hop)
		if next.power <= seen.power {
			break
		}
		seen = next
	}
	if seen.power == 0 {
		return 0, false
	}
	l, ok := s.confirm(stream, seen)
	return int(l.start + preambleSymbols*s.step), ok && r.readHeader(stream, l)
}

// mix takes the carrier out of the burst's samples, up to a symbol.
func (r *reader1) mix(stream []complex64, end int) {
	from, to := r.burst.span(end)
	r.mixed = dsp.Resize(r.mixed, to-from)
	dsp.Mix(r.mixed, stream[from:to], dsp.Turn(r.burst.frequency*(r.burst.start-float64(from))), -r.burst.frequency)
}

func (r *reader1) readHeader(stream []complex64, l lock) (ok bool) {
	b := &r.burst
	b.tracker = r.searcher.track(l)
	r.mix(stream, len(r.head))
	dsp.Mix(r.head, r.searcher.symbols[:preambleSymbols], 1/l.gain, 0)
	beliefs := BPSK12.constellation().at(l.noise)
	for b.next < len(r.head) {
		b.take(r.head[b.next:min(b.next+blockSymbols, len(r.head))], r.mixed, beliefs, 0, oscillators[len(oscillators)-1])
	}
	if b.header, ok = parseHeader(Frame1, r.coder.decode(BPSK12, fieldBytes+headerCheck, r.head[preambleSymbols:], beliefs)); !ok {
		return false
	}
	// Now the header is as good as a preamble.
	r.known = r.coder.appendHead1(r.known[:0], b.header)
	gain, noise := match(r.head, r.known)
	b.tracker = r.searcher.track(l)
	b.amplitude, b.noise = b.amplitude*math.Sqrt(norm(gain)), noise
	b.symbols = len(r.head) + withPilots(b.scheme.dataSymbols(b.length+payloadCheck))
	return true
}

func (r *reader1) needs() int {
	_, to := r.burst.span(r.burst.symbols)
	return to
}

func (r *reader1) read(stream []complex64) reading {
	b := &r.burst
	r.mix(stream, b.symbols)
	beliefs := b.scheme.constellation().at(b.noise)
	got := reading{header: b.header, start: b.start, symbols: b.symbols, noise: b.noise, frequency: b.frequency * b.step}
	for _, oscillator := range oscillators {
		t := b.tracker
		var block [blockSymbols]complex64
		for t.next < len(r.head) {
			t.take(block[:min(blockSymbols, len(r.head)-t.next)], r.mixed, BPSK12.constellation().at(b.noise), 0, oscillator)
		}
		r.data = r.data[:0]
		for i := 0; t.next < b.symbols; i++ {
			symbols := block[:min(blockSymbols, b.symbols-t.next)]
			t.take(symbols, r.mixed, beliefs, pilot(i), oscillator)
			r.data = append(r.data, symbols[1:]...)
		}
		bytes := r.coder.decode(b.scheme, b.length+payloadCheck, r.data, beliefs)
		if payload := bytes[:b.length]; b.check(payload) == binary.BigEndian.Uint32(bytes[b.length:]) {
			r.frame[0] = radio.Frame{Link: b.link, Sequence: b.sequence, Payload: payload}
			got.frames = r.frame[:]
			got.frequency += t.phase.slope / (2 * math.Pi)
			break
		}
	}
	return got
}
