package doctor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"crnode/hw"
	"crnode/internal/host/rig"
	"crnode/internal/offline/scan"
	"crnode/mac"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// Device is what was measured of one, and the slot that it suggests.
type Device struct {
	rig.Calibration
	Rate unit.Hertz `json:"sample_rate_hz"`
	// Gaps and Lost are over the time Observed.
	Gaps     int           `json:"gaps"`
	Lost     time.Duration `json:"lost_ns"`
	Observed time.Duration `json:"observed_ns"`
	Warnings []string      `json:"warnings"`

	Slot    time.Duration `json:"recommended_slot_ns"`
	Sensing time.Duration `json:"recommended_sensing_ns"`
	Guard   time.Duration `json:"recommended_guard_ns"`
}

// Measure examines a receiver on a layout's bands, with windows of tau, listening to each for a time.
func Measure(address string, layout sdr.Layout, tau, listen, timerJitter time.Duration) (*Device, error) {
	// With no settling time the stream shows what a retune really does.
	stream, err := rig.OpenStream(address, layout.Rate, layout.Bands[0].Center, 0, 2*time.Second)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	d, start := &Device{Calibration: rig.Calibration{Version: rig.CalibrationVersion, Source: address}, Rate: layout.Rate, Warnings: []string{}}, time.Now()
	for band, b := range layout.Bands {
		meter, err := layout.Meter(band, tau)
		if err == nil {
			err = d.measureFloor(stream, b, meter, listen)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", address, err)
		}
	}
	if d.Retune, err = measureRetune(stream, layout); err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	} else if d.Retune == 0 {
		d.Warnings = append(d.Warnings, fmt.Sprintf("two captures look alike, so a retune cannot be seen; %v is assumed. A carrier in one of them would show it", hw.Settling))
	}
	health, err := stream.Health()
	d.Latency, d.Gaps, d.Lost, d.Observed = health.Latency, health.Gaps, health.Lost, time.Since(start)
	if d.Gaps > 0 {
		d.Warnings = append(d.Warnings, "samples were lost: lower the sample rate, or give the device a USB bus or a link of its own")
	}
	d.recommend(tau, timerJitter)
	return d, err
}

func (d *Device) measureFloor(stream *sdr.Stream, b sdr.Band, m *sensing.Meter, listen time.Duration) error {
	if _, err := stream.Tune(b.Center); err != nil {
		return err
	}
	time.Sleep(longestRetune)
	const falseAlarm, mostWindows = 0.01, 1 << 16
	detector, tau := sensing.NewAdaptive(m, falseAlarm), m.Band().Window
	var readings []sensing.Reading
	err := rig.Listen(stream, b.Center, m, max(32, min(mostWindows, int(listen/tau))), func(w []complex64) {
		readings = append(readings, detector.Observe(w, time.Duration(len(readings))*tau))
	})
	detector.Settle()
	floor, remarks := scan.SetupOf(m, b.Frequency).Measure(detector, readings, falseAlarm)
	for _, warning := range append(detector.Warnings(), remarks...) {
		d.Warnings = append(d.Warnings, fmt.Sprintf("at %v %s", b.Frequency, warning))
	}
	if floor.Valid() {
		d.Floors = append(d.Floors, floor)
	}
	return err
}

const longestRetune = 300 * time.Millisecond

// measureRetune hops between two captures and sees how long the level takes to become the new one's. It
// returns zero if their levels are too alike to tell.
func measureRetune(stream *sdr.Stream, layout sdr.Layout) (longest time.Duration, err error) {
	const hops, step, apart, visible = 4, 2 * time.Millisecond, 10 * unit.MHz, unit.Decibel(2)
	centres := [2]unit.Hertz{layout.Bands[len(layout.Bands)-1].Center, layout.Bands[0].Center}
	if centres[0] == centres[1] {
		centres[1] += apart
	}
	meter, err := sensing.NewMeter(sensing.Band{Rate: layout.Rate, Window: step})
	if err != nil {
		return 0, err
	}
	var old float64
	for hop := range hops + 1 {
		var powers []float64
		// The first window is only a little later than the retune.
		if err := rig.Listen(stream, centres[hop%2], meter, int((longestRetune+100*time.Millisecond)/step), func(w []complex64) {
			powers = append(powers, float64(unit.Decibels(meter.Power(w))))
		}); err != nil {
			return 0, err
		}
		tail := slices.Sorted(slices.Values(powers[longestRetune/step:]))
		now := tail[len(tail)/2]
		if hop > 0 && math.Abs(now-old) > float64(visible) {
			longest = max(longest, time.Duration(changePoint(powers, old, now)+1)*step)
		}
		old = now
	}
	return longest, nil
}

// changePoint is the index that best parts the levels into some like old and then some like now.
func changePoint(levels []float64, old, now float64) (best int) {
	score, highest := 0, 0
	for i, level := range levels {
		score--
		if math.Abs(level-old) < math.Abs(level-now) {
			score += 2
		}
		if score > highest {
			best, highest = i+1, score
		}
	}
	return best
}

// recommend picks a τ that finds a primary as strong as the noise 99 times in 100, a guard that covers the
// latency and the timer, and a slot that is four fifths airtime.
func (d *Device) recommend(tau, timerJitter time.Duration) {
	const leastGuard = 8 * time.Millisecond
	d.Guard, d.Sensing = max(leastGuard, rig.GuardFor(d.Latency+2*timerJitter)), time.Millisecond
	if len(d.Floors) > 0 {
		perSecond := slices.MinFunc(d.Floors, func(a, b scan.Calibration) int { return cmp.Compare(a.Samples, b.Samples) }).Samples / tau.Seconds()
		for ; d.Sensing < time.Second; d.Sensing += time.Millisecond {
			if n := max(1, perSecond*d.Sensing.Seconds()); sensing.Detection(n, sensing.Threshold(n, 0.01), 0, sensing.Gaussian) >= 0.99 {
				break
			}
		}
	}
	d.Slot = (5*(d.Sensing+d.Guard) + 9*time.Millisecond).Truncate(10 * time.Millisecond)
}

// Check refuses a scenario that the device cannot keep.
func (d *Device) Check(t mac.Timing, layout sdr.Layout, allowedRetune time.Duration) error {
	return cmp.Or(rig.CheckRetune(d.Source, d.Retune, layout, allowedRetune), rig.CheckLatency(d.Source, d.Latency, t))
}
