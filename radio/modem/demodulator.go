package modem

import (
	"crnode/radio"
	"crnode/unit"
)

// hopSymbols is how often the search looks for a preamble.
const hopSymbols = 32

// Reception is a frame that passed both its checks.
type Reception struct {
	radio.Frame
	Scheme Scheme
	// SNR is Es/N0, from the preamble and the header. In [Frame2] it is what the equaliser leaves.
	SNR unit.Decibel
	// Sample is about where in the stream the burst begins.
	Sample int64
	// FrequencyError is the carrier's, as a share of the symbol rate.
	FrequencyError float64
	Format         Format
}

// Heard is a burst whose header passed its check.
type Heard struct {
	// Reception has the first packet's sequence number, and no payload.
	Reception
	// The burst had so many Packets of so many Bytes each.
	Packets, Bytes int
	// Frames are those that passed their checks, in the order in which they were sent.
	Frames []radio.Frame
}

// reader is the receiver of one format. Positions are indices in the front end's output.
type reader interface {
	// reach is the samples that find needs on either side of its position.
	reach() (back, ahead int)
	// find looks for a burst near a position, and keeps it if its header is good.
	find(stream []complex64, at int) (preambleEnd int, found bool)
	// needs is the samples that must have come before the burst can be read.
	needs() int
	read(stream []complex64) reading
}

// reading is what a reader made of a burst. The frames are valid until its next call.
type reading struct {
	header
	frames    []radio.Frame
	start     float64 // the position of the first symbol
	symbols   int     // from there to the end of the payload
	noise     float64 // beside symbols of power 1
	frequency float64 // in symbol rates
}

// Demodulator finds the frames in a stream. It holds at most one burst's samples, and what it finds
// does not depend on how the stream is cut into writes. It is not safe for concurrent use.
type Demodulator struct {
	front   *frontEnd
	step    float64 // the front end's samples a symbol
	readers []reader
	report  func(Heard)

	// stream is the front end's output from its sample number dropped on; the search is at an index in it.
	stream      []complex64
	dropped     int64
	at          int
	back, ahead int    // the samples that the search needs on either side of at
	receiving   reader // the one that has found a burst, or nil
}

// NewDemodulator returns one that calls deliver for each frame. deliver must not keep the payload.
func NewDemodulator(c Config, deliver func(Reception)) (*Demodulator, error) {
	return NewBurstDemodulator(c, func(h Heard) {
		for _, h.Frame = range h.Frames {
			deliver(h.Reception)
		}
	})
}

// NewBurstDemodulator returns one that calls report for each burst, even if all its packets are lost. report must
// not keep the frames.
func NewBurstDemodulator(c Config, report func(Heard)) (*Demodulator, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	d := &Demodulator{front: newFrontEnd(c), report: report}
	d.step = c.SamplesPerSymbol / float64(d.front.thinning)
	if c.Format != Frame2 {
		d.readers = append(d.readers, newReader1(d.step))
	}
	if c.Format != Frame1 {
		d.readers = append(d.readers, newReader2(d.step))
	}
	for _, r := range d.readers {
		back, ahead := r.reach()
		d.back, d.ahead = max(d.back, back), max(d.ahead, ahead)
	}
	d.restart()
	return d, nil
}

// restart begins a stream, with silence before it: a burst may begin at the first sample.
func (d *Demodulator) restart() {
	d.stream = append(d.stream[:0], make([]complex64, d.back)...)
	d.at, d.dropped, d.receiving = d.back, -int64(d.back), nil
}

// Tune moves the carrier, in cycles a sample from the stream's centre. Call it only before a stream begins.
func (d *Demodulator) Tune(offset float64) error {
	c := d.front.config
	c.Offset = offset
	if err := c.validate(); err != nil {
		return err
	}
	d.front.config = c
	return nil
}

// Write takes the next samples.
func (d *Demodulator) Write(samples []complex64) {
	const chunk = 1 << 14
	for len(samples) > 0 {
		n := min(len(samples), chunk)
		d.stream, samples = d.front.process(d.stream, samples[:n]), samples[n:]
		d.advance()
		if drop := d.at - d.back; d.receiving == nil && drop > len(d.stream)/2 {
			d.stream = append(d.stream[:0], d.stream[drop:]...)
			d.at, d.dropped = d.at-drop, d.dropped+int64(drop)
		}
	}
}

// Flush ends the stream and delivers what is complete in it. The next Write begins another.
func (d *Demodulator) Flush() {
	d.stream = append(d.front.flush(d.stream), make([]complex64, d.ahead)...)
	for d.advance(); d.receiving != nil; d.advance() {
		// The burst was cut off. Others may lie in what it claimed, or it may only seem long for the slack.
		if to := d.receiving.needs(); to-len(d.stream) < int(2*maxSlip*float64(to)) {
			d.stream = append(d.stream, make([]complex64, to-len(d.stream))...)
		} else {
			d.receiving = nil
		}
	}
	d.restart()
}

// advance goes as far as the samples allow.
func (d *Demodulator) advance() {
	for {
		if r := d.receiving; r != nil {
			if r.needs() > len(d.stream) {
				return
			}
			d.receiving = nil
			d.finish(r.read(d.stream))
		}
		if d.at+d.ahead > len(d.stream) {
			return
		}
		d.search()
	}
}

// search has each reader look at one window.
func (d *Demodulator) search() {
	at := d.at
	d.at += int(hopSymbols * d.step)
	for _, r := range d.readers {
		if preambleEnd, found := r.find(d.stream, at); found {
			d.receiving, d.at = r, max(d.at, preambleEnd)
			return
		}
	}
}

// finish reports a burst. Only if it was whole does the search skip it, since another may have cut into it.
func (d *Demodulator) finish(r reading) {
	if len(r.frames) == r.packets {
		d.at = int(r.start + float64(r.symbols)*d.step)
	}
	begins := r.start - (float64(r.format.pulse().ramp)+0.5)*d.step
	d.report(Heard{
		Reception: Reception{
			Frame:          radio.Frame{Link: r.link, Sequence: r.sequence},
			Scheme:         r.scheme,
			SNR:            unit.Decibels(1 / r.noise),
			Sample:         max(0, (d.dropped+int64(begins))*int64(d.front.thinning)),
			FrequencyError: r.frequency,
			Format:         r.format,
		},
		Packets: r.packets,
		Bytes:   r.length,
		Frames:  r.frames,
	})
}
