package airserver

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"crnode/internal/dsp"
	"crnode/internal/rtlwire"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// It greets as an R820T, which has 29 gains.
	greeting = rtlwire.Magic + "\x00\x00\x00\x05\x00\x00\x00\x1d"
	// piece is how much is rendered between looks at the client's commands.
	piece = 2 * time.Millisecond

	lowestRate, highestRate = 100 * unit.KHz, 20 * unit.MHz
)

// unityGain is the client's gain at which it hears the scenario's levels, as it does in automatic gain.
const unityGain unit.Decibel = 30

// gains are an R820T's, in tenths of a decibel.
var gains = [...]int32{
	0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496,
}

type command struct {
	opcode rtlwire.Opcode
	value  uint32
}

// gain is the device's after the command.
func (c command) gain(before unit.Decibel) unit.Decibel {
	switch {
	case c.opcode == rtlwire.SetGainMode && c.value == 0:
		return 0
	case c.opcode == rtlwire.SetGain:
		return unit.Decibel(max(gains[0], min(gains[len(gains)-1], int32(c.value))))/10 - unityGain
	case c.opcode == rtlwire.SetGainIndex && c.value < uint32(len(gains)):
		return unit.Decibel(gains[c.value])/10 - unityGain
	}
	return before
}

// serveReceiver plays a dongle. Like one, it marks neither a retune nor the samples that a slow reader loses.
func (s *Server) serveReceiver(conn net.Conn, device *air.Device) error {
	commands := make(chan command, 256)
	var reader sync.WaitGroup
	defer reader.Wait()
	defer func() { _ = conn.Close() }()
	reader.Go(func() {
		defer close(commands)
		for text := make([]byte, 5); ; {
			if _, err := io.ReadFull(conn, text); err != nil || len(commands) == cap(commands) {
				return
			}
			commands <- command{rtlwire.Opcode(text[0]), binary.BigEndian.Uint32(text[1:])}
		}
	})
	if _, err := io.WriteString(conn, greeting); err != nil {
		return err
	}
	_, _ = device.Tune(s.spectrum.Config.Bands[0].Center)
	cu8, _ := iq.ParseFormat("cu8")
	var samples []complex64
	var block []byte
	for origin, count := time.Since(s.start), 0; ; {
		at := origin + iq.Span(count, device.Rate)
		if time.Since(s.start)-at > Memory/2 {
			origin, count = time.Since(s.start), 0
			continue
		}
		samples = dsp.Resize(samples, min((s.BlockBytes-len(block))/2, int(piece.Seconds()*float64(device.Rate))))
		count += len(samples)
		time.Sleep(origin + iq.Span(count, device.Rate) + s.first.Scenario.Radio.Latency - time.Since(s.start))
		if err := device.Capture(samples, at); err != nil {
			return err
		}
		block = cu8.Append(block, samples)
		if len(block) == s.BlockBytes {
			if _, err := conn.Write(block); err != nil {
				return err
			}
			block = block[:0]
		}
		for more := true; more; {
			select {
			case c, open := <-commands:
				switch hertz := unit.Hertz(c.value); {
				case !open:
					return errors.New("it hung up, or sent too many commands")
				case c.opcode == rtlwire.SetFrequency && hertz > 0:
					_, _ = device.Tune(hertz)
				case c.opcode == rtlwire.SetRate && hertz >= lowestRate && hertz <= highestRate:
					origin, count, device.Rate = origin+iq.Span(count, device.Rate), 0, hertz
				default:
					device.Gain = c.gain(device.Gain)
				}
			default:
				more = false
			}
		}
	}
}
