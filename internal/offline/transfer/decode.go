package transfer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
)

// Decode yields each good frame of a stream. An error from yield ends it.
func Decode(stream iq.Reader, c modem.Config, yield func(modem.Reception) error) error {
	var stopped error
	d, err := modem.NewDemodulator(c, func(r modem.Reception) {
		if stopped == nil {
			stopped = yield(r)
		}
	})
	if err != nil {
		return err
	}
	for samples := make([]complex64, 1<<14); stopped == nil && (err == nil || errors.Is(err, iq.ErrRetuned)); {
		var n int
		n, err = stream.Read(samples)
		d.Write(samples[:n])
	}
	d.Flush()
	if errors.Is(err, io.EOF) {
		return stopped
	}
	return cmp.Or(stopped, err)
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
		return "found no frame: is the number of samples per symbol the sender's, and the carrier near the centre?"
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
