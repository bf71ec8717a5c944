package sdr_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

const (
	dongleRate      = 64 * unit.KHz
	block, retuning = 64 * time.Millisecond, 50 * time.Millisecond
	// Samples are placed to within the promptest delivery's delay, and the jitter that passes for none.
	placing = 3 * time.Millisecond
)

// dongle delivers blocks late and unmarked. Each sample holds the time at which it was taken, in
// milliseconds, and its centre, in megahertz.
type dongle struct {
	start time.Time
	ppm   float64
	rng   *rand.Rand
	count int

	mu      sync.Mutex
	centres []retune
	lose    int           // blocks
	stall   time.Duration // before the next block
	closed  bool
}

type retune struct {
	from   time.Duration
	center unit.Hertz
}

func (d *dongle) now() time.Duration { return time.Since(d.start) }

func (d *dongle) change(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

func (d *dongle) Tune(center unit.Hertz) error {
	d.change(func() { d.centres = append(d.centres, retune{d.now() + retuning, center}) })
	return nil
}

func (d *dongle) Close() error {
	d.change(func() { d.closed = true })
	return nil
}

func (d *dongle) Read(dst []complex64) (n int, err error) {
	n, rate := int(block.Seconds()*float64(dongleRate)), dongleRate*unit.Hertz(1+d.ppm*1e-6)
	var stall time.Duration
	d.change(func() { d.count, stall, d.lose, d.stall = d.count+d.lose*n, d.stall, 0, 0 })
	time.Sleep(max(0, iq.Span(d.count+n, rate)-d.now()) + stall + time.Duration(d.rng.Int64N(int64(time.Millisecond))))
	d.change(func() {
		for i := range n {
			at := iq.Span(d.count+i, rate)
			for len(d.centres) > 1 && d.centres[1].from <= at {
				d.centres = d.centres[1:]
			}
			dst[i] = complex(float32(at.Seconds()*1e3), float32(d.centres[0].center/unit.MHz))
		}
		d.count += n
		if d.closed {
			err = io.ErrClosedPipe
		}
	})
	return n, err
}

// bench is a sensor on a dongle, which fails the test on any window from another band or time.
type bench struct {
	*testing.T
	*dongle
	*sdr.Stream
	sensor *sdr.Sensor
	span   radio.Span
}

var hopping = sdr.Config{Slot: 200 * time.Millisecond, Layout: sdr.Layout{Rate: dongleRate, Bands: []sdr.Band{
	{Frequency: 433 * unit.MHz, Center: 433 * unit.MHz}, {Frequency: 868 * unit.MHz, Center: 868 * unit.MHz},
}}}

func newBench(t *testing.T, ppm float64) *bench {
	b := &bench{T: t, dongle: &dongle{start: time.Now(), ppm: ppm, rng: rand.New(rand.NewPCG(1, 2)), centres: []retune{{0, 433 * unit.MHz}}}}
	b.Stream = sdr.NewStream(b.dongle, sdr.StreamConfig{Rate: dongleRate, Center: 433 * unit.MHz, Settling: retuning + placing, Keep: time.Second, Now: b.now})
	t.Cleanup(func() { _ = b.Stream.Close() })
	b.sensor = sdr.NewSensor(hopping, b, func(int, *sensing.Meter) (sdr.Judge, error) { return b, nil })
	b.sense(10, 0)
	return b
}

func (b *bench) Tune(center unit.Hertz) (time.Duration, error) { return b.Stream.Tune(center) }

func (b *bench) Capture(dst []complex64, at time.Duration) error {
	return b.Stream.Capture(dst, at, b.now()+block+placing)
}

func (b *bench) Decide(window []complex64) sensing.Decision {
	for i, s := range window {
		off := time.Duration(float64(real(s))*1e6) - time.Duration(b.span.Slot)*hopping.Slot - iq.Span(i, dongleRate)
		if unit.Hertz(imag(s))*unit.MHz != hopping.Bands[b.span.Band].Center || off.Abs() > placing {
			b.Fatalf("%+v was judged on a sample from %g MHz that is %v off", b.span, imag(s), off)
		}
	}
	return sensing.Decision{Threshold: 1}
}

// sense goes through slots on a band, and counts those that were fresh.
func (b *bench) sense(slots, band int) (fresh int) {
	for range slots {
		b.span = radio.Span{Slot: b.span.Slot + 1, Band: band, Length: 5 * time.Millisecond}
		time.Sleep(time.Duration(b.span.Slot)*hopping.Slot + b.span.Length - b.now())
		if busy, err := b.sensor.Sense(b.span); err == nil {
			fresh++
		} else if !busy || !errors.Is(err, radio.ErrStale) {
			b.Fatalf("busy is %t with the error %v", busy, err)
		}
	}
	return fresh
}

func TestAHoppingNodeNeverJudgesAnotherBand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, 30)
		for hop := range 400 {
			// The retune comes anywhere from the last decision to the slot's start.
			ahead, band := time.Duration(hop%120)*time.Millisecond, (hop+1)%2
			time.Sleep(time.Duration(b.span.Slot+1)*hopping.Slot - ahead - b.now())
			if err := b.sensor.Prepare(band); err != nil {
				t.Fatal(err)
			}
			if fresh := b.sense(1, band) == 1; fresh != (ahead >= retuning+placing) {
				t.Fatalf("with a retune %v ahead, fresh is %t", ahead, fresh)
			}
		}
	})
}

func TestDriftIsFollowed(t *testing.T) {
	for _, ppm := range []float64{-100, 100} {
		synctest.Test(t, func(t *testing.T) {
			// Unfollowed, it would come to 30 ms.
			b := newBench(t, ppm)
			fresh := b.sense(1500, 0)
			if h, _ := b.Health(); fresh != 1500 || h.Gaps != 0 || (h.Latency-block).Abs() > placing {
				t.Errorf("at %g ppm, %d slots are fresh: %+v", ppm, fresh, h)
			}
		})
	}
}

func TestLossAndBacklogCostSlotsAndThenHeal(t *testing.T) {
	for name, c := range map[string]struct {
		lose  int
		stall time.Duration
	}{"one block lost": {lose: 1}, "many lost": {lose: 30}, "backlog": {stall: 2 * time.Second}, "both": {2, time.Second}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b := newBench(t, 0)
				b.change(func() { b.lose, b.stall = c.lose, c.stall })
				during, after := b.sense(20, 0), b.sense(20, 0)
				h, _ := b.Health()
				if during == 20 || after != 20 || h.Gaps != min(1, c.lose) || (h.Lost-time.Duration(c.lose)*block).Abs() > placing {
					t.Errorf("%d and then %d of 20 slots are fresh: %+v", during, after, h)
				}
			})
		})
	}
}
