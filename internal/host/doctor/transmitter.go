package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"

	"crnode/internal/clock"
	"crnode/internal/dsp"
	"crnode/internal/host/rig"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/unit"
)

const (
	// A measurement sends so many marks, and needs to hear leastHeard. It gives up if it hears none of the firstTries.
	marks, leastHeard, firstTries = 20, 12, 3
	// A mark is looked for near the delay of the one before, and then from earliest to latest around its time.
	near, earliest, latest = 30 * time.Millisecond, -300 * time.Millisecond, 1200 * time.Millisecond
	// receiverError is how much later than they are a receiver's samples may seem. They never seem earlier.
	receiverError = 2 * time.Millisecond
)

// Transmitter is what was measured of one.
type Transmitter struct {
	rig.Transmission
	Timed   bool       `json:"timed"`
	Antenna iq.Antenna `json:"antenna,omitzero"`
	// Of so many marks Heard were heard, Seen after they were written or, if Timed, after the time that they were given.
	Sent  int      `json:"sent"`
	Heard int      `json:"heard"`
	Seen  iq.Delay `json:"seen"`
	// Frequency is their band's.
	Frequency unit.Hertz `json:"frequency_hz"`
}

// PPM is how fast the transmitter's crystal is, if the receiver's is right.
func (t *Transmitter) PPM() float64 { return float64(t.Offset/t.Frequency) * 1e6 }

// marker sends marks, which are frames with random bytes in them, and finds them in a receiver's samples.
type marker struct {
	outlet *rig.Outlet
	stream *sdr.Stream
	// sent and heard are the band in the transmitter's capture and in the receiver's.
	sent, heard sdr.Band
	rate        unit.Hertz
	modulator   *modem.Modulator
	samples     []complex64
	// idle is when the next mark can be written without having to wait behind the last.
	idle time.Duration
}

// sighting is a mark that was heard.
type sighting struct {
	at     time.Duration
	offset unit.Hertz
}

func measureTransmitter(outlet *rig.Outlet, stream *sdr.Stream, layout sdr.Layout) (t *Transmitter, err error) {
	band, p := outlet.Bands[0], outlet.Punctuality()
	m := &marker{outlet: outlet, stream: stream, sent: outlet.Layout.Bands[band], heard: layout.Bands[band], rate: layout.Rate}
	if m.modulator, err = modem.NewModulator(m.modemAt(m.sent.Frequency - m.sent.Center)); err != nil {
		return nil, err
	}
	if _, err := stream.Tune(m.heard.Center); err != nil {
		return nil, err
	}
	time.Sleep(longestRetune - earliest)
	t = &Transmitter{Transmission: rig.Transmission{Sink: outlet.Address, Rate: p.Rate}, Timed: p.Timed, Frequency: m.sent.Frequency}
	t.Antenna = outlet.Antenna()
	var delays []time.Duration
	var offsets []unit.Hertz
	for delay := time.Duration(0); t.Sent < marks && (t.Sent < firstTries || len(delays) > 0); t.Sent++ {
		frame, at, length, err := m.send(uint32(t.Sent))
		if err != nil {
			return nil, err
		}
		seen, found, err := m.find(frame, at+delay-near, at+delay+near+length, length)
		if err == nil && !found {
			seen, found, err = m.find(frame, at+earliest, at+latest+length, length)
		}
		if err != nil {
			return nil, err
		}
		if found {
			delay = seen.at - at
			delays, offsets = append(delays, delay), append(offsets, seen.offset)
		}
	}
	t.Heard = len(delays)
	if t.Heard < leastHeard {
		return nil, fmt.Errorf("%d of its %d marked bursts were heard on %v: check the cable, and raise its gain. "+
			"A device that claims a clock and ignores it needs untimed=true", t.Heard, t.Sent, t.Frequency)
	}
	slices.Sort(offsets)
	t.Offset = unit.Hertz(math.Round(float64(offsets[len(offsets)/2])))
	t.Seen = iq.Delay{Least: slices.Min(delays), Most: slices.Max(delays)}
	return t, t.conclude(p)
}

// conclude turns what was seen into bounds that a node can rely on.
func (t *Transmitter) conclude(p iq.Punctuality) error {
	spread := t.Seen.Most - t.Seen.Least
	switch {
	case t.Timed && t.Seen.Least > -receiverError-p.Spread && t.Seen.Most < receiverError+p.Spread:
		return nil
	case t.Timed && spread > 2*(receiverError+p.Spread):
		return fmt.Errorf("its bursts aired %v to %v after the times that it was given, so it does not keep them: "+
			"add untimed=true and measure again",
			t.Seen.Least.Round(time.Millisecond), t.Seen.Most.Round(time.Millisecond))
	}
	// So few marks do not reach the ends of their range.
	margin := 4 * spread / time.Duration(t.Heard)
	t.Delay = &iq.Delay{Least: t.Seen.Least - margin - receiverError, Most: t.Seen.Most + margin}
	if !t.Timed {
		t.Delay.Least, t.Delay.Most = max(0, t.Delay.Least), max(0, t.Delay.Most)
	}
	return nil
}

