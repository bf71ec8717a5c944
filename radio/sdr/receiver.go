package sdr

import (
	"crnode/radio"
	"crnode/radio/modem"
)

// Receiver implements [radio.Receiver] with the modem.
type Receiver struct {
	tuner
	demodulators map[int]*modem.Demodulator
	link         int
	found        bool
	frame        radio.Frame
}

// NewReceiver returns a receiver that listens to a source.
func NewReceiver(c Config, source Source) *Receiver {
	return &Receiver{tuner: tuner{Config: c, source: source}, demodulators: map[int]*modem.Demodulator{}}
}

// Receive implements [radio.Receiver].
func (r *Receiver) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	b, err := r.band(span)
	if err != nil {
		return radio.Frame{}, false, err
	}
	d := r.demodulators[span.Band]
	if d == nil {
		if d, err = modem.NewDemodulator(r.modem(b), r.keep); err != nil {
			return radio.Frame{}, false, err
		}
		r.demodulators[span.Band] = d
	}
	samples, err := r.capture(span.Band, r.start(span)-r.Slack, int((span.Length+2*r.Slack).Seconds()*float64(r.Rate)))
	if err != nil {
		return radio.Frame{}, false, err
	}
	r.link, r.found = link, false
	d.Write(samples)
	d.Flush()
	return r.frame, r.found, nil
}

func (r *Receiver) keep(got modem.Reception) {
	if got.Link == r.link {
		r.found, r.frame = true, radio.Frame{Link: got.Link, Sequence: got.Sequence, Payload: append(r.frame.Payload[:0], got.Payload...)}
	}
}
