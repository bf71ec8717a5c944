package tunnel

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/test/testenv"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }

func still() time.Duration { return 0 }

func fills(p *Packer, packet []byte) bool {
	_, filled := p.Fill(packet)
	return filled
}

// carry empties a packer through packets of a size, but for one that is lost.
func carry(p *Packer, size, lost int) (got [][]byte, packets int) {
	var u Unpacker
	for packet := make([]byte, size); fills(p, packet); packets++ {
		if packets != lost {
			u.Take(radio.Frame{Sequence: uint32(packets), Payload: packet}, func(d []byte) error {
				got = append(got, bytes.Clone(d))
				return nil
			})
		}
	}
	return got, packets
}

func TestDatagramsOfAnySizeCrossPacketsOfAnySize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size, p := rapid.IntRange(LeastPacket, 40000).Draw(t, "size"), NewPacker(Discipline{MaxDelay: time.Second}, still)
		var sent [][]byte
		total := 0
		for i, length := range rapid.SliceOfN(rapid.IntRange(0, maxDatagram), 0, 8).Draw(t, "lengths") {
			sent = append(sent, bytes.Repeat([]byte{byte(i), 1, 2}, length)[:length])
			p.Offer(sent[i])
			total += length + headSize*(2+length/longest)
		}
		got, packets := carry(p, size, -1)
		if !slices.EqualFunc(got, sent, bytes.Equal) || packets > total/(size-headSize)+1 {
			t.Fatalf("%d of %d datagrams came, in %d packets", len(got), len(sent), packets)
		}
	})
}

func TestADatagramThatARestartCutsIsDroppedWhole(t *testing.T) {
	p := NewPacker(Discipline{MaxDelay: time.Second}, still)
	for i := range 3 {
		p.Offer(bytes.Repeat([]byte{byte(i)}, 24))
	}
	if got, _ := carry(p, 10, 4); len(got) != 2 || !bytes.Equal(got[1], bytes.Repeat([]byte{2}, 24)) {
		t.Errorf("%v", got)
	}
}

func TestEachDatagramThatTheReceiverDropsIsCounted(t *testing.T) {
	p := NewPacker(Discipline{MaxDelay: time.Second}, still)
	for i := range 4 {
		p.Offer(bytes.Repeat([]byte{byte(i)}, 24))
	}
	// The second datagram loses its middle, and the fourth is refused.
	var u Unpacker
	for n, packet := uint32(0), make([]byte, 10); fills(p, packet); n++ {
		if n == 4 {
			continue
		}
		u.Take(radio.Frame{Sequence: n, Payload: packet}, func(d []byte) error {
			if d[0] == 3 {
				return errNoWayOut
			}
			return nil
		})
	}
	if c := u.Counts(); c == nil || c.Undelivered != 2 {
		t.Errorf("%+v", c)
	}
}

func TestWaitingIsBoundedInTimeAndInBytes(t *testing.T) {
	var now time.Duration
	p := NewPacker(Discipline{MaxDelay: time.Second}, func() time.Duration { return now })
	for ; now < 10*time.Second; now += 100 * time.Millisecond {
		p.Offer([]byte{byte(now / (100 * time.Millisecond))})
	}
	if got, _ := carry(p, 100, -1); len(got) != 10 || got[0][0] != 90 {
		t.Errorf("%v", got)
	}
	for range 100 {
		p.Offer(make([]byte, maxDatagram-1))
	}
	if c := p.Counts(); *c != (outcome.Datagrams{Offered: 200, Packed: 10, Waiting: 64, Overdue: 90, Overflowed: 36}) {
		t.Errorf("%+v", c)
	}
}

func FuzzTake(f *testing.F) {
	f.Add([]byte("\x80\x02hi"), []byte("\x40\x01!\xc0\x00"))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		var u Unpacker
		left := len(a) + len(b)
		for i, packet := range [][]byte{a, b} {
			u.Take(radio.Frame{Sequence: uint32(i), Payload: packet}, func(d []byte) error {
				left -= headSize + len(d)
				if left < 0 || len(d) > maxDatagram {
					t.Error("more came out than went in")
				}
				return nil
			})
		}
	})
}
