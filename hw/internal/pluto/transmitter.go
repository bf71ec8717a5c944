package pluto

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"
	"unsafe"

	"crnode/hw/internal/resample"
	"crnode/hw/internal/timeline"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// A burst goes sendBlock at a time, and the host can be sendBlocks ahead of the air.
	sendBlock, sendBlocks = 10 * time.Millisecond, 32
	// sendScale is full scale: the converter's 12 bits are the high ones.
	sendScale = math.MaxInt16
	// wakeTime is allowed for the host to wake, before a block and during it.
	wakeTime = 2 * time.Millisecond
	// usualPush is a guess at a block's time over USB.
	usualPush = 3 * time.Millisecond
)

// Transmitter sends bursts, and only those that are likely to begin in time. The device has no clock. It airs a block
// as soon as it has the whole of it, and only then answers. So the answer tells by when a burst has begun, and whether
// each later block was there before the one ahead of it ran out. A burst of which that is in doubt is cut off.
type Transmitter struct {
	*stream
	now   func() time.Duration
	up    *resample.Up // or nil
	block int          // in samples
	// link is when a block airs by what was measured of the link, and more is what the user adds to that.
	link iq.Delay
	more time.Duration

	timeline *timeline.Timeline
}

// OpenTransmitter starts to send silence. now is the clock of the bursts' times. A latency from a write to the air
// can add to what is measured of the link, and never takes from it.
func OpenTransmitter(c Config, latency time.Duration, now func() time.Duration) (*Transmitter, error) {
	s, err := openStream(c, transmit)
	if err != nil {
		return nil, err
	}
	t := &Transmitter{stream: s, now: now, block: s.blockOf(sendBlock), timeline: timeline.New(c.Center, s.Tune, now)}
	if resample.Needed(s.trueRate(), c.Rate) {
		t.up = resample.NewUp(c.Rate, s.trueRate())
	}
	if err := t.measureLink(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	t.more = max(0, latency-t.link.Most)
	return t, nil
}

// cut ends what is on the air, and drops what is queued.
func (t *Transmitter) cut() error { return t.restart(sendBlocks, t.block+alignment) }

// measureLink times blocks of silence. Of the quickest, the answer's way back took at most a quarter, since a push
// has two round trips. Receiving at the same time can halve the link's speed.
func (t *Transmitter) measureLink() error {
	const trials = 16
	if err := t.cut(); err != nil {
		return err
	}
	quickest := time.Duration(math.MaxInt64)
	for range trials {
		start := t.now()
		if err := t.push(nil, t.block); err != nil {
			return err
		}
		quickest = min(quickest, t.now()-start)
		t.timeline.Took(t.now(), 0, t.span(t.block))
		t.timeline.WaitFor(t.timeline.Free)
	}
	if quickest > t.span(t.block)*3/4 {
		return fmt.Errorf("%w: %v of samples at %v take %v to reach it, so its bursts would have holes: lower radio.sample_rate",
			iq.ErrSetting, sendBlock, t.rate, quickest.Round(100*time.Microsecond))
	}
	t.link = linkDelay(quickest)
	return nil
}

func (t *Transmitter) span(samples int) time.Duration { return iq.Span(samples, t.trueRate()) }

// push hands over a block of a length, which is filled up with zeros.
func (t *Transmitter) push(samples []complex64, length int) error {
	quantise := func(x float32) int16 { return int16(max(-1, min(1, x)) * sendScale) }
	values := unsafe.Slice(t.Values(t.buffer), 2*length)
	for i, s := range samples {
		values[2*i], values[2*i+1] = quantise(real(s)), quantise(imag(s))
	}
	clear(values[2*len(samples):])
	return t.failure("sending", t.Push(t.buffer, uintptr(length)))
}

// Send sends a burst that begins between its At and its Latest, or returns [radio.ErrLate] and sends nothing.
// It returns [radio.ErrBroken] if the host or the link fell behind and the burst was cut off.
func (t *Transmitter) Send(b iq.Burst) error {
	t.timeline.Lock()
	defer t.timeline.Unlock()
	if t.buffer == 0 {
		return io.ErrClosedPipe
	}
	if t.up != nil {
		b.Samples = t.up.Burst(b.Samples)
	}
	if err := t.timeline.Admit(b); err != nil {
		return err
	}
	t.timeline.WaitFor(b.At - t.link.Least)
	return t.write(b)
}

func (t *Transmitter) write(b iq.Burst) error {
	first := t.now()
	if first+t.Delay().Most > b.Latest {
		return radio.ErrLate
	}
	var begun time.Duration
	var pushed int
	for piece := range slices.Chunk(b.Samples, t.block) {
		// The first block is whole, so that it takes as long as those that were timed. The last ends in zeros,
		// since some firmware holds the last sample.
		length, due := t.block, first+t.link.Least+t.span(pushed)
		if pushed+len(piece) == len(b.Samples) {
			length = max(aligned(len(piece)+1), t.block-pushed)
		}
		if pushed > 0 && t.now() > due {
			return cmp.Or(t.cut(), radio.ErrBroken)
		}
		if err := t.push(piece, length); err != nil {
			return err
		}
		if pushed == 0 {
			begun, due = max(t.timeline.Free, t.now()+t.more), b.Latest-t.more
		}
		if t.now() > due {
			return cmp.Or(t.cut(), radio.ErrBroken)
		}
		pushed += length
	}
	t.timeline.Took(begun, t.span(len(b.Samples)), t.span(pushed))
	return nil
}

// Fault is always nil, since Send itself knows how a burst went.
func (t *Transmitter) Fault() error { return nil }

// Prepare tunes for the next burst as soon as the last has aired.
func (t *Transmitter) Prepare(center unit.Hertz) { t.timeline.Prepare(center) }

// Delay is from a write to the air.
func (t *Transmitter) Delay() iq.Delay {
	return iq.Delay{Least: t.link.Least, Most: t.link.Most + t.more}
}

// Punctuality is how well the device keeps its bursts' times.
func (t *Transmitter) Punctuality() iq.Punctuality {
	return punctuality(t.trueRate(), t.Delay())
}

func punctuality(rate unit.Hertz, d iq.Delay) iq.Punctuality {
	return iq.Punctuality{Rate: rate, Lead: d.Most + wakeTime, Spread: d.Most - d.Least + wakeTime, Padding: iq.Span(alignment, rate)}
}

// UsualLatency is that of a receiver whose link is as [Foresee] takes it.
const UsualLatency = receiveBlock + usualPush

// Foresee is a transmitter's timing if a block takes usualPush to reach it. A latency can add to that.
func Foresee(c Config, latency time.Duration) (iq.Punctuality, iq.Delay) {
	d := linkDelay(usualPush)
	d.Most = max(d.Most, latency)
	return punctuality(lowestRate(c, leastChipRate/fpgaDecimation), d), d
}

// linkDelay is when a block airs, on a link whose quickest push takes so long.
func linkDelay(quickest time.Duration) iq.Delay {
	return iq.Delay{Least: quickest * 3 / 4, Most: 2 * quickest}
}

// Warnings are none.
func (t *Transmitter) Warnings() []string { return nil }

// Close lets go of the device, once all that it holds has aired.
func (t *Transmitter) Close() error {
	t.timeline.Lock()
	defer t.timeline.Unlock()
	t.timeline.WaitFor(t.timeline.Ended)
	return t.stream.Close()
}
