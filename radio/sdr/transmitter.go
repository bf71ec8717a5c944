package sdr

import (
	"fmt"
	"math"
	"sort"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/unit"
)

func symbolsIn(airtime time.Duration, width unit.Hertz) int {
	return int(min(math.MaxInt32, airtime.Seconds()*float64(modem.SymbolRate(width))+1e-6))
}

// Adapt is [AdaptBurst] for one packet in [modem.Frame1].
func Adapt(payload int, width unit.Hertz, airtime time.Duration) (modem.Scheme, error) {
	return AdaptBurst(modem.Frame1, payload, 1, width, airtime)
}

// MostPackets is the number that fit the airtime inside the band in the fastest scheme, up to a limit. It is 1 even
// if none does.
func MostPackets(f modem.Format, payload, limit int, width unit.Hertz, airtime time.Duration) int {
	return 1 + sort.Search(limit-1, func(more int) bool {
		_, fits := f.Fit(payload, more+2, symbolsIn(airtime, width))
		return !fits
	})
}

// AdaptBurst returns the sturdiest scheme in which a whole burst of so many packets fits the airtime inside the
// band. If there is none, the error says what would make one fit.
func AdaptBurst(f modem.Format, payload, packets int, width unit.Hertz, airtime time.Duration) (modem.Scheme, error) {
	symbols := symbolsIn(airtime, width)
	scheme, ok := f.Fit(payload, packets, symbols)
	if ok {
		return scheme, nil
	}
	needed := float64(f.Symbols(scheme, payload, packets)) / float64(modem.SymbolRate(width))
	advice := fmt.Sprintf("leave %v to send in, by a longer slot or less sensing and guard; or widen the band to %v",
		time.Duration(math.Ceil(needed*1e5))*10*time.Microsecond,
		unit.Hertz(math.Ceil(float64(width/unit.KHz)*needed/airtime.Seconds()))*unit.KHz)
	for smaller := payload; smaller > 0; smaller-- {
		if f.Symbols(scheme, smaller, packets) <= symbols {
			advice += fmt.Sprintf("; or send at most %d bits", 8*smaller*packets)
			break
		}
	}
	return scheme, fmt.Errorf("%d bits do not fit %v on a band %v wide, even as %v: %s",
		8*payload*packets, airtime, width, scheme, advice)
}

// Transmitter implements [radio.Transmitter] and [radio.BurstTransmitter] with the modem.
type Transmitter struct {
	// Fill makes each burst last its whole span, as a primary's does in the model. With rounds a secondary's must too,
	// or those who listen later would take its band for unused.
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

// Transmit implements [radio.Transmitter].
func (t *Transmitter) Transmit(span radio.Span, frame radio.Frame) error {
	_, err := t.TransmitBurst(span, []radio.Frame{frame})
	return err
}

// TransmitBurst implements [radio.BurstTransmitter]. The burst begins with the span, or later if it still ends in time.
func (t *Transmitter) TransmitBurst(span radio.Span, frames []radio.Frame) (sent int, err error) {
	b, err := t.config.band(span)
	if err != nil {
		return 0, err
	}
	size, airtime := len(frames[0].Payload), span.Length-t.Reserve
	frames = frames[:MostPackets(t.config.Format, size, len(frames), b.Width, airtime)]
	scheme, err := AdaptBurst(t.config.Format, size, len(frames), b.Width, airtime)
	if err != nil {
		return 0, err
	}
	m, err := t.modulator(span.Band)
	if err != nil {
		return 0, err
	}
	least := 0
	if t.Fill {
		least = symbolsIn(airtime, b.Width)
	}
	samples, err := m.BurstOf(scheme, frames, least)
	if err != nil {
		return 0, err
	}
	return len(frames), t.send(span, samples)
}

// Occupy fills a span of any length with the modem's signal, which begins as a frame's does and is cut off at the end.
func (t *Transmitter) Occupy(span radio.Span, frame radio.Frame) error {
	b, err := t.config.band(span)
	if err != nil {
		return err
	}
	m, err := t.modulator(span.Band)
	if err != nil {
		return err
	}
	frame.Payload = nil
	samples, err := m.Burst(modem.QPSK12, frame, symbolsIn(span.Length, b.Width))
	samples = samples[:min(len(samples), int(span.Length.Seconds()*float64(t.config.Rate)))]
	if len(samples) == 0 {
		return err
	}
	// It fades out over two symbols, since a sudden end would spread into the next band.
	fade := min(len(samples), int(2*t.config.modem(b).SamplesPerSymbol))
	for i := range fade {
		samples[len(samples)-1-i] *= complex(float32(i)/float32(fade), 0)
	}
	return t.send(span, samples)
}

func (t *Transmitter) modulator(band int) (m *modem.Modulator, err error) {
	if m = t.modulators[band]; m == nil {
		m, err = modem.NewModulator(t.config.modem(t.config.Bands[band]))
		t.modulators[band] = m
	}
	return m, err
}

func (t *Transmitter) send(span radio.Span, samples []complex64) error {
	b := t.config.Bands[span.Band]
	burst := iq.Burst{Samples: samples, Rate: t.config.Rate, Center: b.Center, Low: b.low(), High: b.high(), At: t.config.start(span)}
	burst.Latest = burst.At + span.Length + t.config.Slack - iq.Span(len(samples), burst.Rate)
	return t.sink.Send(burst)
}