func (m *marker) modemAt(offset unit.Hertz) modem.Config {
	return modem.Config{SamplesPerSymbol: float64(m.rate / modem.SymbolRate(m.sent.Width)), Offset: float64(offset / m.rate)}
}

// send returns a mark, the time from which its delay counts, and its length.
func (m *marker) send(number uint32) (frame radio.Frame, at, length time.Duration, err error) {
	const notice, mostRefusals = 20 * time.Millisecond, 30
	frame = radio.Frame{Sequence: number, Payload: fmt.Appendf(nil, "%016x", rand.Uint64())}
	samples, err := m.modulator.Burst(modem.BPSK12, frame, 0)
	if err != nil {
		return frame, 0, 0, err
	}
	b := iq.Burst{
		Samples: samples,
		Rate:    m.rate,
		Center:  m.sent.Center,
		Low:     m.sent.Frequency - m.sent.Width/2,
		High:    m.sent.Frequency + m.sent.Width/2,
	}
	length = iq.Span(len(samples), m.rate)
	for refusals := 0; ; time.Sleep(100 * time.Millisecond) {
		// The notice varies, so that the marks meet a device's buffers at every phase, and an ignored time shows.
		b.At = max(clock.Steady(), m.idle) + m.outlet.Delay().Least + notice + rand.N(2*notice)
		b.Latest = b.At + m.outlet.Delay().Most + latest
		err = m.outlet.Send(b, length)
		if err == nil {
			at = b.At - m.outlet.Delay().Least
			m.idle = at + length + m.outlet.Punctuality().Padding
			return frame, at, length, nil
		}
		if errors.Is(err, radio.ErrDuty) {
			continue
		}
		refusals++
		if refusals == mostRefusals || !errors.Is(err, radio.ErrLate) {
			return frame, 0, 0, fmt.Errorf("it takes no burst: %w", err)
		}
	}
}

// find looks for a mark of a length between two times. It may be anywhere in the capture.
func (m *marker) find(mark radio.Frame, from, to, length time.Duration) (seen sighting, found bool, err error) {
	m.samples = dsp.Resize(m.samples, int((to-from).Seconds()*float64(m.rate)))
	if err := m.stream.Capture(m.samples, from, to+2*time.Second); errors.Is(err, radio.ErrStale) {
		return seen, false, nil
	} else if err != nil {
		return seen, false, err
	}
	sum, _ := dsp.Moments(m.samples)
	dsp.Shift(m.samples, m.samples, -complex64(sum/complex(float64(len(m.samples)), 0)))
	count := int(length.Seconds() * float64(m.rate))
	start := loudest(m.samples, count)
	offset := m.rate * meanFrequency(m.samples[start:][:count])
	first := max(0, start-count)
	demodulator, err := modem.NewDemodulator(m.modemAt(0), func(got modem.Reception) {
		if bytes.Equal(got.Payload, mark.Payload) {
			found = true
			seen.at = from + iq.Span(first+int(got.Sample), m.rate)
			seen.offset = m.heard.Center + offset + unit.Hertz(got.FrequencyError)*modem.SymbolRate(m.sent.Width) - m.sent.Frequency
		}
	})
	if err != nil {
		return seen, false, err
	}
	around := m.samples[first:min(len(m.samples), start+2*count)]
	dsp.Mix(around, around, 1, float64(-offset/m.rate))
	demodulator.Write(around)
	demodulator.Flush()
	return seen, found, nil
}

// loudest is where the stretch of so many samples with the most energy begins.
func loudest(samples []complex64, count int) (start int) {
	var energy, most float64
	for i, s := range samples {
		energy += float64(dsp.Norm(s))
		if i >= count {
			energy -= float64(dsp.Norm(samples[i-count]))
		}
		if i >= count-1 && energy > most {
			start, most = i-count+1, energy
		}
	}
	return start
}

// meanFrequency is in cycles a sample. White noise does not move it.
func meanFrequency(samples []complex64) unit.Hertz {
	var turn complex128
	for i := 1; i < len(samples); i++ {
		turn += complex128(samples[i]) * cmplx.Conj(complex128(samples[i-1]))
	}
	return unit.Hertz(cmplx.Phase(turn) / (2 * math.Pi))
}
