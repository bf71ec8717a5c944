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
	iq.Device
	ctx      context.Context
	info     iq.Info
	left     int64
	gaps     int
	recorder *iq.Recorder
}

// Device is [Recording] for a device's address. After the first half second it judges each window as it comes.
func Device(ctx context.Context, address string, l Live, o Options, yield func(Window) error) (s Summary, err error) {
	source := &liveSource{ctx: ctx, info: l.Info, left: 1 << 62}
	if l.Length > 0 {
		source.left = int64(l.Length.Seconds() * float64(l.Info.Rate))
	}
	if source.Device, err = hw.OpenReceiver(address, l.Info.Rate, l.Info.Center); err != nil {
		return s, err
	}
	defer func() { _ = source.Close() }()
	defer context.AfterFunc(ctx, func() { _ = source.Close() })()
	if l.Record != "" {
		if source.recorder, err = iq.Create(l.Record, l.Info); err != nil {
			return s, err
		}
		defer func() { err = errors.Join(err, source.recorder.Close()) }()
	}
	if err := source.settle(); err != nil {
		return s, fmt.Errorf("%s: %w", address, err)
	}
	return scan(address, source, true, o, yield)
}

// settle passes over what may be of the centre or the rate that the device had before.
func (l *liveSource) settle() error {
	_, err := iq.ReadFull(l.Device, make([]complex64, int((4*hw.Settling).Seconds()*float64(l.info.Rate))))
	if errors.Is(err, iq.ErrGap) {
		return l.settle()
	}
	return err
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
	n, err := l.Device.Read(dst[:min(int64(len(dst)), l.left)])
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
