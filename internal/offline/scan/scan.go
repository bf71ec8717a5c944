// Package scan runs the energy detector through a recording, in bounded memory.
package scan

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"time"

	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/unit"
)

// ErrUnknownRate and ErrUnknownCenter mean that neither the file nor the caller says what is needed.
var (
	ErrUnknownRate   = errors.New("the sample rate is unknown")
	ErrUnknownCenter = errors.New("the centre frequency is unknown, so the band cannot be found in the capture")
)

// Options says what to measure.
type Options struct {
	Given iq.Info
	// Frequency and Bandwidth select the band; zero means the capture's own.
	Frequency, Bandwidth unit.Hertz
	Window               time.Duration
	// Period, if set, has the windows begin anew with each, and leaves out one that is not whole. If they do not
	// fill it, its last window overlaps the one before.
	Period time.Duration
	// FalseAlarm is the target, unless there is a Rule, as in [sensing.Adaptive].
	FalseAlarm float64
	Rule       func(sensing.Floor) float64
	// Calibration, if set, is the floor; otherwise it is learned from the recording.
	Calibration *Calibration
	// Calibrating asks for the summary's calibration.
	Calibrating bool
	// Samples, if set, gets each window's, with the stream's rate and centre. It must not keep them.
	Samples func(startSeconds float64, window []complex64, info iq.Info)
	Warn    func(string)
}

// Window is a decision and when its samples begin.
type Window struct {
	StartSeconds float64
	// Offset is how far into its period it begins.
	Offset time.Duration
	sensing.Decision
}

// Summary describes a finished scan, as things stood at its end.
type Summary struct {
	Info      iq.Info
	Floor     sensing.Floor
	Threshold float64
	// RateFromName is set if only the file's name gave the sample rate.
	RateFromName bool
	// Quiet is the calibration that holds if the band was quiet.
	Quiet Calibration
}

// source is a recording, or a device made to look like one.
type source interface {
	iq.Reader
	Info() iq.Info
	Warnings() []string
}

type scanner struct {
	Options
	path       string
	recording  source
	live       bool // so windows must not wait long
	yield      func(Window) error
	provenance iq.Provenance
	position   int64 // in samples
	// The present segment began at the sample origin, so many seconds in, and has a rate.
	origin        int64
	originSeconds float64
	rate          unit.Hertz
	windows       int64
	outside       error // why a segment was passed over
	warned        map[string]bool
	summary       Summary
	calibrated    int // the windows that its calibration is made of
}

// Recording yields the decisions in order. An error from yield ends the scan.
func Recording(path string, o Options, yield func(Window) error) (Summary, error) {
	recording, err := iq.Open(path, o.Given)
	if err != nil {
		return Summary{}, err
	}
	defer func() { _ = recording.Close() }()
	recording.Tolerate(complex64(cmplx.NaN()))
	if recording.Info().Rate == 0 {
		return Summary{}, fmt.Errorf("%s: %w", path, ErrUnknownRate)
	}
	return scan(path, recording, path == "-", o, yield)
}

func scan(path string, recording source, live bool, o Options, yield func(Window) error) (_ Summary, err error) {
	s := &scanner{Options: o, live: live, path: path, recording: recording, yield: yield, warned: map[string]bool{}}
	if file, ok := recording.(*iq.Recording); ok {
		s.provenance = file.Provenance()
		s.summary.RateFromName = s.provenance.RateFromName
		for _, warning := range file.Warnings() {
			o.Warn(warning)
		}
	}
	for err = iq.ErrRetuned; errors.Is(err, iq.ErrRetuned); {
		err = s.segment()
	}
	for _, warning := range recording.Warnings() {
		o.Warn(warning)
	}
	switch {
	case !errors.Is(err, io.EOF):
		return Summary{}, err
	case s.windows == 0 && s.outside != nil:
		return Summary{}, s.outside
	case s.windows == 0:
		return Summary{}, fmt.Errorf("%s: its %d samples at %v last less than %v",
			path, s.position, recording.Info().Rate, cmp.Or(o.Period, o.Window))
	case s.outside != nil:
		o.Warn(fmt.Sprintf("%v; that part is left out", s.outside))
	}
	return s.summary, nil
}

func (s *scanner) warnOnce(warning string) {
	if !s.warned[warning] {
		s.warned[warning] = true
		s.Warn(s.path + ": " + warning)
	}
}

