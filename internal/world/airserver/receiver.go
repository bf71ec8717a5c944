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

type command struct {
	opcode rtlwire.Opcode
	value  unit.Hertz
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
			commands <- command{rtlwire.Opcode(text[0]), unit.Hertz(binary.BigEndian.Uint32(text[1:]))}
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
		if time.Since(s.start)-at > memory/2 {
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
				switch {
				case !open:
					return errors.New("it hung up, or sent too many commands")
				case c.opcode == rtlwire.SetFrequency && c.value > 0:
					_, _ = device.Tune(c.value)
				case c.opcode == rtlwire.SetRate && c.value >= lowestRate && c.value <= highestRate:
					origin, count, device.Rate = origin+iq.Span(count, device.Rate), 0, c.value
				}
			default:
				more = false
			}
		}
	}
}
