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
)

// Live says how to listen to a device.
type Live struct {
	// Info has the device's rate and centre.
	Info iq.Info
	// Length is how long to listen; zero means until the context ends.
	Length time.Duration
	// Record, if set, names a file for the samples.
	Record string
}

// liveSource is a device as a recording.
type liveSource struct {
	watchedDevice
	address string
	info    iq.Info
	left    int64
	gaps    int
	// A window has so many samples. The latest whole one ended at usable, and run have come since without a gap.
	window, run int
	usable      time.Time
	// heard is when any samples last came.
	heard    time.Time
	recorder *iq.Recorder
}

// Device is [Recording] for a device's address. After the first half second it judges each window as it comes.
func Device(ctx context.Context, address string, l Live, o Options, yield func(Window) error) (s Summary, err error) {
	source := &liveSource{address: address, info: l.Info, left: 1 << 62, window: int(o.Window.Seconds() * float64(l.Info.Rate))}
	source.ctx = ctx
	if l.Length > 0 {
		source.left = int64(l.Length.Seconds() * float64(l.Info.Rate))
	}
	if source.Device, err = hw.OpenReceiver(address, l.Info.Rate, l.Info.Center); err != nil {
		return s, err
	}
	defer func() { _ = source.Close() }()
	source.usable, source.heard = time.Now(), time.Now()
	if a := hw.Antenna(source.Device); len(a.Others) > 0 {
		o.Warn(fmt.Sprintf("%s listens on the antenna port %v; ?antenna= chooses another", address, a))
	}
	if l.Record != "" {
		if source.recorder, err = iq.Create(l.Record, l.Info); err != nil {
			return s, err
		}
		defer func() { err = errors.Join(err, source.recorder.Close()) }()
	}
	if err := source.settle(); err != nil {
		return s, err
	}
	return scan(address, source, true, o, yield)
}

// settle passes over what may be of the centre or the rate that the device had before.
func (l *liveSource) settle() error {
	stale := make([]complex64, int((4*hw.Settling).Seconds()*float64(l.info.Rate)))
	for done := 0; done < len(stale); {
		n, err := l.read(stale[done:])
		if done += n; errors.Is(err, iq.ErrGap) {
			done = 0
		} else if err != nil {
			return err
		}
	}
	l.run = 0
	return nil
}

// read reads from the device, for as long as that gives a whole window now and then.
func (l *liveSource) read(dst []complex64) (int, error) {
	deadline := l.usable.Add(Patience + iq.Span(l.window, l.info.Rate))
	n, err := l.readBy(dst, deadline)
	if n > 0 {
		l.heard = time.Now()
	}
	switch late, quiet := time.Now().After(deadline) && n == 0, time.Since(l.heard); {
	case late && quiet > Patience/2:
		err = NoSamples(l.address, quiet)
	case late:
		err = fmt.Errorf("for %v its samples have had too many gaps, or come too slowly, to fill a window: "+
			"is the host or the link too slow for %v?", Patience.Round(time.Second), l.info.Rate)
	case err == nil, errors.Is(err, iq.ErrGap), errors.Is(err, io.EOF):
		return n, err
	}
	return n, fmt.Errorf("%s: %w", l.address, err)
}

func (l *liveSource) Info() iq.Info { return l.info }

func (l *liveSource) Warnings() []string {
	warnings := slices.Clone(hw.Warnings(l.Device))
	if l.gaps > 0 {
		warnings = append(warnings, fmt.Sprintf("samples were lost in %d places, which the times and the recording do not show",
			l.gaps))
	}
	return warnings
}

func (l *liveSource) Read(dst []complex64) (int, error) {
	if l.left == 0 {
		return 0, io.EOF
	}
	n, err := l.read(dst[:min(int64(len(dst)), l.left)])
	if l.run += n; l.run >= l.window {
		l.run, l.usable = 0, time.Now()
	}
	if errors.Is(err, iq.ErrGap) {
		l.gaps++
		err = l.settle()
	}
	l.left -= int64(n)
	if l.ctx.Err() != nil {
		err = io.EOF
	}
	if l.recorder != nil {
		if err := l.recorder.Write(dst[:n]); err != nil {
			return n, err
		}
	}
	return n, err
}
