package tunnel

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"crnode/radio"
	"crnode/test/testenv"
)

// ipPacket is made by another library, checksum and all.
func ipPacket(to string, dscp, hops, id byte, size int) []byte {
	address, buffer := netip.MustParseAddr(to), gopacket.NewSerializeBuffer()
	var head gopacket.SerializableLayer = &layers.IPv4{Version: 4, TOS: dscp << 2, Id: 257 * uint16(id), TTL: hops, SrcIP: address.Next().AsSlice(), DstIP: address.AsSlice()}
	if address.Is6() {
		head = &layers.IPv6{Version: 6, TrafficClass: dscp << 2, HopLimit: hops, SrcIP: address.Next().AsSlice(), DstIP: address.AsSlice()}
	}
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	testenv.Must(0, gopacket.SerializeLayers(buffer, options, head, gopacket.Payload(make([]byte, size))))
	return buffer.Bytes()
}

func TestAnUrgentPacketGoesFirst(t *testing.T) {
	const voice, bulk = 46, 8
	for _, to := range []string{"10.0.0.1", "fd00::1"} {
		p, u := NewPacker(Discipline{IP: true}, still), new(Unpacker)
		long, pressing := ipPacket(to, bulk, 9, 0, 900), ipPacket(to, voice, 9, 0, 20)
		p.Offer(long)
		p.Offer(long)
		var got [][]byte
		for n, packet := uint32(0), make([]byte, 256); fills(p, packet); n++ {
			if n == 0 {
				p.Offer(pressing)
			}
			u.Take(radio.Frame{Sequence: n, Payload: packet}, func(d []byte) error {
				got = append(got, bytes.Clone(d))
				return nil
			})
		}
		if !slices.EqualFunc(got, [][]byte{long, pressing, long}, bytes.Equal) {
			t.Errorf("%s: %d came, or in another order", to, len(got))
		}
	}
}

func TestSpendingAHopKeepsTheChecksum(t *testing.T) {
	for _, to := range []string{"10.0.0.1", "fd00::1"} {
		for i := range 1 << 16 {
			hops, id := byte(i), byte(i>>8)
			packet := ipPacket(to, 0, hops, id, 4)
			if spent := SpendHop(packet); spent != (hops > 1) || (spent && !bytes.Equal(packet, ipPacket(to, 0, hops-1, id, 4))) {
				t.Fatalf("%s with %d hops: %v, %x", to, hops, spent, packet)
			}
		}
	}
}

// The sender is like TCP Reno. The link has a turn in a third of its slots of 5 ms, and then takes one datagram.
func TestCoDelKeepsTheLinkBusyAndTheQueueShort(t *testing.T) {
	const slot, slots, roundTrip = 5 * time.Millisecond, 100_000, 10
	run := func(d Discipline) (use float64, meanWait time.Duration) {
		var now time.Duration
		var turns, sent, lost int64
		p, rng, packet := NewPacker(d, func() time.Duration { return now }), rand.New(rand.NewPCG(1, 2)), make([]byte, MTU+headSize)
		window, flying, acks, calm := 2.0, 0, make([]int, slots+roundTrip), 0
		for n := range slots {
			now = time.Duration(n) * slot
			flying -= acks[n]
			window += float64(acks[n]) / window
			calm -= acks[n]
			if dropped := p.Counts().Lost() - lost; dropped > 0 {
				lost, flying = lost+dropped, flying-int(dropped)
				if calm <= 0 {
					window, calm = max(2, window/2), flying
				}
			}
			for ; flying < int(window); flying++ {
				p.Offer(make([]byte, MTU))
			}
			if rng.IntN(3) > 0 {
				continue
			}
			turns++
			if waited, filled := p.Fill(packet); filled {
				sent, meanWait = sent+1, meanWait+waited
				acks[n+roundTrip]++
			}
		}
		return float64(sent) / float64(turns), meanWait / time.Duration(sent)
	}
	use, wait := run(Discipline{})
	_, standing := run(Discipline{MaxDelay: time.Second})
	if use < 0.97 || wait > standing/3 {
		t.Errorf("it uses %.3f of the turns, and waits for %v where a plain queue waits for %v", use, wait, standing)
	}
	t.Log(use, wait, standing)
}
