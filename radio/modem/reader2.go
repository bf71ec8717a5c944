package modem

import (
	"math"
	"slices"

	"crnode/internal/dsp"
	"crnode/radio"
)

const (
	// headerReach is that of the equaliser that reads the header, in half symbols. It has only the preamble to go by.
	headerReach = 7
	// In a second try, the equaliser is fitted to the last retrainSymbols in every retrainBlocks.
	retrainSymbols, retrainBlocks = 384, 5
	// A burst is given up if the pilots of patience blocks in a row are no better than chance.
	patience = 256
)

// reader2 is the receiver of frame 2.
type reader2 struct {
	finder  *combFinder
	tracker tracker2
	coder   coder
	packets packetCoder

	// The burst whose header has been read has its first symbol at start, and its carrier at frequency.
	header           header
	start, frequency float64
	symbols          int // up to the end of the payload
	// The header's reading has shown the timing's line, and what the equaliser should give for the head.
	timing         ramp
	known, targets []complex64

	head   [head2Symbols]complex64
	data   []complex64
	tables []*beliefs // for each block of the data
	// frames has a place for each packet, and payloads the memory of those that are good.
	frames   []radio.Frame
	good     []bool
	payloads []byte
}

func newReader2(step float64) *reader2 {
	finder := newCombFinder(step)
	return &reader2{finder: finder, tracker: tracker2{matched: finder.matched, step: step}}
}

func (r *reader2) reach() (back, ahead int) {
	step, margin := r.tracker.step, 2*r.tracker.margin()
	return int(combLags*step) + margin, int((2*hopSymbols+combLags+head2Symbols+4)*step) + margin
}

func (r *reader2) find(stream []complex64, at int) (preambleEnd int, found bool) {
	window, candidates := r.finder.sight(stream, at)
	for _, c := range candidates {
		r.start, r.frequency, found = r.finder.confirm(stream, window, c.frequency)
		if found && r.readHeader(stream) {
			return int(r.start + preamble2Symbols*r.tracker.step), true
		}
	}
	return 0, false
}

// span is the samples that the burst's first symbols can need.
func (r *reader2) span(symbols int) (from, to int) {
	margin := r.tracker.margin()
	return int(r.start) - margin, int(r.start+float64(symbols)*(1+maxSlip)*r.tracker.step) + margin
}

func (r *reader2) needs() int {
	_, to := r.span(r.symbols)
	return to
}

// mix gives the tracker the burst's first symbols without their carrier.
func (r *reader2) mix(stream []complex64, symbols int) {
	t := &r.tracker
	from, to := r.span(symbols)
	t.mixed, t.origin = dsp.Resize(t.mixed, to-from), r.start-float64(from)
	dsp.Mix(t.mixed, stream[from:to], 1, -r.frequency)
}

// takeHead takes the preamble and the header, of which so much is known.
func (r *reader2) takeHead(known []complex64, how steering) {
	for at := 0; at < head2Symbols; at += blockSymbols {
		end := min(at+blockSymbols, head2Symbols)
		r.tracker.take(r.head[at:end], known[min(at, len(known)):min(end, len(known))], BPSK12.constellation(), how)
	}
}

func (r *reader2) readHeader(stream []complex64) (ok bool) {
	t := &r.tracker
	r.mix(stream, head2Symbols)
	t.rewind(ramp{})
	t.train(preamble2[:], headerReach)
	r.takeHead(preamble2[:], hold)
	table := BPSK12.constellation().at(t.noise)
	r.header, ok = parseHeader(Frame2, r.coder.decode(BPSK12, header2Bytes, r.head[preamble2Symbols:], table))
	if ok {
		r.symbols = Frame2.Symbols(r.header.scheme, r.header.length, r.header.packets) - 2*pulse2.ramp
	}
	return ok
}

