package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"crnode/hw"
	"crnode/internal/offline/scan"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/unit"
)

const (
	// usualRate is the highest that a dongle keeps without loss. A receiver's filter is flat over flatPart of it.
	usualRate, flatPart = 2400 * unit.KHz, 0.8
	// mostPieces bounds the memory of the detectors.
	mostPieces = 4096
	// Progress is told after each stretch of progressEvery.
	progressEvery = 250 * time.Millisecond
)

// Device tunes one across the channels, again and again. If the context ends, it gives what there is. So it does if the
// device fails on the way, together with the error.
func Device(ctx context.Context, address string, o Options) (*Survey, error) {
	l, rate, err := planCaptures(address, o)
	if err != nil {
		return nil, err
	}
	receiver, err := scan.Listen(ctx, address, iq.Info{Rate: rate, Center: l.captures[0].center}, o.Window, l.Warn)
	if err != nil {
		return nil, err
	}
	defer func() { _ = receiver.Close() }()
	err = l.goRound(ctx, receiver)
	for _, warning := range receiver.Warnings() {
		l.Warn(warning)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	s, tooLittle := l.finish(address)
	return s, cmp.Or(err, tooLittle)
}

// planCaptures cuts the channels into pieces that fit a capture, and those into as few captures as can be.
func planCaptures(address string, o Options) (l *listener, rate unit.Hertz, err error) {
	if !hw.Tunes(address) {
		if o.Given.Rate == 0 || o.Given.Center == 0 {
			return nil, 0, fmt.Errorf("%w: a flowgraph's stream does not tell its rate and centre: give --sample-rate and --center", iq.ErrSetting)
		}
		l = newListener(o, 1)
		c, err := l.addCapture(o.Given, l.pieces)
		if c == nil && err == nil {
			err = fmt.Errorf("no whole channel of %v lies in the flowgraph's stream", o.Grid)
		}
		return l, o.Given.Rate, setting(err)
	}
	rate = cmp.Or(o.Given.Rate, usualRate)
	cuts := math.Ceil(float64(o.Grid.Width/(flatPart*rate)) - 1e-9)
	if cuts*float64(o.Grid.Count) > mostPieces {
		return nil, 0, setting(fmt.Errorf("%v takes over %d captures at %v: survey less, or at a higher rate", o.Grid, mostPieces, rate))
	}
	l = newListener(o, int(cuts))
	var bands []sdr.Band
	for _, p := range l.pieces {
		bands = append(bands, sdr.Band{Frequency: p.frequency, Width: p.width})
	}
	layout, err := sdr.NewLayout(bands, rate)
	for from, to := 0, 0; err == nil && from < len(bands); from = to {
		center := layout.Bands[from].Center
		for to < len(bands) && layout.Bands[to].Center == center {
			to++
		}
		_, err = l.addCapture(iq.Info{Rate: rate, Center: center}, l.pieces[from:to])
	}
	return l, rate, setting(err)
}

// setting marks an error as the user's, and not the device's.
func setting(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", iq.ErrSetting, err)
}

func (l *listener) goRound(ctx context.Context, receiver *scan.Receiver) error {
	visit, dwell := l.Dwell+scan.Settling, l.Dwell
	if len(l.captures) == 1 {
		visit, dwell = l.Length, l.Length
	}
	visits := len(l.captures) * max(1, int(math.Round(float64(l.Length)/float64(visit)/float64(len(l.captures)))))
	for v := range visits {
		c := l.captures[v%len(l.captures)]
		if err := receiver.Tune(c.center); err != nil {
			return err
		}
		stream := &progressing{Receiver: receiver, tell: func(heard time.Duration) {
			if l.Progress != nil {
				l.Progress(time.Duration(v)*visit+min(heard, visit), time.Duration(visits)*visit, c.center)
			}
		}}
		for end := c.heard + max(dwell, c.window); end-c.heard > c.window/2; {
			if err := c.listen(ctx, stream, int((end-c.heard+c.window/2)/c.window), &l.batches); err != nil && !errors.Is(err, iq.ErrGap) {
				return err
			}
		}
	}
	return nil
}

// progressing tells now and then for how long it has been read.
type progressing struct {
	*scan.Receiver
	tell    func(heard time.Duration)
	samples int
	told    time.Duration
}

func (p *progressing) Read(dst []complex64) (int, error) {
	n, err := p.Receiver.Read(dst)
	p.samples += n
	if heard := iq.Span(p.samples, p.Info().Rate); heard >= p.told {
		p.told = heard + progressEvery
		p.tell(heard)
	}
	return n, err
}