// segment scans the samples that share one centre frequency, and returns what ended them.
func (s *scanner) segment() error {
	info := s.recording.Info()
	if info.Rate != s.rate {
		s.origin, s.originSeconds, s.rate = s.position, s.seconds(s.position), info.Rate
	}
	if s.Frequency != 0 && info.Center == 0 {
		return fmt.Errorf("%s: %w", s.path, ErrUnknownCenter)
	}
	frequency := cmp.Or(s.Frequency, info.Center)
	band := sensing.Band{Rate: info.Rate, Offset: frequency - info.Center, Width: s.Bandwidth, Window: s.Window}
	if band.Width == 0 && band.Offset != 0 {
		return fmt.Errorf("%s: %v is off the capture's centre (%v), so the band needs a bandwidth", s.path, frequency, info.Center)
	}
	meter, err := sensing.NewMeter(band)
	if err != nil {
		s.outside = fmt.Errorf("%s: %w", s.path, err)
		if info.Center != 0 {
			s.outside = fmt.Errorf("%s: at %v in a capture around %v: %w", s.path, frequency, info.Center, err)
		}
		if s.live {
			return s.outside
		}
		return s.skipTo(math.MaxInt64, s.newWindow(1<<14))
	}
	j, err := s.newJudge(meter, frequency)
	if err != nil {
		return err
	}
	err = s.readWindows(j)
	return cmp.Or(j.finish(), err)
}

// seconds is the time of a sample of the present segment.
func (s *scanner) seconds(position int64) float64 {
	if position == s.origin {
		return s.originSeconds
	}
	return s.originSeconds + float64(position-s.origin)/float64(s.rate)
}

func (s *scanner) readWindows(j *judge) error {
	info, length := s.recording.Info(), j.meter.Len()
	rate, window := float64(info.Rate), s.newWindow(length)
	period := max(float64(length), s.Period.Seconds()*rate)
	// zero is the sample at which the time would have been 0, at this rate.
	zero := float64(s.origin) - s.originSeconds*rate
	var readings []sensing.Reading
	var starts []int64
	for n := math.Ceil((float64(s.position) - zero) / period); ; n++ {
		start, end := int64(math.Round(zero+n*period)), int64(math.Round(zero+(n+1)*period))
		if s.Period == 0 {
			start, end = s.position, s.position+int64(length)
		}
		if err := s.skipTo(start, window); err != nil {
			return err
		}
		readings, starts = readings[:0], starts[:0]
		// A period's length is rounded, so a sample or two at its end are not worth a window.
		for len(starts) == 0 || end-s.position > 2 {
			fresh := int(min(int64(length), end-s.position))
			if len(starts) == 0 {
				fresh = length
			}
			window.slide(fresh)
			if err := s.readInto(window, length-fresh, length); err != nil {
				return err
			}
			at := s.position - int64(length)
			readings, starts = append(readings, j.observe(window, at)), append(starts, at)
			if s.Samples != nil {
				s.Samples(s.seconds(at), window.samples, info)
			}
		}
		if err := s.skipTo(end, window); err != nil {
			return err
		}
		s.windows++
		for i, at := range starts {
			if err := j.add(Window{StartSeconds: s.seconds(at), Offset: iq.Span(int(at-starts[0]), info.Rate)}, readings[i]); err != nil {
				return err
			}
		}
	}
}

// readInto fills a part of a window. An end of file that comes with the last sample is left for the next call.
func (s *scanner) readInto(w window, from, to int) (err error) {
	done := from
	for done < to && err == nil {
		var n int
		n, err = w.read(done, to)
		done += n
	}
	s.position += int64(done - from)
	if done == to && errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (s *scanner) skipTo(position int64, scratch window) (err error) {
	for err == nil && s.position < position {
		err = s.readInto(scratch, 0, int(min(int64(scratch.length), position-s.position)))
	}
	return err
}

// window is a buffer of samples, in the form that is the quickest to measure.
type window struct {
	length  int
	read    func(from, to int) (int, error)
	observe func(*sensing.Adaptive, time.Duration) sensing.Reading
	// slide drops the first so many samples, and moves the rest up.
	slide   func(by int)
	samples []complex64 // or nil
}

func (s *scanner) newWindow(length int) window {
	if file, ok := s.recording.(*iq.Recording); ok && file.Info().Format.String() == "cu8" && s.Samples == nil {
		bytes := make([]byte, 2*length)
		return window{
			length:  length,
			slide:   func(by int) { copy(bytes, bytes[2*by:]) },
			read:    func(from, to int) (int, error) { return file.ReadRaw(bytes[2*from : 2*to]) },
			observe: func(a *sensing.Adaptive, at time.Duration) sensing.Reading { return a.ObserveBytes(bytes, at) },
		}
	}
	samples := make([]complex64, length)
	return window{
		length:  length,
		read:    func(from, to int) (int, error) { return s.recording.Read(samples[from:to]) },
		observe: func(a *sensing.Adaptive, at time.Duration) sensing.Reading { return a.Observe(samples, at) },
		slide:   func(by int) { copy(samples, samples[by:]) },
		samples: samples,
	}
}
