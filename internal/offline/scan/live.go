package scan

import (
	"context"
	"errors"
	"io"
	"time"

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
	*Receiver
	left     int64
	recorder *iq.Recorder
}

// Device is [Recording] for a device's address. After the first half second it judges each window as it comes.
func Device(ctx context.Context, address string, l Live, o Options, yield func(Window) error) (s Summary, err error) {
	source := &liveSource{left: 1 << 62}
	if l.Length > 0 {
		source.left = int64(l.Length.Seconds() * float64(l.Info.Rate))
	}
	if source.Receiver, err = Listen(ctx, address, l.Info, o.Window, o.Warn); err != nil {
		return s, err
	}
	defer func() { _ = source.Close() }()
	if l.Record != "" {
		if source.recorder, err = iq.Create(l.Record, l.Info); err != nil {
			return s, err
		}
		defer func() { err = errors.Join(err, source.recorder.Close()) }()
	}
	return scan(address, source, true, o, yield)
}

func (l *liveSource) Read(dst []complex64) (int, error) {
	if l.left == 0 {
		return 0, io.EOF
	}
	n, err := l.Receiver.Read(dst[:min(int64(len(dst)), l.left)])
	if l.left -= int64(n); errors.Is(err, iq.ErrGap) {
		err = nil
	}
	if l.recorder != nil {
		if err := l.recorder.Write(dst[:n]); err != nil {
			return n, err
		}
	}
	return n, err
}
