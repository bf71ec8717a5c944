// Package traffic generates packets: when they arrive, and what is in them.
package traffic

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"crnode/radio"
)

// saturation is the backlog that a saturated source keeps for each packet of a burst, up to two, if its queue has the room.
const saturation = 64

// MaxArrivals is the most packets that one slot can bring.
const MaxArrivals = 1 << 16

// Pattern is how a user's packets arrive. The zero value is Bernoulli arrivals.
type Pattern struct {
	// BurstSlots, if set, is the mean length of a run of slots that each bring a packet.
	BurstSlots float64 `json:"burst_slots,omitempty"`
	// Saturated keeps the queue from running empty.
	Saturated bool    `json:"saturated,omitempty"`
	Trace     *Trace  `json:"trace,omitempty"`
	Script    *Script `json:"script,omitempty"`
}

// Replays reports whether a file says when the packets come.
func (p Pattern) Replays() bool { return p.Trace != nil || p.Script != nil }

// Valid reports whether it can be played.
func (p Pattern) Valid() bool {
	return (p.Trace == nil || p.Trace.Valid()) && (p.Script == nil || p.Script.Valid())
}

// Rate is the mean number of packets a slot that it replays.
func (p Pattern) Rate() float64 {
	if p.Script != nil {
		return p.Script.Rate
	}
	return p.Trace.Rate()
}

// MeanSize is that of the datagrams that it replays, in bytes, or zero if they have no sizes.
func (p Pattern) MeanSize() float64 {
	switch {
	case p.Script != nil:
		return p.Script.MeanSize
	case p.Trace != nil:
		return p.Trace.MeanSize
	}
	return 0
}

// Backlog is what a saturated source keeps waiting, for a link that sends up to so many packets a slot.
func Backlog(packets int) int { return saturation * min(packets, 2) }

// Trace lists the slots that bring packets, in order. It starts again after the last.
type Trace struct {
	Slots   []radio.Slot `json:"slots"`
	Packets []int        `json:"packets"`
	// Sizes, if set, has each slot's in bytes.
	Sizes    [][]int `json:"sizes,omitempty"`
	MeanSize float64 `json:"mean_size,omitempty"`
}

// Valid reports whether the trace can be played.
func (t *Trace) Valid() bool {
	fits := func(sizes []int, packets int) bool {
		return len(sizes) == packets && (packets == 0 || slices.Max(sizes) < 1<<16)
	}
	if t.Sizes != nil && !slices.EqualFunc(t.Sizes, t.Packets, fits) {
		return false
	}
	return len(t.Slots) > 0 && len(t.Slots) == len(t.Packets) && t.Slots[0] >= 0 && slices.IsSorted(t.Slots) && slices.Min(t.Packets) >= 0
}

func (t *Trace) period() radio.Slot { return t.Slots[len(t.Slots)-1] + 1 }

// Rate is the mean number of packets a slot.
func (t *Trace) Rate() (rate float64) {
	for _, n := range t.Packets {
		rate += float64(n) / float64(t.period())
	}
	return rate
}

// Generator draws arrivals.
type Generator struct {
	rng *rand.Rand
	on  bool
	// sources is the number of packets that a slot can bring. Each comes by its own chance, or all during a run.
	sources int
	// playing is a script's sources, once it has begun. sizes are those of the latest arrivals.
	playing []source
	sizes   []int
}

// NewGenerator returns a generator that is between runs, for a link that sends up to so many packets a slot.
func NewGenerator(rng *rand.Rand, packets int) *Generator {
	return &Generator{rng: rng, sources: packets}
}

// Arrivals is the number of packets that a slot brings to a queue, at a mean rate.
func (g *Generator) Arrivals(p *Pattern, rate float64, slot radio.Slot, queued, limit int) (arrivals int) {
	if g.sources > 1 {
		rate /= float64(g.sources)
	}
	switch {
	case p.Saturated:
		return max(0, min(Backlog(g.sources), limit)-queued)
	case p.Script != nil:
		return g.play(p.Script, slot)
	case p.Trace != nil:
		if i, found := slices.BinarySearch(p.Trace.Slots, slot%p.Trace.period()); found {
			if p.Trace.Sizes != nil {
				g.sizes = p.Trace.Sizes[i]
			}
			return p.Trace.Packets[i]
		}
		return 0
	case p.BurstSlots > 0 && rate > 0 && rate < 1:
		// A gap lasts a slot at least, so at a high rate the bursts are longer than asked.
		start := min(1, rate/(p.BurstSlots*(1-rate)))
		if g.on {
			g.on = g.rng.Float64() >= start*(1-rate)/rate
		} else {
			g.on = g.rng.Float64() < start
		}
	default:
		for range g.sources {
			if g.rng.Float64() < rate {
				arrivals++
			}
		}
		g.on = arrivals > 0
		return arrivals
	}
	if g.on {
		return g.sources
	}
	return 0
}

func (g *Generator) play(s *Script, slot radio.Slot) int {
	if g.playing == nil {
		g.playing = s.play(g.rng)
	}
	g.sizes = g.sizes[:0]
	for i := range g.playing {
		g.sizes = g.playing[i].appendUntil(g.sizes, float64(slot+1)*s.Slot)
	}
	return len(g.sizes)
}

// Size is that of the i-th of the latest arrivals in bytes, or zero if they have none.
func (g *Generator) Size(i int) int {
	if i >= len(g.sizes) {
		return 0
	}
	return g.sizes[i]
}

// Payloads makes a link's generated packets.
type Payloads struct {
	link, size int
	words      []byte
}

// NewPayloads returns a maker of packets of a size.
func NewPayloads(link, size int) Payloads { return Payloads{link, size, make([]byte, (size+31)&^31)} }

// Packet is the n-th payload, valid until the next call. It begins with two zero bytes, which a tunnel
// reads as a packet with nothing in it.
func (p *Payloads) Packet(n uint64) []byte {
	const odd = 0x9e3779b97f4a7c15
	word := (n + uint64(p.link)<<48) * odd
	for rest := p.words; len(rest) >= 32; rest = rest[32:] {
		word += odd
		binary.LittleEndian.PutUint64(rest, word)
		binary.LittleEndian.PutUint64(rest[8:], ^word)
		binary.LittleEndian.PutUint64(rest[16:], word*3)
		binary.LittleEndian.PutUint64(rest[24:], word*5)
	}
	p.words[0], p.words[1] = 0, 0
	return p.words[:p.size]
}

// Stream returns the n-th of a seed's independent streams of chance.
func Stream(seed uint64, n int) *rand.Rand {
	// The first generator scrambles the seed: PCG streams with neighbouring states are alike.
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(n))
	mix := rand.NewChaCha8(key)
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

// Each source of chance has a stream of its own, so that runs which differ in policy or radio still see
// the same arrivals and primaries. Link n has the stream FirstLinkStream + n.
const (
	PlannerStream = iota
	MediumStream
	FirstLinkStream
	// Flow n has the stream FirstFlowStream + n.
	FirstFlowStream = 1 << 24
	// The primaries that move between bands have the streams from FirstRoamerStream on.
	FirstRoamerStream = 1 << 25
)
