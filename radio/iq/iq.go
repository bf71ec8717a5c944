// Package iq reads and writes complex baseband samples. Full scale is a magnitude of 1.
package iq

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"crnode/unit"
)

// ErrRetuned comes from a [Reader] between two samples that have different centre frequencies, or sample rates.
// Reading can go on.
var ErrRetuned = errors.New("the centre frequency changed")

// Reader is a stream of samples. Read behaves as [io.Reader]'s does.
type Reader interface {
	Read(dst []complex64) (n int, err error)
}

// ReadFull reads until dst is full, or returns the error that came first.
func ReadFull(r Reader, dst []complex64) (n int, err error) {
	for n < len(dst) && err == nil {
		var more int
		more, err = r.Read(dst[n:])
		n += more
	}
	return n, err
}

// Burst is samples to be sent at a set time.
type Burst struct {
	Samples      []complex64
	Rate, Center unit.Hertz
	// Low and High bound the frequencies that the signal occupies.
	Low, High unit.Hertz
	// At is the time of the first sample, from the start of slot 0.
	At time.Duration
	// Latest is the last time at which it may begin instead.
	Latest time.Duration
}

// End is the time just after the last sample.
func (b Burst) End() time.Duration { return b.At + Span(len(b.Samples), b.Rate) }

// Span is how long so many samples last.
func Span(samples int, rate unit.Hertz) time.Duration {
	return time.Duration(float64(samples) / float64(rate) * float64(time.Second))
}

// ErrGap comes from a [Device] where it knows that samples were lost. Reading can go on.
var ErrGap = errors.New("samples were lost")

// Gap is an [ErrGap] from a device whose timestamps tell how many samples were lost.
type Gap struct{ Samples int64 }

func (g Gap) Error() string { return fmt.Sprintf("%d %v", g.Samples, ErrGap) }
func (g Gap) Unwrap() error { return ErrGap }

// ErrSetting marks a gain, a sample rate or a centre that a device does not have.
var ErrSetting = errors.New("the device cannot be set as asked")

// Device is a receiver. Its samples carry no time, and those from before a retune keep coming after it.
// One goroutine may read while another tunes or closes; Close ends a Read.
type Device interface {
	Reader
	Tune(center unit.Hertz) error
	Close() error
}

// Tuning is how a device is set up. Automatic gain is always off, since energy detection needs a steady floor.
type Tuning struct {
	Rate, Center unit.Hertz
	Gain         unit.Decibel
	// StrictGain refuses a gain outside the device's range, in place of taking the nearest.
	StrictGain bool
	// The crystal is fast by the sum of PPM and FinePPM, in parts per million.
	PPM     int
	FinePPM float64
}

// Crystal is how fast the device's clock runs, over what it believes.
func (t Tuning) Crystal() unit.Hertz { return unit.Hertz(1 + (float64(t.PPM)+t.FinePPM)*1e-6) }

// Antenna is the port that a device uses. Port is empty if the device does not tell.
type Antenna struct {
	Port string `json:"port"`
	// Others are the ports that it could use instead.
	Others []string `json:"others,omitempty"`
}

func (a Antenna) String() string {
	if len(a.Others) == 0 {
		return a.Port
	}
	return a.Port + ", and not " + strings.Join(a.Others, " or ")
}

// Punctuality is how well a transmitter keeps the times of its bursts.
type Punctuality struct {
	// Rate is the device's own sample rate.
	Rate unit.Hertz
	// Timed is set if the device has a clock, and is told each burst's time.
	Timed bool
	// Lead is the longest that it takes to begin a burst that is due at once.
	Lead time.Duration
	// Spread is how long after its time a burst may begin, however early it was handed over.
	Spread time.Duration
	// Padding is the most silence that follows a burst, during which no other can begin.
	Padding time.Duration
}

// Delay is when a transmitter's first sample airs: from the write, or for a timed one from the time that it was told.
type Delay struct {
	Least time.Duration `json:"least_ns"`
	Most  time.Duration `json:"most_ns"`
}
