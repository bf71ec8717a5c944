package channel

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"crnode/radio"
)

// Paths say how senders reach listeners. Senders are links, and a band's primary is a link too. The paths number the
// listeners as they like.
type Paths interface {
	// Senses draws a listener's verdict on a span, by whose end these senders have begun.
	Senses(listener int, span radio.Span, senders []int) (busy bool)
	// Survives is the probability that a link's burst of so many packets reaches its receiver, beside other senders.
	Survives(link int, span radio.Span, packets int, senders []int) float64
}

// Config describes a medium.
type Config struct {
	Paths Paths
	// OpenSlots is how many slots may overlap in time, and MaxPackets the most in a burst. Zero means 1 for both.
	Bands, OpenSlots, MaxPackets int
	// Without Capture, bursts that meet are lost whatever the paths say.
	Capture bool
}

// Medium draws what happens on the bands. It implements [radio.Transmitter], [radio.Receiver] and their forms for
// bursts. Within a slot, calls must come in the order of their spans. It is not safe for concurrent use.
type Medium struct {
	config Config
	// bands are by band, and then by open slot.
	bands []air
	rng   *rand.Rand
	// senders is scratch.
	senders []int
}

// air holds what is on a band in the latest slot in which anything was.
type air struct {
	slot   radio.Slot
	bursts []burst
	// foreseen are the fades that were drawn before their bursts were sent.
	foreseen []fade
}

// fade is a link's in one slot, as a quantile: the burst survives if that is below its probability of doing so.
type fade struct {
	link     int
	quantile float64
}

// undrawn is the quantile of a burst that nobody has listened to.
const undrawn = -1

type burst struct {
	fade
	span   radio.Span
	frames []radio.Frame
}

// NewMedium returns one that draws its fading from rng.
func NewMedium(c Config, rng *rand.Rand) *Medium {
	c.OpenSlots, c.MaxPackets = max(1, c.OpenSlots), max(1, c.MaxPackets)
	return &Medium{config: c, bands: make([]air, c.Bands*c.OpenSlots), rng: rng, senders: make([]int, 0, 16)}
}

// air returns nil if there is no such band.
func (m *Medium) air(span radio.Span) *air {
	i := span.Band
	if uint(i) >= uint(m.config.Bands) {
		return nil
	}
	if open := m.config.OpenSlots; open > 1 {
		i = i*open + int(uint64(span.Slot)%uint64(open))
	}
	a := &m.bands[i]
	if span.Slot != a.slot {
		a.slot, a.bursts, a.foreseen = span.Slot, a.bursts[:0], a.foreseen[:0]
	}
	return a
}

func errNoBand(band int) error { return fmt.Errorf("there is no band %d", band) }

// Sense has a listener listen to what began before the span's end: the primary, and the secondaries of earlier rounds.
func (m *Medium) Sense(listener int, span radio.Span) (busy bool, err error) {
	a := m.air(span)
	if a == nil {
		return true, errNoBand(span.Band)
	}
	senders := m.senders[:0]
	for i := range a.bursts {
		if b := &a.bursts[i]; b.span.Start < span.Start+span.Length {
			senders = append(senders, b.link)
		}
	}
	m.senders = senders
	return m.config.Paths.Senses(listener, span, senders), nil
}

// Transmit implements [radio.Transmitter].
func (m *Medium) Transmit(span radio.Span, frame radio.Frame) error {
	b := m.add(span, frame.Link)
	if b == nil {
		return errNoBand(span.Band)
	}
	b.keep(&frame)
	return nil
}

// Occupy fills a span of a band that exists, for a link whose frames nobody listens for.
func (m *Medium) Occupy(link int, span radio.Span) { m.add(span, link) }

// TransmitBurst implements [radio.BurstTransmitter].
func (m *Medium) TransmitBurst(span radio.Span, frames []radio.Frame) (sent int, err error) {
	b := m.add(span, frames[0].Link)
	if b == nil {
		return 0, errNoBand(span.Band)
	}
	for i := range min(len(frames), m.config.MaxPackets) {
		b.keep(&frames[i])
	}
	return len(b.frames), nil
}

func (b *burst) keep(from *radio.Frame) {
	to := extend(&b.frames)
	to.Link, to.Sequence, to.Payload = from.Link, from.Sequence, append(to.Payload[:0], from.Payload...)
}

// extend adds an element that may hold buffers from an earlier slot.
func extend[T burst | radio.Frame](list *[]T) *T {
	if len(*list) == cap(*list) {
		*list = slices.Grow(*list, 1)
	}
	*list = (*list)[:len(*list)+1]
	return &(*list)[len(*list)-1]
}

// add puts a burst without frames on a band, or returns nil if there is no such band.
func (m *Medium) add(span radio.Span, link int) *burst {
	a := m.air(span)
	if a == nil {
		return nil
	}
	b := extend(&a.bursts)
	b.span, b.fade, b.frames = span, fade{link, undrawn}, b.frames[:0]
	for _, f := range a.foreseen {
		if f.link == link {
			b.fade = f
		}
	}
	return b
}

// Receive implements [radio.Receiver].
func (m *Medium) Receive(span radio.Span, link int) (radio.Frame, bool, error) {
	b, fitting, err := m.hear(span, link)
	if b == nil || len(b.frames) > fitting {
		return radio.Frame{}, false, err
	}
	f := &b.frames[0]
	return radio.Frame{Link: f.Link, Sequence: f.Sequence, Payload: f.Payload}, true, nil
}

// ReceiveBurst implements [radio.BurstReceiver]. The fading lets all of a burst's frames through, or none.
func (m *Medium) ReceiveBurst(span radio.Span, link int) (radio.Burst, bool, error) {
	b, fitting, err := m.hear(span, link)
	if b == nil {
		return radio.Burst{}, false, err
	}
	heard := radio.Burst{First: b.frames[0].Sequence, Room: fitting}
	if len(b.frames) <= fitting {
		heard.Frames = b.frames
	}
	return heard, true, nil
}

// Foresee draws the fade that a link's burst will have if it is sent in a span. It returns how many packets would get
// through, beside what is on the band so far.
func (m *Medium) Foresee(link int, span radio.Span) (fitting int) {
	a, b := m.air(span), burst{fade: fade{link, m.rng.Float64()}, span: span}
	a.foreseen = append(a.foreseen, b.fade)
	fitting, _ = m.fitting(a, &b)
	return fitting
}

// hear returns the link's burst and how many packets get through, unless there is none or it is lost in a collision.
func (m *Medium) hear(span radio.Span, link int) (_ *burst, fitting int, err error) {
	a := m.air(span)
	if a == nil {
		return nil, 0, errNoBand(span.Band)
	}
	for i := range a.bursts {
		if b := &a.bursts[i]; b.link == link && len(b.frames) > 0 {
			if fitting, heard := m.fitting(a, b); heard {
				return b, fitting, nil
			}
		}
	}
	return nil, 0, nil
}

// fitting is the most packets that a burst could have had, and still got through.
func (m *Medium) fitting(a *air, b *burst) (packets int, heard bool) {
	senders := m.senders[:0]
	for i := range a.bursts {
		if other := &a.bursts[i]; other != b {
			senders = append(senders, other.link)
		}
	}
	if m.senders = senders; len(senders) > 0 && !m.config.Capture {
		return 0, false
	}
	if b.quantile == undrawn {
		b.quantile = m.rng.Float64()
	}
	for packets < m.config.MaxPackets && b.quantile < m.config.Paths.Survives(b.link, b.span, packets+1, senders) {
		packets++
	}
	return packets, true
}
