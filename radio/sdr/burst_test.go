package sdr_test

import (
	"testing"
	"time"

	"crnode/radio"
	"crnode/radio/air"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/test/testenv"
	"crnode/unit"
)

// steadyLink is two radios with an SNR between them, of which the sender's crystal is off.
type steadyLink struct {
	tx   *sdr.Transmitter
	rx   *sdr.Receiver
	slot radio.Slot
}

const steadySlot = 100 * time.Millisecond

func newSteadyLink(f modem.Format, snr unit.Decibel, ppm float64) *steadyLink {
	const width, noise = 25 * unit.KHz, 1e-9
	layout := testenv.Must(sdr.NewLayout([]sdr.Band{{Frequency: 868 * unit.MHz, Width: width}, {Frequency: 433 * unit.MHz, Width: width}}, 0))
	gain := snr + unit.Decibels(noise*float64(width)/(modem.Level*modem.Level))
	a := air.New(air.Config{Noise: noise, Path: func(int, int, unit.Hertz) air.Path { return air.Path{Gain: gain} }})
	c := sdr.Config{Slot: 2 * steadySlot, Layout: layout, Format: f}
	return &steadyLink{
		tx: sdr.NewTransmitter(c, a.NewDevice(layout.Rate, air.Flaws{CrystalPPM: ppm})),
		rx: sdr.NewReceiver(c, a.NewDevice(layout.Rate, air.Flaws{})),
	}
}

// send returns what the receiver makes of so many packets of 64 bytes.
func (l *steadyLink) send(band, packets int) radio.Burst {
	l.slot++
	span, frames := radio.Span{Slot: l.slot, Band: band, Length: steadySlot}, make([]radio.Frame, packets)
	for i := range frames {
		frames[i] = radio.Frame{Sequence: uint32(i), Payload: make([]byte, 64)}
	}
	testenv.Must(l.tx.TransmitBurst(span, frames))
	burst, _, err := l.rx.ReceiveBurst(span, 0)
	return testenv.Must(burst, err)
}

func TestAReceiverFindsACheapCrystalAndRemembersIt(t *testing.T) {
	for _, f := range []modem.Format{modem.Frame1, modem.Frame2} {
		for _, ppm := range []float64{-100, 37, 100} {
			l := newSteadyLink(f, 10, ppm)
			for len(l.send(0, 1).Frames) == 0 {
				if l.slot == 2 {
					t.Fatalf("%v at %g ppm is not found", f, ppm)
				}
			}
			for _, band := range []int{0, 1, 0, 1} {
				if len(l.send(band, 1).Frames) != 1 {
					t.Errorf("%v at %g ppm is lost on band %d", f, ppm, band)
				}
			}
			heard, _ := l.rx.Reception(0)
			testenv.Near(t, "the crystal", heard.PPM, ppm, 0.05)
			testenv.Near(t, "the offset", heard.Offset, unit.Hertz(433*ppm), 20)
		}
	}
}

func TestTheRoomIsWhatGetsThrough(t *testing.T) {
	for _, c := range []struct {
		snr     unit.Decibel
		reserve time.Duration
	}{{7.5, 0}, {12.5, 0}, {17.5, 0}, {12.5, 30 * time.Millisecond}} {
		l := newSteadyLink(modem.Frame2, c.snr, 0)
		l.tx.Reserve = c.reserve
		room := 1
		for range 6 {
			room = l.send(0, room).Room
		}
		if fits, more := len(l.send(0, room).Frames), len(l.send(0, room+1).Frames); room < 2 || fits != room || more >= room {
			t.Errorf("%+v: there is room for %d; of so many %d arrive, and of one more %d", c, room, fits, more)
		}
	}
}
