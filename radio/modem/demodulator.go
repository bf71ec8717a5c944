package modem

import (
	"encoding/binary"
	"math"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/unit"
)

// A payload is tried with a steady oscillator in mind, and then with a poor one.
var oscillators = [...]steadiness{{2e-6, 1e-13}, {2e-4, 1e-9}}

// Reception is a frame that passed both its checks.
type Reception struct {
	radio.Frame
	Scheme Scheme
	// SNR is Es/N0, from the preamble and the header.
	SNR unit.Decibel
	// Sample is about where in the stream the burst begins.
	Sample int64
	// FrequencyError is the carrier's, as a share of the symbol rate.
	FrequencyError float64
}

// Demodulator finds the frames in a stream. It holds at most one burst's samples, and what it finds
// does not depend on how the stream is cut into writes. It is not safe for concurrent use.
type Demodulator struct {
	front    *frontEnd
	searcher *searcher
	coder    coder
	deliver  func(Reception)

	// stream is the front end's output from its sample number dropped on; the search is at an index in it.
	stream      []complex64
	dropped     int64
	at          int
	back, ahead int // the samples that the search needs on either side of at
	burst       burst
	receiving   bool

	mixed, head, known, data []complex64
}

// burst is one whose header has been read.
type burst struct {
	header
	tracker
	symbols int // up to the end of the payload
}

// NewDemodulator returns one that calls deliver for each frame. deliver must not keep the payload.
func NewDemodulator(c Config, deliver func(Reception)) (*Demodulator, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	d := &Demodulator{front: newFrontEnd(c), deliver: deliver, head: make([]complex64, preambleSymbols+headerSymbols)}
	step := c.SamplesPerSymbol / float64(d.front.thinning)
	d.searcher = newSearcher(step)
	margin := 2 * d.searcher.matched.Margin()
	d.back, d.ahead = int(-(earliest-4)*step)+margin, int((2*hopSymbols+latest+preambleSymbols+headerSymbols+4)*step)+margin
	d.restart()
	return d, nil
}

// restart begins a stream, with silence before it: a burst may begin at the first sample.
func (d *Demodulator) restart() {
	d.stream = append(d.stream[:0], make([]complex64, d.back)...)
	d.at, d.dropped, d.receiving = d.back, -int64(d.back), false
}

// Write takes the next samples.
func (d *Demodulator) Write(samples []complex64) {
	const chunk = 1 << 14
	for len(samples) > 0 {
		n := min(len(samples), chunk)
		d.stream, samples = d.front.process(d.stream, samples[:n]), samples[n:]
		d.advance()
		if drop := d.at - d.back; !d.receiving && drop > len(d.stream)/2 {
			d.stream = append(d.stream[:0], d.stream[drop:]...)
			d.at, d.dropped = d.at-drop, d.dropped+int64(drop)
		}
	}
}

// Flush ends the stream and delivers what is complete in it. The next Write begins another.
func (d *Demodulator) Flush() {
	d.stream = append(d.front.flush(d.stream), make([]complex64, d.ahead)...)
	for d.advance(); d.receiving; d.advance() {
		// The burst was cut off. Others may lie in what it claimed, or it may only seem long for the slack.
		if _, to := d.burst.span(d.burst.symbols); to-len(d.stream) < int(2*maxSlip*float64(to)) {
			d.stream = append(d.stream, make([]complex64, to-len(d.stream))...)
		} else {
			d.receiving = false
		}
	}
	d.restart()
}

// advance goes as far as the samples allow.
func (d *Demodulator) advance() {
	for {
		if d.receiving {
			if _, to := d.burst.span(d.burst.symbols); to > len(d.stream) {
				return
			}
			d.receiving = false
			if d.readPayload() {
				d.at = int(d.burst.start + float64(d.burst.symbols)*d.searcher.step)
			}
		}
		if d.at+d.ahead > len(d.stream) {
			return
		}
		d.search()
	}
}

// search looks at one window. The first that shows tones may have only their beginning.
func (d *Demodulator) search() {
	s := d.searcher
	seen := s.look(d.stream, d.at)
	for i := 1; i <= 2 && seen.power > 0; i++ {
		next := s.look(d.stream, d.at+i*s.hop)
		if next.power <= seen.power {
			break
		}
		seen = next
	}
	d.at += s.hop
	if seen.power == 0 {
		return
	}
	if l, ok := s.confirm(d.stream, seen); ok && d.readHeader(l) {
		d.receiving, d.at = true, max(d.at, int(l.start+preambleSymbols*s.step))
	}
}

// mix takes the carrier out of the burst's samples, up to a symbol.
func (d *Demodulator) mix(end int) {
	from, to := d.burst.span(end)
	d.mixed = dsp.Resize(d.mixed, to-from)
	dsp.Mix(d.mixed, d.stream[from:to], dsp.Turn(d.burst.frequency*(d.burst.start-float64(from))), -d.burst.frequency)
}

func (d *Demodulator) readHeader(l lock) (ok bool) {
	b := &d.burst
	b.tracker = d.searcher.track(l)
	d.mix(len(d.head))
	dsp.Mix(d.head, d.searcher.symbols[:preambleSymbols], 1/l.gain, 0)
	beliefs := BPSK12.constellation().at(l.noise)
	for b.next < len(d.head) {
		b.take(d.head[b.next:min(b.next+blockSymbols, len(d.head))], d.mixed, beliefs, 0, oscillators[len(oscillators)-1])
	}
	if b.header, ok = parseHeader(d.coder.decode(BPSK12, headerBytes, d.head[preambleSymbols:], beliefs)); !ok {
		return false
	}
	// Now the header is as good as a preamble.
	d.known = d.coder.appendHead(d.known[:0], b.header)
	gain, noise := match(d.head, d.known)
	b.tracker = d.searcher.track(l)
	b.amplitude, b.noise = b.amplitude*math.Sqrt(norm(gain)), noise
	b.symbols = len(d.head) + withPilots(b.scheme.dataSymbols(b.length+payloadCheck))
	return true
}

func (d *Demodulator) readPayload() bool {
	b := &d.burst
	d.mix(b.symbols)
	beliefs := b.scheme.constellation().at(b.noise)
	for _, oscillator := range oscillators {
		t := b.tracker
		var block [blockSymbols]complex64
		for t.next < len(d.head) {
			t.take(block[:min(blockSymbols, len(d.head)-t.next)], d.mixed, BPSK12.constellation().at(b.noise), 0, oscillator)
		}
		d.data = d.data[:0]
		for i := 0; t.next < b.symbols; i++ {
			symbols := block[:min(blockSymbols, b.symbols-t.next)]
			t.take(symbols, d.mixed, beliefs, pilot(i), oscillator)
			d.data = append(d.data, symbols[1:]...)
		}
		bytes := d.coder.decode(b.scheme, b.length+payloadCheck, d.data, beliefs)
		if payload := bytes[:b.length]; b.check(payload) == binary.BigEndian.Uint32(bytes[b.length:]) {
			d.deliver(Reception{
				Frame: radio.Frame{Link: b.link, Sequence: b.sequence, Payload: payload}, Scheme: b.scheme, SNR: unit.Decibels(1 / b.noise),
				Sample:         max(0, (d.dropped+int64(b.start-(rampSymbols+0.5)*t.step))*int64(d.front.thinning)),
				FrequencyError: b.frequency*t.step + t.phase.slope/(2*math.Pi),
			})
			return true
		}
	}
	return false
}
