// Package transfer sends a file as bursts in a recording, and puts it together again.
package transfer

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
)

// ErrWriting marks an error that came after the input was found good.
var ErrWriting = errors.New("the recording is incomplete")

// Encoder cuts bytes into frames, numbered from 0.
type Encoder struct {
	Config      modem.Config
	Scheme      modem.Scheme
	PacketBytes int
	// Gap is the silence before each burst and after the last, in symbols.
	Gap int
}

// EncodeFile writes a recording of a file's frames.
func (e Encoder) EncodeFile(payloadPath, path string, info iq.Info) (frames uint32, samples int64, err error) {
	if e.PacketBytes < 1 || e.PacketBytes > modem.MaxPayload {
		return 0, 0, fmt.Errorf("a packet can have from 1 to %d bytes, not %d", modem.MaxPayload, e.PacketBytes)
	} else if e.Gap < 0 {
		return 0, 0, fmt.Errorf("the gap (%d) must not be negative", e.Gap)
	}
	m, err := modem.NewModulator(e.Config)
	if err != nil {
		return 0, 0, err
	}
	if _, err := m.Burst(e.Scheme, radio.Frame{}, 0); err != nil {
		return 0, 0, fmt.Errorf("%w: give --frame 2", err)
	}
	file := os.Stdin
	if payloadPath != "-" {
		if file, err = os.Open(payloadPath); err != nil {
			return 0, 0, err
		}
		defer func() { _ = file.Close() }()
	}
	in := bufio.NewReader(file)
	if _, err := in.Peek(1); errors.Is(err, io.EOF) {
		return 0, 0, fmt.Errorf("%s is empty, so there is nothing to send", payloadPath)
	} else if err != nil {
		return 0, 0, err
	}
	source, _ := file.Stat()
	if target, err := os.Stat(path); err == nil && os.SameFile(source, target) {
		return 0, 0, fmt.Errorf("%s is the payload itself: choose another name", path)
	}
	recorder, err := iq.Create(path, info)
	if err != nil {
		return 0, 0, err
	}
	frames, samples, err = e.encode(m, in, recorder)
	if err = errors.Join(err, recorder.Close()); err != nil {
		err = fmt.Errorf("%w: %w", ErrWriting, err)
	}
	return frames, samples, err
}

func (e Encoder) encode(m *modem.Modulator, in io.Reader, recorder *iq.Recorder) (frames uint32, samples int64, err error) {
	payload, silence := make([]byte, e.PacketBytes), make([]complex64, 1<<12)
	for ; ; frames++ {
		for left := int64(float64(e.Gap) * e.Config.SamplesPerSymbol); left > 0; {
			n := min(left, int64(len(silence)))
			if err := recorder.Write(silence[:n]); err != nil {
				return frames, samples, err
			}
			left, samples = left-n, samples+n
		}
		n, err := io.ReadFull(in, payload)
		if errors.Is(err, io.EOF) {
			return frames, samples, nil
		} else if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return frames, samples, err
		}
		burst, err := m.Burst(e.Scheme, radio.Frame{Sequence: frames, Payload: payload[:n]}, 0)
		if err == nil {
			err = recorder.Write(burst)
		}
		samples += int64(len(burst))
		if err != nil {
			return frames, samples, err
		}
	}
}