// learnHead trains on the whole head, now that the header is as good as a preamble. The equaliser, the gain and the
// timing each need the others, so the first equaliser is for a steady timing and a gain that only turns. It returns
// the symbols' power.
func (r *reader2) learnHead() (power float64) {
	// A second training is for errors of more than this share of the noise. ISI is about 3.3 times a timing error's square.
	const timingError, harmless, isi = 0.04, 0.05, 3.3
	t := &r.tracker
	r.known = r.coder.appendHead2(r.known[:0], r.header)
	r.targets = dsp.Resize(r.targets, head2Symbols)
	dsp.Mix(r.targets, r.known, 1, t.gain.filters[0].turning()/(2*math.Pi))
	t.timing = ramp{vv: timingError * timingError, ss: clockError * clockError}
	power = t.train(r.targets, 2*equaliserReach)
	r.takeHead(r.known, survey)
	r.timing = t.timing
	r.timing.value -= t.now * t.timing.slope

	dsp.MixAdd(r.targets, t.expected, -1, 0)
	_, moved := dsp.Moments(r.targets)
	slipped := (r.timing.value*r.timing.value + t.timing.value*t.timing.value) / 2
	copy(r.targets, t.expected)
	if moved/head2Symbols+isi*slipped*power > harmless*t.noise {
		return r.relearnHead()
	}
	return power
}

// relearnHead trains for the timing and the gains that learnHead has found.
func (r *reader2) relearnHead() (power float64) {
	r.tracker.rewind(r.timing)
	power = r.tracker.train(r.targets, 2*equaliserReach)
	r.takeHead(r.known, hold)
	return power
}

func (r *reader2) read(stream []complex64) reading {
	h, t := r.header, &r.tracker
	r.mix(stream, r.symbols)
	r.frames = dsp.Resize(r.frames, h.packets)
	r.good = dsp.Resize(r.good, h.packets)
	r.payloads = dsp.Resize(r.payloads, h.packets*h.length)
	clear(r.good)
	power := r.learnHead()
	got := reading{header: h, start: r.start, symbols: r.symbols, noise: t.noise / power}
	got.frequency = r.frequency*t.step + t.gain.best.turning()/(2*math.Pi)
	r.readPayload(false)
	// Echoes that move may be the cause of a loss, unless the channel's capacity is short of the scheme's rate anyway.
	bits := float64(8*(h.length+packetExtra)) / float64(h.scheme.packetSymbols(h.length))
	if slices.Contains(r.good, false) && math.Log2(1+1/got.noise) > bits+0.5 {
		r.relearnHead()
		r.readPayload(true)
	}
	got.frames = r.frames[:0]
	for i, f := range r.frames {
		if r.good[i] {
			got.frames = append(got.frames, f)
		}
	}
	return got
}

func (r *reader2) readPayload(adaptive bool) {
	r.tracker.adaptive = adaptive
	r.takePayload()
	r.decode()
}

// takePayload sets the data and their tables, as far as the burst goes on.
func (r *reader2) takePayload() {
	t, points := &r.tracker, r.header.scheme.constellation()
	r.data, r.tables = r.data[:0], r.tables[:0]
	var block [blockSymbols]complex64
	for agreed := 0; t.next < r.symbols; {
		number := len(r.tables)
		if t.adaptive && number%retrainBlocks == retrainBlocks-1 {
			t.retrain(retrainSymbols)
		}
		symbols, known := block[:min(blockSymbols, r.symbols-t.next)], [1]complex64{pilot(number)}
		r.tables = append(r.tables, t.take(symbols, known[:], points, steer))
		r.data = append(r.data, symbols[1:]...)
		if real(symbols[0])*real(known[0]) > 0 {
			agreed++
		}
		if number%patience == patience-1 {
			if agreed < patience*2/3 {
				return
			}
			agreed = 0
		}
	}
}

// decode tries each packet that is not yet good.
func (r *reader2) decode() {
	h := r.header
	count := h.scheme.packetSymbols(h.length)
	for i := 0; i < h.packets && (i+1)*count <= len(r.data); i++ {
		if r.good[i] {
			continue
		}
		r.frames[i], r.good[i] = r.packets.decode(h, r.data, i*count, r.tables)
		r.frames[i].Payload = append(r.payloads[i*h.length:][:0], r.frames[i].Payload...)
	}
}
