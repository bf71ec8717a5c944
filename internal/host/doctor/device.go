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
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// Device is what was measured of one, and the slot that it suggests.
type Device struct {
	rig.Calibration
	Rate    unit.Hertz `json:"sample_rate_hz"`
	Antenna iq.Antenna `json:"antenna,omitzero"`
	// Gaps and Lost are over the time Observed.
	Gaps     int           `json:"gaps"`
	Lost     time.Duration `json:"lost_ns"`
	Observed time.Duration `json:"observed_ns"`
	Warnings []string      `json:"warnings"`
	// Sender is nil unless a transmitter was measured too.
	Sender *Transmitter `json:"tx,omitempty"`

	Slot    time.Duration `json:"recommended_slot_ns"`
	Sensing time.Duration `json:"recommended_sensing_ns"`
	Guard   time.Duration `json:"recommended_guard_ns"`
	// They are for this sample rate, at which the samples are so late.
	BestRate    unit.Hertz    `json:"recommended_sample_rate_hz"`
	BestLatency time.Duration `json:"recommended_latency_ns"`
}

// Order says what to measure.
type Order struct {
	// Source is measured on the layout's bands, with windows of Tau, listening to each for a time.
	Source      string
	Layout      sdr.Layout
	Tau, Listen time.Duration
	TimerJitter time.Duration
	// Outlet, if set, is a transmitter with a cable to the source.
	Outlet *rig.Outlet
	// Slot, if set, is a scenario's, which the transmitter is then set up for.
	Slot *mac.Timing
}

// Measure examines a receiver, and a transmitter through it.
func Measure(o Order) (*Device, error) {
	// The transmitter comes first, so that the floor has its leak in it.
	if o.Outlet != nil {
		if err := o.Outlet.Open(o.shortfall(0)); err != nil {
			return nil, err
		}
	}
	// With no settling time the stream shows what a retune really does.
	stream, device, err := rig.OpenStream(o.Source, o.Layout.Rate, o.Layout.Bands[0].Center, 0, 3*time.Second)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stream.Close() }()
	d := &Device{Calibration: rig.Calibration{Version: rig.CalibrationVersion, Source: o.Source}, Rate: o.Layout.Rate}
	d.Antenna, d.Warnings = hw.Antenna(device), append([]string{}, hw.Warnings(device)...)
	if err := d.measureReceiver(stream, o); err != nil {
		return nil, fmt.Errorf("%s: %w", o.Source, err)
	}
	var sender iq.Punctuality
	if o.Outlet != nil {
		if sender, err = d.measureSender(stream, o); err != nil {
			return nil, err
		}
	}
	d.recommend(o, sender)
	return d, nil
}

// shortfall judges a transmitter's rate, beside a receiver with a latency.
func (o Order) shortfall(latency time.Duration) func(iq.Punctuality) time.Duration {
	const punctual = 2 * time.Millisecond
	if o.Slot == nil {
		return func(p iq.Punctuality) time.Duration { return p.Spread + p.Padding - punctual }
	}
	return o.demand(latency).Shortfall
}

func (o Order) demand(latency time.Duration) rig.Demand {
	return rig.Demand{Timing: *o.Slot, Widths: o.Outlet.Widths(), Latency: latency}
}

func (d *Device) measureReceiver(stream *sdr.Stream, o Order) (err error) {
	start := time.Now()
	for band, b := range o.Layout.Bands {
		meter, err := o.Layout.Meter(band, o.Tau)
		if err == nil {
			err = d.measureFloor(stream, b, meter, o.Listen)
		}
		if err != nil {
			return err
		}
	}
	if hw.Tunes(o.Source) {
		if d.Retune, err = measureRetune(stream, o.Layout); err != nil {
			return err
		} else if d.Retune == 0 {
			d.warnf("two captures look alike, so a retune cannot be seen; %v is assumed. A carrier in one of them would show it",
				hw.Settling)
		}
	}
	health, err := stream.Health()
	d.Gaps, d.Lost, d.Observed = health.Gaps, health.Lost, time.Since(start)
	// It is measured against the promptest samples, whose own way cannot be seen, so it is rounded up.
	d.Latency = (health.Latency + time.Millisecond - 1).Truncate(time.Millisecond)
	if d.Gaps > 0 {
		d.warnf("samples were lost: lower the sample rate, or give the device a USB bus or a link of its own")
	}
	return err
}

