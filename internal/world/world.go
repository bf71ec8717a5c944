// Package world is all that is simulated: primaries, fading, sensing errors and collisions. `sim` and `run`
// take their radios from it, a scheduler asks it to stand in for nodes that have none, and `air` serves its
// samples to other processes.
//
// A slot opens with [World.Begin], in which the primaries send. The secondaries then use their radios, and
// [World.Settle] closes it, in which the primaries learn what became of their packets.
package world

import (
	"math/rand/v2"
	"sync"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/internal/world/spectrum"
	"crnode/mac"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/sensing"
)

// Config describes a world.
type Config struct {
	// First is the network at slot 0.
	First *analysis.Network
	Seed  uint64
	// Sampled asks for samples on a simulated spectrum, which takes a network on the iq radio. Otherwise
	// frames survive and detectors err by the network's probabilities.
	Sampled bool
	// OpenSlots is how many slots may have begun and not be settled, in a world that goes by the wall clock.
	// Zero is for virtual time, in which one goroutine takes one slot at a time.
	OpenSlots int
	// Memory is how long the spectrum keeps a slot after it is settled.
	Memory time.Duration
	// Frames has Settle hand over a copy of each frame, and Listen so much of the spectrum.
	Frames bool
	Listen Listening
	// Judge, if set, replaces each energy detector of a sampled world.
	Judge Replacement
}

// Replacement returns what is to judge a band's windows in the place of its energy detector.
type Replacement func(band int, usual sensing.Detector) sdr.Judge

// Radios are one link's. Links are numbered with the users first, then the bands' primaries.
type Radios struct {
	Sensor      radio.Sensor
	Transmitter radio.Transmitter
	Receiver    radio.Receiver
}

// medium carries frames: by the paper's channel, or as samples.
type medium interface {
	// begin opens a slot, and end closes it.
	begin(slot radio.Slot, n *analysis.Network) error
	end(slot radio.Slot)
	radios(link int) Radios
	// sensor returns one more that listens for a link. In a network with places it stands at a host.
	sensor(link, host int) detector
	Close()
}

// World and its radios are safe for concurrent use if it has OpenSlots.
type World struct {
	config    Config
	mu        sync.Mutex
	rng       *rand.Rand
	medium    medium
	links     []Radios // of the users
	primaries []primary
	roamers   roamers
	monitor   *monitor // or nil
	open      []openSlot
}

// openSlot is one that has begun.
type openSlot struct {
	number  radio.Slot // −1 once it is settled
	network *analysis.Network
	bands   []openBand
	sent    outcome.Slot // only its frames and findings
}

// openBand is a band in an open slot.
type openBand struct {
	packet primaryPacket
	// standIns are the links without a simulated radio that are known to have sent.
	standIns []standIn
	// senders is scratch for judging the slot.
	senders []int
}

// New returns a world in which no slot has begun.
func New(c Config) (w *World, err error) {
	w = &World{config: c, rng: traffic.Stream(c.Seed, traffic.MediumStream), open: make([]openSlot, max(1, c.OpenSlots))}
	for i := range w.open {
		w.open[i] = openSlot{number: -1, bands: make([]openBand, len(c.First.Bands))}
	}
	if c.Sampled {
		w.medium, err = newSampledMedium(c, w.rng)
	} else {
		w.medium, err = newModelMedium(c.First, len(w.open), w.rng)
	}
	if err != nil {
		return nil, err
	}
	for link := range len(c.First.Users) + len(c.First.Bands) {
		radios := w.medium.radios(link)
		if c.Frames {
			radios.Transmitter = tap{radios.Transmitter, w}
		}
		if link < len(c.First.Users) && c.First.Team().Size() > 1 {
			radios.Sensor = w.newTeam(link, radios.Sensor.(detector))
		}
		if link < len(c.First.Users) {
			w.links = append(w.links, radios)
		} else {
			w.primaries = append(w.primaries, newPrimary(link, radios, c))
		}
	}
	if c.Sampled && c.Listen != Deaf {
		w.monitor = newMonitor(w.Spectrum(), c.Listen)
	}
	return w, nil
}

// Spectrum is that of a sampled world, for more devices to be put on it.
func (w *World) Spectrum() *spectrum.Spectrum { return w.medium.(*sampledMedium).Spectrum }

