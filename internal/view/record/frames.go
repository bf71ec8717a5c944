package record

import (
	"cmp"
	_ "embed"
	"encoding/binary"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/version"
	"crnode/radio"
)

//go:embed crnode.lua
var dissector []byte

// linkTypeUser0 is the first of those that are kept for private use.
const linkTypeUser0 = 147

// headVersion is that of a [frameHead].
const headVersion = 1

// frameHead stands before each payload, as crnode.lua reads it.
type frameHead struct {
	Version    uint8
	Fate       outcome.Fate
	Primary    bool
	_          uint8
	Link, Band uint16
	Slot       radio.Slot
	Sequence   uint32
	Hertz      uint64
}

// frames is a capture with one interface for each link.
type frames struct {
	file   *file
	writer *pcapgo.NgWriter
	packet []byte
}

func newFrames(to *file, n *analysis.Network) (f *frames, err error) {
	f = &frames{file: to}
	for link, name := range append(n.UserNames(), n.BandNames()...) {
		face := pcapgo.NgInterface{Name: name, LinkType: linkTypeUser0, TimestampResolution: 9}
		if link == 0 {
			f.writer, err = pcapgo.NewNgWriterInterface(to, face,
				pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "cr-node " + version.String()}})
		} else if err == nil {
			_, err = f.writer.AddInterface(face)
		}
	}
	return f, err
}

func (f *frames) write(s *outcome.Slot) error {
	for _, frame := range s.Frames {
		band := frame.Span.Band
		h := frameHead{
			Version:  headVersion,
			Fate:     s.FateOf(frame.Link, band),
			Primary:  frame.Link >= len(s.Users),
			Link:     uint16(frame.Link),
			Band:     uint16(band),
			Slot:     s.Number,
			Sequence: frame.Sequence,
			Hertz:    uint64(s.Phase.Bands[band].Frequency),
		}
		f.packet, _ = binary.Append(f.packet[:0], binary.BigEndian, &h)
		f.packet = append(f.packet, frame.Payload...)
		if err := f.writer.WritePacket(gopacket.CaptureInfo{
			Timestamp:      time.Unix(0, int64(s.Start+frame.Span.Start)),
			CaptureLength:  len(f.packet),
			Length:         binary.Size(&h) + s.Phase.Slot.PacketBytes(),
			InterfaceIndex: frame.Link,
		}, f.packet); err != nil {
			return err
		}
	}
	return nil
}

func (f *frames) flush() error { return cmp.Or(f.writer.Flush(), f.file.flush()) }