// measureSender measures the transmitter at the rate that a node would choose, and returns how punctual a
// node will take it to be.
func (d *Device) measureSender(stream *sdr.Stream, o Order) (p iq.Punctuality, err error) {
	if err := o.Outlet.Raise(o.shortfall(d.Latency)); err != nil {
		return p, err
	}
	if d.Sender, err = measureTransmitter(o.Outlet, stream, o.Layout); err != nil {
		return p, fmt.Errorf("%s: %w", o.Outlet.Address, err)
	}
	d.Transmitter = &d.Sender.Transmission
	if width := o.Outlet.Widths()[0]; max(d.Sender.Offset, -d.Sender.Offset) > modem.SymbolRate(width)/10 {
		d.warnf("the bursts were heard %v off their band: if the receiver is right, add %.1f to the transmitter's ppm",
			d.Sender.Offset, d.Sender.PPM())
	}
	err = o.Outlet.Trust(d.Transmitter)
	if err == nil {
		p = o.Outlet.Punctuality()
		d.Warnings = append(d.Warnings, o.Outlet.Warnings()...)
	}
	return p, err
}

func (d *Device) warnf(format string, values ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf(format, values...))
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
		d.warnf("at %v %s", b.Frequency, warning)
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
// latencies and the timer, and a slot that is four fifths airtime.
func (d *Device) recommend(o Order, sender iq.Punctuality) {
	const leastGuard = 8 * time.Millisecond
	d.BestRate, d.BestLatency = rig.PromptestRate(d.Source, d.Rate, d.Latency)
	if d.BestRate != d.Rate {
		d.warnf("rtl_tcp sends blocks of a fixed size, so %v gives a shorter slot than %v; a calibration holds only "+
			"for the rate that it was made at",
			d.BestRate, d.Rate)
	}
	// An eighth of the guard is for a transmitter that is late.
	d.Guard = max(leastGuard, rig.GuardFor(d.BestLatency+2*o.TimerJitter+sender.Lead), (8 * sender.Spread).Round(time.Millisecond))
	d.Sensing = time.Millisecond
	if len(d.Floors) > 0 {
		leastSteady := slices.MinFunc(d.Floors, func(a, b scan.Calibration) int { return cmp.Compare(a.Samples, b.Samples) })
		perSecond := leastSteady.Samples / o.Tau.Seconds()
		for ; d.Sensing < time.Second; d.Sensing += time.Millisecond {
			if n := max(1, perSecond*d.Sensing.Seconds()); sensing.Detection(n, sensing.Threshold(n, 0.01), 0, sensing.Gaussian) >= 0.99 {
				break
			}
		}
	}
	d.Slot = (5*(d.Sensing+d.Guard) + 9*time.Millisecond).Truncate(10 * time.Millisecond)
}

// Check refuses an order's scenario if the devices cannot keep it.
func (d *Device) Check(o Order, allowedRetune time.Duration) error {
	err := cmp.Or(rig.CheckRetune(d.Source, d.Retune, o.Layout, allowedRetune), rig.CheckLatency(d.Source, d.Rate, d.Latency, *o.Slot))
	if err != nil || o.Outlet == nil {
		return err
	}
	_, remark, err := o.demand(d.Latency).Reserve(o.Outlet.Address, o.Outlet.Punctuality())
	if remark != "" {
		d.Warnings = append(d.Warnings, remark)
	}
	return err
}
