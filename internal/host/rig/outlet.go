package rig

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/internal/airwire"
	"crnode/internal/clock"
	"crnode/internal/network/duty"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

// Outlet is a transmitter behind its operator's limits. It is the only way to the air.
type Outlet struct {
	Address string
	// Layout has the transmitter's own centres, and Bands are those that it may use.
	Layout sdr.Layout
	Bands  []int

	rig    *Rig
	fence  fence
	timing soapy.Timing
	sink   hw.Sink // nil until Open
	// logged are the warnings that the log has.
	logged []string
}

// deviceOf is an address without its settings.
func deviceOf(address string) string {
	device, _, _ := strings.Cut(address, "?")
	return device
}

// NewOutlet finds an allowed place for the oscillator of each band that is wanted, and warns of those that have
// none. name is the user's, for its duty cycles. The rig closes the outlet.
func (r *Rig) NewOutlet(address, name string, layout sdr.Layout, wanted func(band int) bool) (*Outlet, error) {
	o := &Outlet{Address: address, rig: r, fence: fence{allowed: r.Allowed}}
	if airwire.IsAddress(address) && len(r.Allowed) == 0 {
		o.fence.allowed = []duty.Allowance{{Range: duty.Range{Low: -math.MaxFloat64, High: math.MaxFloat64}}}
	}
	o.Layout = sdr.Layout{Rate: layout.Rate, Bands: slices.Clone(layout.Bands)}
	for j := range layout.Bands {
		if !wanted(j) {
			continue
		}
		b, centres := &o.Layout.Bands[j], layout.Oscillators(j)
		if !hw.Tunes(address) {
			centres = []unit.Hertz{b.Center}
		}
		band, found := duty.Around(b.Frequency, b.Width), slices.IndexFunc(centres, o.fence.holdsOscillator)
		if found < 0 || !o.fence.holds(band) {
			r.Log.Warn("will not send on a band, since --allow does not cover it and the oscillator beside it",
				"band", band, "oscillator", centres[0])
			continue
		}
		b.Center = centres[found]
		o.Bands = append(o.Bands, j)
	}
	if len(o.Bands) == 0 {
		return nil, fmt.Errorf("%w: --allow covers none of its bands together with their oscillators", ErrUnfit)
	}
	r.closers = append(r.closers, o)
	if r.Rehearsal != "" || airwire.IsAddress(address) {
		// What is only simulated must not use up a real allowance.
		o.fence.begin(nil)
		return o, nil
	}
	return o, o.fence.remember(r.State, deviceOf(address), name)
}

// Widths are those of the bands that it may use.
func (o *Outlet) Widths() (widths []unit.Hertz) {
	for _, j := range o.Bands {
		widths = append(widths, o.Layout.Bands[j].Width)
	}
	return widths
}

// Open starts the device. It runs as fast as it must to have no shortfall.
func (o *Outlet) Open(shortfall func(iq.Punctuality) time.Duration) error {
	o.timing = soapy.Timing{Now: clock.Steady, Shortfall: shortfall}
	measured := cmp.Or(o.rig.Calibration, &Calibration{}).Transmitter
	if measured != nil && deviceOf(measured.Sink) != deviceOf(o.Address) {
		o.rig.Log.Warn("the calibration is of another transmitter, so its delay is not used", "measured", measured.Sink)
	} else if measured != nil {
		o.timing.Measured, o.timing.MeasuredAt = measured.Delay, measured.Rate
	}
	return o.reopen()
}

// Raise starts the device anew, if a stricter demand than the last may make it run faster.
func (o *Outlet) Raise(shortfall func(iq.Punctuality) time.Duration) error {
	p := o.Punctuality()
	if shortfall(p) <= max(0, o.timing.Shortfall(p)) || !hw.Tunes(o.Address) {
		return nil
	}
	o.timing.Shortfall = shortfall
	return o.reopen()
}

// Trust starts the device anew, with what was measured of it.
func (o *Outlet) Trust(measured *Transmission) error {
	o.timing.Measured, o.timing.MeasuredAt = measured.Delay, measured.Rate
	return o.reopen()
}

func (o *Outlet) reopen() (err error) {
	if o.rig.Rehearsal != "" {
		var h airwire.Habits
		h.Punctuality, h.Delay, h.Warnings, err = hw.ForeseeSink(o.Address, o.Layout.Rate, o.timing)
		o.sink = &airwire.Sink{Habits: h, Now: clock.Steady}
		return err
	}
	if o.sink != nil {
		err = o.sink.Close()
	}
	if err == nil {
		o.sink, err = hw.OpenSink(o.Address, o.Layout.Rate, o.Layout.Bands[o.Bands[0]].Center, o.timing)
	}
	return err
}

// Send sends a burst, whose times are the steady clock's. It counts for an airtime against the duty cycles.
func (o *Outlet) Send(b iq.Burst, airtime time.Duration) error {
	return o.fence.pass(b, airtime, o.sink)
}

// logWarnings logs those that are new. A flowgraph can come, and give cause for one, at any time.
func (o *Outlet) logWarnings() {
	for _, warning := range o.Warnings() {
		if !slices.Contains(o.logged, warning) {
			o.logged = append(o.logged, warning)
			o.rig.Log.Warn(warning, "device", o.Address)
		}
	}
}

// Antenna is the port that it sends on.
func (o *Outlet) Antenna() iq.Antenna { return hw.Antenna(o.sink) }

// Prepare tunes for a band, if it may be used.
func (o *Outlet) Prepare(band int) {
	if slices.Contains(o.Bands, band) {
		o.sink.Prepare(o.Layout.Bands[band].Center)
	}
}

// Fault is the [hw.Sink]'s.
func (o *Outlet) Fault() error { return o.sink.Fault() }

// Punctuality is the [hw.Sink]'s.
func (o *Outlet) Punctuality() iq.Punctuality { return o.sink.Punctuality() }

// Delay is the [hw.Sink]'s.
func (o *Outlet) Delay() iq.Delay { return o.sink.Delay() }

// Warnings are the [hw.Sink]'s.
func (o *Outlet) Warnings() []string { return o.sink.Warnings() }

// Close waits until the last burst has aired.
func (o *Outlet) Close() (err error) {
	if o.sink != nil && o.rig.Rehearsal == "" {
		err = o.sink.Close()
	}
	return errors.Join(err, o.fence.close())
}
