package airserver

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"net"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/unit"
)

// A burst can have maxSamples, and be sent up to maxAhead before its time.
const maxSamples, maxAhead = 1 << 23, 5 * time.Second

// burstHead is what a transmitter sends before its cf32 samples, all little-endian.
type burstHead struct {
	// Start is in nanoseconds since 1970, or 0 for as soon as the last burst is out.
	Start        int64
	Center, Rate float64
	Samples      uint64
}

// Heard is a burst, without the silence at its ends.
type Heard struct {
	Start     int64      `json:"start_unix_ns"`
	End       int64      `json:"end_unix_ns"`
	Frequency unit.Hertz `json:"frequency_hz"`
	// Late is set if it came after its time, and so was not sent.
	Late bool `json:"late"`
}

func (s *Server) serveTransmitter(conn net.Conn, device *air.Device) error {
	cf32, _ := iq.ParseFormat("cf32")
	in := bufio.NewReader(conn)
	var bytes []byte
	var samples []complex64
	for free := time.Duration(0); ; {
		var head burstHead
		if err := binary.Read(in, binary.LittleEndian, &head); err != nil {
			return err
		}
		now := time.Since(s.start)
		b := iq.Burst{Center: unit.Hertz(head.Center), Rate: unit.Hertz(head.Rate), At: max(now, free)}
		if head.Start != 0 {
			b.At = now + time.Until(time.Unix(0, head.Start))
		}
		tunable := b.Rate >= lowestRate && b.Rate <= highestRate && b.Center > 0 && b.Center < 100*unit.GHz
		if head.Samples > maxSamples || !tunable || b.At > now+maxAhead {
			return fmt.Errorf("a burst makes no sense, or is more than %v ahead: %+v", maxAhead, head)
		}
		bytes, samples = dsp.Resize(bytes, int(head.Samples)*cf32.Size()), dsp.Resize(samples, int(head.Samples))
		if _, err := io.ReadFull(in, bytes); err != nil {
			return err
		}
		cf32.Decode(samples, bytes)
		// A transmitter sends one burst at a time, which also bounds what it can put on the air.
		late := head.Start != 0 && b.At < max(time.Since(s.start), free-iq.Span(2, b.Rate))
		b.Samples = samples
		if !late {
			free = b.End()
		}
		if !s.place(&b) {
			continue
		}
		if !late {
			late = device.Send(b) != nil
		}
		s.aired(-1, b, late)
	}
}

// place trims a burst's silence and bounds it by the band in which its mean frequency lies. It reports
// whether anything sound is left.
func (s *Server) place(b *iq.Burst) (sound bool) {
	silent := 0
	for silent < len(b.Samples) && b.Samples[silent] == 0 {
		silent++
	}
	b.Samples, b.At = b.Samples[silent:], b.At+iq.Span(silent, b.Rate)
	for len(b.Samples) > 0 && b.Samples[len(b.Samples)-1] == 0 {
		b.Samples = b.Samples[:len(b.Samples)-1]
	}
	var advance complex128
	for i := 1; i < len(b.Samples); i++ {
		advance += complex128(b.Samples[i]) * cmplx.Conj(complex128(b.Samples[i-1]))
	}
	mean := b.Center + b.Rate*unit.Hertz(cmplx.Phase(advance)/(2*math.Pi))
	b.Low, b.High = b.Center-b.Rate/2, b.Center+b.Rate/2
	for _, band := range s.spectrum.Config.Bands {
		if low, high := band.Frequency-band.Width/2, band.Frequency+band.Width/2; low <= mean && mean <= high {
			b.Low, b.High = low, high
		}
	}
	return cmplx.Abs(advance) > 0 && !cmplx.IsInf(advance)
}
