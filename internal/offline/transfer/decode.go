package transfer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
)

// mostPlaces bounds a search's time and memory.
const mostPlaces = 512

// Decode yields each good frame of a stream once. It searches up to reach cycles a sample from the configured
// carrier, from which each frame's frequency error counts. An error from yield ends it.
func Decode(stream iq.Reader, c modem.Config, reach float64, yield func(modem.Reception) error) (err error) {
	places := c.Around(reach)
	if len(places) > mostPlaces {
		return fmt.Errorf("a search over %d symbol rates is too wide: give the recording's --sample-rate and --center, or thin it out",
			len(places)/2)
	}
	merged := merger{samplesPerSymbol: c.SamplesPerSymbol}
	demodulators := make([]*modem.Demodulator, len(places))
	for i, place := range places {
		demodulators[i], err = modem.NewDemodulator(place, func(r modem.Reception) {
			r.FrequencyError += (place.Offset - c.Offset) * c.SamplesPerSymbol
			merged.add(r)
		})
		if err != nil {
			return err
		}
	}
	for samples := make([]complex64, 1<<14); err == nil || errors.Is(err, iq.ErrRetuned); {
		var n int
		n, err = stream.Read(samples)
		for _, d := range demodulators {
			d.Write(samples[:n])
			if err != nil && !errors.Is(err, iq.ErrRetuned) {
				d.Flush()
			}
		}
		if stopped := merged.pass(yield); stopped != nil {
			return stopped
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// merger puts the frames of several demodulators in order, without those that two of them found.
type merger struct {
	samplesPerSymbol float64
	// recent ends with the frames that are not yet passed on, of which there are so many.
	recent  []modem.Reception
	waiting int
}

func (m *merger) add(r modem.Reception) {
	const sameBurst = 64 // symbols, which is far less than any burst lasts
	if slices.ContainsFunc(m.recent, func(other modem.Reception) bool {
		near := math.Abs(float64(other.Sample-r.Sample)) < sameBurst*m.samplesPerSymbol
		return near && other.Link == r.Link && other.Sequence == r.Sequence && bytes.Equal(other.Payload, r.Payload)
	}) {
		return
	}
	r.Payload = bytes.Clone(r.Payload)
	m.recent = append(m.recent, r)
	m.waiting++
}

func (m *merger) pass(yield func(modem.Reception) error) error {
	fresh := m.recent[len(m.recent)-m.waiting:]
	slices.SortStableFunc(fresh, func(a, b modem.Reception) int { return cmp.Compare(a.Sample, b.Sample) })
	for _, r := range fresh {
		if err := yield(r); err != nil {
			return err
		}
	}
	m.recent, m.waiting = m.recent[max(0, len(m.recent)-modem.MaxPackets):], 0
	return nil
}

// Assembler counts frames and, with Keep, joins their payloads. They may come in any order and more
// than once, as from a transmitter that repeats its file.
type Assembler struct {
	Keep     bool
	frames   int
	payloads map[uint32][]byte
}

// Add takes a frame.
func (a *Assembler) Add(f radio.Frame) {
	a.frames++
	if a.payloads == nil {
		a.payloads = map[uint32][]byte{}
	}
	if a.Keep {
		a.payloads[f.Sequence] = bytes.Clone(f.Payload)
	}
}

// Summary says what was found.
func (a *Assembler) Summary() string {
	if a.frames == 0 {
		return "found no frame: is the number of samples per symbol the sender's, and the carrier near the centre? --search looks further"
	}
	return fmt.Sprintf("found %d frames", a.frames)
}

// Save writes the payloads in order. If some are missing it writes the rest, and returns an error.
func (a *Assembler) Save(path string) error {
	numbers := slices.Sorted(maps.Keys(a.payloads))
	if len(numbers) == 0 {
		return fmt.Errorf("%s is not written", path)
	}
	var file []byte
	firstGap := -1
	for i, number := range numbers {
		file = append(file, a.payloads[number]...)
		if firstGap < 0 && number != uint32(i) {
			firstGap = i
		}
	}
	if err := os.WriteFile(path, file, 0o666); err != nil || firstGap < 0 {
		return err
	}
	return fmt.Errorf("%s lacks %d frames, the first being frame %d", path, int64(slices.Max(numbers))+1-int64(len(numbers)), firstGap)
}
