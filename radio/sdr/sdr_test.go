package sdr_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crnode/radio"
	"crnode/radio/air"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }

func TestEveryBandLiesInItsCapture(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var bands []sdr.Band
		for edge, n := 400*unit.MHz, rapid.IntRange(1, 8).Draw(t, "bands"); len(bands) < n; {
			width := unit.Hertz(rapid.IntRange(10, 3000).Draw(t, "width")) * unit.KHz
			edge += width + unit.Hertz(rapid.IntRange(0, 2000).Draw(t, "gap"))*unit.KHz
			bands = append(bands, sdr.Band{Frequency: edge - width/2, Width: width})
		}
		l := testenv.Must(sdr.NewLayout(bands, 0))
		for _, b := range l.Bands {
			// A band leaves the flat 80% of its capture only to keep clear of the centre.
			offset, part := math.Abs(float64(b.Frequency-b.Center)), 0.8
			if offset > float64(b.Width)/2 {
				part = 0.84
			}
			if offset+float64(b.Width)/2 > part/2*float64(l.Rate)+1 {
				t.Fatalf("%+v", l)
			}
		}
		if first, last := bands[0], bands[len(bands)-1]; last.Frequency-first.Frequency+(last.Width+first.Width)/2 <= 1.9*unit.MHz && l.Captures() > 1 {
			t.Fatalf("a dongle could hold them all: %+v", l)
		}
	})
}

func TestTheOscillatorLiesBesideALoneBand(t *testing.T) {
	// Between these no rate of a dongle's has room, and a dongle can still hear the band.
	const crowdedFrom, crowdedTo = 961 * unit.KHz, 1500 * unit.KHz
	for width := 5 * unit.KHz; width < 10*unit.MHz; width += 5 * unit.KHz {
		l := testenv.Must(sdr.NewLayout([]sdr.Band{{Frequency: 868 * unit.MHz, Width: width}}, 0))
		inside := math.Abs(float64(l.Bands[0].Center-868*unit.MHz)) < float64(width)/2
		if inside != (width >= crowdedFrom && width <= crowdedTo) || inside != (len(l.Spurred()) == 1) {
			t.Fatalf("%+v, with %d bands said to hold the centre", l, len(l.Spurred()))
		}
	}
}

func TestALongerSensingTimeForcesAFasterScheme(t *testing.T) {
	var schemes []modem.Scheme
	for airtime := 40 * time.Millisecond; ; airtime -= 100 * time.Microsecond {
		scheme, err := sdr.Adapt(128, 100*unit.KHz, airtime)
		if err != nil {
			if len(schemes) != 11 || !strings.Contains(err.Error(), "widen the band to 102kHz; or send at most 992 bits") {
				t.Errorf("after %v: %v", schemes, err)
			}
			return
		}
		if symbols := airtime.Seconds() * 80e3; float64(scheme.Symbols(128)) > symbols+1e-6 || (scheme > 0 && float64((scheme-1).Symbols(128)) < symbols-1e-6) {
			t.Fatalf("%v is not the sturdiest for %v", scheme, airtime)
		}
		if len(schemes) == 0 || scheme != schemes[len(schemes)-1] {
			schemes = append(schemes, scheme)
		}
	}
}

// counting counts retunes.
type counting struct {
	*air.Device
	tunes int
}

func (c *counting) Tune(center unit.Hertz) (time.Duration, error) {
	c.tunes++
	return c.Device.Tune(center)
}

func network(flaws air.Flaws, frequencies ...unit.Hertz) (sdr.Config, func() *air.Device, func(sdr.Source) *sdr.Sensor) {
	const noise = 1e-10
	var bands []sdr.Band
	for _, f := range frequencies {
		bands = append(bands, sdr.Band{Frequency: f, Width: 100 * unit.KHz})
	}
	c := sdr.Config{Slot: 20 * time.Millisecond, Layout: testenv.Must(sdr.NewLayout(bands, 0))}
	a := air.New(air.Config{Noise: noise, Path: func(_, _ int, _ unit.Hertz) air.Path { return air.Path{Gain: -20} }})
	judge := func(_ int, m *sensing.Meter) (sdr.Judge, error) {
		return sensing.Detector{Meter: m, Threshold: sensing.WhiteFloor(m, noise*100e3).Threshold(1e-9)}, nil
	}
	return c, func() *air.Device { return a.NewDevice(c.Rate, flaws) }, func(s sdr.Source) *sdr.Sensor { return sdr.NewSensor(c, s, judge) }
}

func TestBandsOfOneCaptureNeedNoRetuneAndCollisionsComeFromTheSamples(t *testing.T) {
	c, device, newSensor := network(air.Flaws{}, 868.1e6, 868.2e6, 868.5e6)
	source := &counting{Device: device()}
	sensor, receiver := newSensor(source), sdr.NewReceiver(c, device())
	for link, band := range []int{0, 1, 1} {
		frame := radio.Frame{Link: link, Payload: []byte(strings.Repeat(fmt.Sprint(link), 128))}
		if err := sdr.NewTransmitter(c, device()).Transmit(radio.Span{Band: band, Length: 12 * time.Millisecond}, frame); err != nil {
			t.Fatal(err)
		}
	}
	for band, want := range []bool{true, true, false} {
		if busy := testenv.Must(sensor.Sense(radio.Span{Band: band, Length: time.Millisecond})); busy != want || source.tunes != 1 {
			t.Errorf("band %d: busy is %v after %d tunes", band, busy, source.tunes)
		}
	}
	for link, band := range []int{0, 1, 1, 0} {
		if frame, ok, err := receiver.Receive(radio.Span{Band: band, Length: 12 * time.Millisecond}, link); err != nil || ok != (link == 0) || (ok && frame.Payload[127] != '0') {
			t.Errorf("link %d on band %d: %v, %v", link, band, ok, err)
		}
	}
}

func TestStaleSamplesAreNeverFree(t *testing.T) {
	c, device, newSensor := network(air.Flaws{Retune: 50 * time.Millisecond}, 433e6, 868e6)
	sensor, primary := newSensor(device()), sdr.NewTransmitter(c, device())
	for slot, want := range []error{nil, radio.ErrStale, radio.ErrStale, nil} {
		span := radio.Span{Slot: radio.Slot(slot), Band: 1, Length: c.Slot}
		if err := primary.Transmit(span, radio.Frame{}); err != nil {
			t.Fatal(err)
		}
		span.Band, span.Length = min(slot, 1), time.Millisecond
		if busy, err := sensor.Sense(span); busy != (slot > 0) || !errors.Is(err, want) {
			t.Errorf("slot %d: %v, %v", slot, busy, err)
		}
	}
}
