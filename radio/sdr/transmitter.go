package sdr

import (
	"fmt"
	"math"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/unit"
)

func symbolsIn(airtime time.Duration, width unit.Hertz) int {
	return int(min(math.MaxInt32, airtime.Seconds()*float64(modem.SymbolRate(width))+1e-6))
}

// Adapt is the rate adaptation: the sturdiest scheme whose whole burst fits the airtime inside the
// band. If there is none, the error says what would make one fit.
func Adapt(payload int, width unit.Hertz, airtime time.Duration) (modem.Scheme, error) {
	symbols := symbolsIn(airtime, width)
	scheme, ok := modem.Fit(payload, symbols)
	if ok {
		return scheme, nil
	}
	needed := float64(scheme.Symbols(payload)) / float64(modem.SymbolRate(width))
	advice := fmt.Sprintf("leave %v to send in, by a longer slot or less sensing and guard; or widen the band to %v",
		time.Duration(math.Ceil(needed*1e5))*10*time.Microsecond, unit.Hertz(math.Ceil(float64(width/unit.KHz)*needed/airtime.Seconds()))*unit.KHz)
	for smaller := payload; smaller > 0; smaller-- {
		if scheme.Symbols(smaller) <= symbols {
			advice += fmt.Sprintf("; or send at most %d bits", 8*smaller)
			break
		}
	}
	return scheme, fmt.Errorf("%d bits do not fit %v on a band %v wide, even as %v: %s", 8*payload, airtime, width, scheme, advice)
}

// Transmitter implements [radio.Transmitter] with the modem.
type Transmitter struct {
	// Fill makes each burst last its whole span, as a primary's does in the model.
	Fill bool
	// Reserve is how much shorter than its span each burst is, for a sink that cannot begin on time.
	Reserve time.Duration

	config     Config
	sink       Sink
	modulators map[int]*modem.Modulator
}

// NewTransmitter returns a transmitter that sends through a sink.
func NewTransmitter(c Config, sink Sink) *Transmitter {
	return &Transmitter{config: c, sink: sink, modulators: map[int]*modem.Modulator{}}
}

// Transmit implements [radio.Transmitter]. The burst begins with the span, or later if it still ends in time.
func (t *Transmitter) Transmit(span radio.Span, frame radio.Frame) error {
	b, err := t.config.band(span)
	if err != nil {
		return err
	}
	scheme, err := Adapt(len(frame.Payload), b.Width, span.Length-t.Reserve)
	if err != nil {
		return err
	}
	m := t.modulators[span.Band]
	if m == nil {
		if m, err = modem.NewModulator(t.config.modem(b)); err != nil {
			return err
		}
		t.modulators[span.Band] = m
	}
	least := 0
	if t.Fill {
		least = symbolsIn(span.Length-t.Reserve, b.Width)
	}
	samples, err := m.Burst(scheme, frame, least)
	if err != nil {
		return err
	}
	burst := iq.Burst{Samples: samples, Rate: t.config.Rate, Center: b.Center, Low: b.low(), High: b.high(), At: t.config.start(span)}
	burst.Latest = burst.At + span.Length + t.config.Slack - iq.Span(len(samples), burst.Rate)
	return t.sink.Send(burst)
}
