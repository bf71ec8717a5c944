package record

import (
	"cmp"
	_ "embed"
	"encoding/binary"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"crnode/internal/analysis"
	"crnode/internal/outcome"
	"crnode/internal/version"
)

//go:embed crnode.lua
var dissector []byte

// linkTypeUser0 is the first of those that are kept for private use.
const linkTypeUser0 = 147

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
			f.writer, err = pcapgo.NewNgWriterInterface(to, face, pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "cr-node " + version.String()}})
		} else if err == nil {
			_, err = f.writer.AddInterface(face)
		}
	}
	return f, err
}

func (f *frames) write(s *outcome.Slot) error {
	for _, frame := range s.Frames {
		band, be := frame.Span.Band, binary.BigEndian
		p := append(f.packet[:0], Version, byte(s.FateOf(frame.Link, band)), 0, 0)
		if frame.Link >= len(s.Users) {
			p[2] = 1
		}
		p = be.AppendUint64(be.AppendUint16(be.AppendUint16(p, uint16(frame.Link)), uint16(band)), uint64(s.Number))
		p = be.AppendUint64(be.AppendUint32(p, frame.Sequence), uint64(s.Phase.Bands[band].Frequency))
		f.packet = append(p, frame.Payload...)
		if err := f.writer.WritePacket(gopacket.CaptureInfo{
			Timestamp: time.Unix(0, int64(s.Start+frame.Span.Start)), CaptureLength: len(f.packet), Length: len(p) + s.Phase.Slot.PacketBytes(), InterfaceIndex: frame.Link,
		}, f.packet); err != nil {
			return err
		}
	}
	return nil
}

func (f *frames) flush() error { return cmp.Or(f.writer.Flush(), f.file.flush()) }
