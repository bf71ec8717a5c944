package sdr

import (
	"crnode/radio"
	"crnode/radio/modem"
	"crnode/unit"
)

// Receiver implements [radio.Receiver] and [radio.BurstReceiver] with the modem. It searches for each link's
// carrier as far as two cheap crystals can be apart, and remembers where it is.
type Receiver struct {
	tuner
	listeners map[int]*listener // by band
	links     map[int]*link

	// While it listens for a link, wanted is that link's number. heard is its burst, once found is set.
	wanted   int
	found    bool
	heard    modem.Heard
	payloads []byte
}

// listener is the demodulator for a band, and the places to which it can be tuned, the band's own first.
type listener struct {
	*modem.Demodulator
	places []modem.Config
}

// link is what a receiver has learnt of one.
type link struct {
	carrier
	latest Reception
	gauges map[int]*gauge // by band
}

// Reception describes a link's latest burst.
type Reception struct {
	// Offset is how far its carrier was above the band's frequency, as the receiver's own crystal measures it.
	Offset unit.Hertz
	PPM    float64
	// SNR is Es/N0.
	SNR    unit.Decibel
	Scheme modem.Scheme
}

// NewReceiver returns a receiver that listens to a source.
func NewReceiver(c Config, source Source) *Receiver {
	return &Receiver{tuner: tuner{Config: c, source: source}, listeners: map[int]*listener{}, links: map[int]*link{}}
}

// Reception returns what was last heard of a link, if anything was.
func (r *Receiver) Reception(link int) (_ Reception, heard bool) {
	if l := r.links[link]; l != nil && l.known {
		return l.latest, true
	}
	return Reception{}, false
}

// Receive implements [radio.Receiver].
func (r *Receiver) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	if err := r.listen(span, link); err != nil || !r.found || len(r.heard.Frames) == 0 {
		return radio.Frame{}, false, err
	}
	return r.heard.Frames[0], true, nil
}

// ReceiveBurst implements [radio.BurstReceiver].
func (r *Receiver) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	if err := r.listen(span, link); err != nil || !r.found {
		return radio.Burst{}, false, err
	}
	gauges := r.links[link].gauges
	if gauges[span.Band] == nil {
		gauges[span.Band] = new(gauge)
	}
	room := gauges[span.Band].room(r.heard, symbolsIn(span.Length, r.Bands[span.Band].Width))
	return radio.Burst{First: r.heard.Sequence, Frames: r.heard.Frames, Room: room}, true, nil
}

// listen looks for a link's burst in a span.
func (r *Receiver) listen(span radio.Span, number int) error {
	r.wanted, r.found = number, false
	b, err := r.band(span)
	if err != nil {
		return err
	}
	d, err := r.listener(span.Band)
	if err != nil {
		return err
	}
	samples, err := r.capture(span.Band, r.start(span)-r.Slack, int((span.Length+2*r.Slack).Seconds()*float64(r.Rate)))
	if err != nil {
		return err
	}
	l := r.links[number]
	if l == nil {
		l = &link{gauges: map[int]*gauge{}}
		r.links[number] = l
	}
	nominal, perPPM := d.places[0].Offset, float64(b.Frequency/r.Rate)*1e-6
	for _, i := range l.tries(d.places, nominal+l.latest.PPM*perPPM) {
		place := d.places[i]
		if err := d.Tune(place.Offset); err != nil {
			return err
		}
		d.Write(samples)
		d.Flush()
		if r.found {
			offset := place.Offset + r.heard.FrequencyError/place.SamplesPerSymbol - nominal
			l.latest = Reception{unit.Hertz(offset) * r.Rate, offset / perPPM, r.heard.SNR, r.heard.Scheme}
			break
		}
	}
	l.note(r.found)
	return nil
}

func (r *Receiver) listener(band int) (*listener, error) {
	if d := r.listeners[band]; d != nil {
		return d, nil
	}
	b := r.Bands[band]
	d, err := modem.NewBurstDemodulator(r.modem(b), r.keep)
	if err != nil {
		return nil, err
	}
	r.listeners[band] = &listener{d, r.modem(b).Around(float64(modem.SearchReach(b.Frequency) / r.Rate))}
	return r.listeners[band], nil
}

func (r *Receiver) keep(h modem.Heard) {
	if h.Link != r.wanted || (r.found && len(h.Frames) < len(r.heard.Frames)) {
		return
	}
	h.Frames, r.payloads = append(r.heard.Frames[:0], h.Frames...), r.payloads[:0]
	for i, f := range h.Frames {
		r.payloads = append(r.payloads, f.Payload...)
		h.Frames[i].Payload = r.payloads[len(r.payloads)-len(f.Payload):]
	}
	r.found, r.heard = true, h
}