// Radios returns a user's radios. The sensor also tells its decisions.
func (w *World) Radios(user int) Radios {
	if w.config.OpenSlots == 0 {
		return w.links[user]
	}
	r := &liveRadios{world: w, inner: w.links[user]}
	return Radios{r, r, r}
}

// Silence takes a band's primary off the air from the next Begin on, for something else to play it. It
// reports whether that is news.
func (w *World) Silence(band int) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	was := w.primaries[band].silent
	w.primaries[band].silent = true
	return !was
}

// slot returns an open slot, or nil.
func (w *World) slot(number radio.Slot) *openSlot {
	if s := &w.open[ringIndex(number, len(w.open))]; s.number == number && number >= 0 {
		return s
	}
	return nil
}

// ringIndex is a slot's place in a ring. It spares virtual time the division.
func ringIndex(slot radio.Slot, size int) int {
	if size == 1 {
		return 0
	}
	return int(uint64(slot) % uint64(size))
}

// Begin opens the next slot under the network in force, and has its primaries send. It sets each band to
// what the primary does.
func (w *World) Begin(slot radio.Slot, n *analysis.Network, bands []outcome.BandSlot) error {
	if w.config.OpenSlots > 0 {
		w.mu.Lock()
		defer w.mu.Unlock()
	}
	s := &w.open[ringIndex(slot, len(w.open))]
	s.number, s.network, s.sent.Frames, s.sent.Findings = slot, n, s.sent.Frames[:0], s.sent.Findings[:0]
	if err := w.medium.begin(slot, n); err != nil {
		return err
	}
	w.roamers.begin(slot, n, w.config.Seed)
	for j := range w.primaries {
		p, b := &w.primaries[j], &s.bands[j]
		b.standIns = b.standIns[:0]
		if err := p.send(slot, n, w.roamers.isOn(j), &b.packet); err != nil {
			return err
		}
		bands[j] = outcome.BandSlot{Primary: outcome.PresenceOf(b.packet.on), Returned: b.packet.returned}
		// The next slots begin before this one is over, so the packet's fading is looked at now.
		if w.config.OpenSlots > 0 {
			if err := p.judge(slot, n, &b.packet); err != nil {
				return err
			}
		}
	}
	return nil
}

// Settle closes a slot, given its record with each band's senders. It adds what they did to each other, and the
// frames and the captures that the configuration asks for.
func (w *World) Settle(record *outcome.Slot) error {
	if w.config.OpenSlots > 0 {
		w.mu.Lock()
		defer w.mu.Unlock()
	}
	s := w.slot(record.Number)
	for j := range s.bands {
		packet := &s.bands[j].packet
		if packet.queued && (w.config.OpenSlots == 0 || record.Bands[j].Senders+record.Bands[j].Unreported > 0) {
			if err := w.primaries[j].judge(s.number, s.network, packet); err != nil {
				return err
			}
		}
	}
	w.roamers.settle(record)
	if s.network.HasPlaces() {
		w.judgeHarm(s, record)
	}
	for _, f := range s.sent.Frames {
		record.AddFrame(f.Span, f.Frame)
	}
	record.Findings = append(record.Findings, s.sent.Findings...)
	if w.monitor != nil {
		if err := w.monitor.listen(record); err != nil {
			return err
		}
	}
	w.medium.end(s.number)
	s.number = mac.NoGrant.Slot
	return nil
}

// Close closes the recordings.
func (w *World) Close() { w.medium.Close() }

// tap is a transmitter whose frames are kept for their slot's record.
type tap struct {
	radio.Transmitter
	world *World
}

func (t tap) Transmit(span radio.Span, f radio.Frame) error {
	err := t.Transmitter.Transmit(span, f)
	if err == nil {
		t.world.slot(span.Slot).sent.AddFrame(span, f)
	}
	return err
}

func (t tap) TransmitBurst(span radio.Span, frames []radio.Frame) (int, error) {
	sent, err := radio.TransmitBurst(t.Transmitter, span, frames)
	if err == nil {
		t.world.slot(span.Slot).sent.AddFrame(span, frames[0])
	}
	return sent, err
}
