package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"crnode/hw"
	"crnode/radio/iq"
	"crnode/unit"
)

// Settling is how much a [Receiver] passes over after each tuning and each gap.
const Settling = 4 * hw.Settling

// Receiver is a device whose samples are all of the present tuning, and for which no wait is without a limit.
type Receiver struct {
	watchedDevice
	address string
	info    iq.Info
	gaps    int
	// A window has so many samples. The latest whole one ended at usable, and run have come since without a gap.
	window, run int
	usable      time.Time
	// heard is when any samples last came.
	heard time.Time
}

// Listen opens a device for windows of a length. The context's end is the end of its samples.
func Listen(ctx context.Context, address string, info iq.Info, window time.Duration, warn func(string)) (r *Receiver, err error) {
	r = &Receiver{address: address, info: info, window: int(window.Seconds() * float64(info.Rate))}
	r.ctx = ctx
	if r.Device, err = hw.OpenReceiver(address, info.Rate, info.Center); err != nil {
		return nil, err
	}
	r.usable, r.heard = time.Now(), time.Now()
	if a := hw.Antenna(r.Device); len(a.Others) > 0 {
		warn(fmt.Sprintf("%s listens on the antenna port %v; ?antenna= chooses another", address, a))
	}
	if err := r.settle(); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

// Tune moves the centre, unless it is there already.
func (r *Receiver) Tune(center unit.Hertz) error {
	if center == r.info.Center {
		return nil
	}
	if err := r.Device.Tune(center); err != nil {
		return fmt.Errorf("%s: %w", r.address, err)
	}
	r.info.Center = center
	return r.settle()
}

// settle passes over what may be of the centre or the rate that the device had before. It goes by the clock too, since
// any number of such samples may have been waiting.
func (r *Receiver) settle() error {
	const pieces = 16
	stale := make([]complex64, int(Settling.Seconds()*float64(r.info.Rate))/pieces+1)
	for done, began := 0, time.Now(); done < pieces*len(stale) || time.Since(began) < Settling; {
		n, err := r.read(stale)
		if done += n; errors.Is(err, iq.ErrGap) {
			done = 0
		} else if err != nil {
			return err
		}
	}
	r.run = 0
	return nil
}

// read reads from the device, for as long as that gives a whole window now and then.
func (r *Receiver) read(dst []complex64) (int, error) {
	deadline := r.usable.Add(Patience + iq.Span(r.window, r.info.Rate))
	n, err := r.readBy(dst, deadline)
	if n > 0 {
		r.heard = time.Now()
	}
	switch late, quiet := time.Now().After(deadline) && n == 0, time.Since(r.heard); {
	case late && quiet > Patience/2:
		err = NoSamples(r.address, quiet)
	case late:
		err = fmt.Errorf("for %v its samples have had too many gaps, or come too slowly, to fill a window: "+
			"is the host or the link too slow for %v?", Patience.Round(time.Second), r.info.Rate)
	case err == nil, errors.Is(err, iq.ErrGap), errors.Is(err, io.EOF):
		return n, err
	}
	return n, fmt.Errorf("%s: %w", r.address, err)
}

// Info has the rate and the present centre.
func (r *Receiver) Info() iq.Info { return r.info }

// Warnings are the device's, and one for its gaps.
func (r *Receiver) Warnings() []string {
	warnings := slices.Clone(hw.Warnings(r.Device))
	if r.gaps > 0 {
		warnings = append(warnings, fmt.Sprintf("samples were lost in %d places, which the times and the recording do not show",
			r.gaps))
	}
	return warnings
}

// Read implements [iq.Reader]. It returns [iq.ErrGap] where samples were lost, once the device has settled again.
func (r *Receiver) Read(dst []complex64) (int, error) {
	n, err := r.read(dst)
	if r.run += n; r.run >= r.window {
		r.run, r.usable = 0, time.Now()
	}
	if errors.Is(err, iq.ErrGap) {
		r.gaps++
		if failure := r.settle(); failure != nil {
			err = failure
		}
	}
	if r.ctx.Err() != nil {
		err = io.EOF
	}
	return n, err
}
