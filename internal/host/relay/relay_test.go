package relay

import (
	"bytes"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"crnode/internal/network/flow"
	"crnode/mac"
	"crnode/radio"
	"crnode/test/testenv"
)

const slot = 10 * time.Millisecond

// line is three hosts with addresses, and a link from each to the next. The last has a subnet.
type line struct {
	now      time.Duration
	hosts    []*Host
	outlets  []*Outlet
	inlets   []*Inlet
	sequence [2]uint32
	got      [3][][]byte
	log      strings.Builder
}

func newLine(flows ...flow.Flow) *line {
	l, n := new(line), flow.Network{Flows: flows, Links: 2}
	for _, address := range []string{"10.0.0.1/24", "10.0.0.2/24", "10.0.0.3/24"} {
		n.Hosts = append(n.Hosts, flow.Host{Name: address[7:8], Address: netip.MustParsePrefix(address)})
	}
	n.Hosts[2].Subnets = []netip.Prefix{netip.MustParsePrefix("192.168.5.0/24")}
	for i := range n.Hosts {
		l.hosts = append(l.hosts, New(Config{
			Steady: func() time.Duration { return l.now },
			Log:    slog.New(slog.NewTextHandler(&l.log, nil)),
			Interface: func(packet []byte) error {
				l.got[i] = append(l.got[i], packet)
				return nil
			},
		}, Setup{Setup: flow.Setup{Network: n, Host: i}, Timing: mac.Timing{Duration: slot, PacketBits: 2048}}))
	}
	for k := range n.Links {
		l.outlets = append(l.outlets, l.hosts[k].Outlet(OutletConfig{Link: k, QueueLimit: 100, CarriesIP: true}, flows))
		l.inlets = append(l.inlets, l.hosts[k+1].Inlet())
		next := []flow.Hop{{Link: k, Share: 1}}
		l.hosts[k].Follow(flow.Table{Hosts: map[int]flow.Way{k + 1: {Next: next, Hops: 1}, 2: {Next: next, Hops: 2 - k}}})
	}
	return l
}

// run has each link deliver a packet in each slot.
func (l *line) run(slots int) {
	for range slots {
		l.now += slot
		for k := 1; k >= 0; k-- {
			packet := make([]byte, 256)
			l.outlets[k].Begin(l.now, flow.ByTable)
			l.inlets[k].Begin(l.now)
			if _, filled := l.outlets[k].Fill(packet); filled {
				l.inlets[k].Take(radio.Frame{Sequence: l.sequence[k], Payload: packet})
				l.outlets[k].Acknowledge(1)
				l.sequence[k]++
			}
			l.outlets[k].Finish(0)
		}
	}
}

// udp is made by another library, checksum and all.
func udp(to string, port layers.UDPPort, dscp, hops byte, size int) []byte {
	head := &layers.IPv4{Version: 4, TOS: dscp << 2, TTL: hops, Protocol: layers.IPProtocolUDP, SrcIP: []byte{10, 0, 0, 1}, DstIP: netip.MustParseAddr(to).AsSlice()}
	ports, buffer := &layers.UDP{SrcPort: 40000, DstPort: port}, gopacket.NewSerializeBuffer()
	testenv.Must(0, ports.SetNetworkLayerForChecksum(head))
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	testenv.Must(0, gopacket.SerializeLayers(buffer, options, head, ports, gopacket.Payload(make([]byte, size))))
	return buffer.Bytes()
}

func (l *line) want(t *testing.T, host int, packets ...[]byte) {
	t.Helper()
	if !slices.EqualFunc(l.got[host], packets, bytes.Equal) {
		t.Errorf("host %d has got %x", host, l.got[host])
	}
}

func TestIPReachesAHostASubnetOrEverybody(t *testing.T) {
	l := newLine()
	for _, to := range []string{"10.0.0.2", "192.168.5.9", "10.0.0.255", "239.1.2.3", "10.0.0.9", "10.0.0.9"} {
		l.hosts[0].Offer(udp(to, 9, 0, 5, 300))
	}
	l.hosts[0].Offer(udp("10.0.0.3", 9, 0, 1, 10))
	l.run(20)
	broadcast, multicast := udp("10.0.0.255", 9, 0, 5, 300), udp("239.1.2.3", 9, 0, 5, 300)
	l.want(t, 1, udp("10.0.0.2", 9, 0, 5, 300), broadcast, multicast)
	l.want(t, 2, udp("192.168.5.9", 9, 0, 4, 300), broadcast, multicast)
	if strings.Count(l.log.String(), "address=10.0.0.9") != 1 || l.hosts[0].unroutable.packets != 2 {
		t.Error(l.log.String())
	}
	var news flow.News
	if l.hosts[1].News(&news); len(news.Notices) != 1 || news.Notices[0].Cause != flow.NoRoute {
		t.Errorf("of the packet with no hop left, the relay says %+v", news)
	}
}

func TestAPressingPacketGoesFirstEvenInTheMiddleOfAnother(t *testing.T) {
	for name, c := range map[string]struct {
		flows []flow.Flow
		dscp  byte
	}{
		"marked":          {nil, 46},
		"with a deadline": {[]flow.Flow{{To: 2, Priority: 1, Port: 5000, Deadline: time.Second}}, 0},
		"with a priority": {[]flow.Flow{{To: 2, Priority: 2}, {To: 2, Priority: 1, Port: 5000}}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLine(c.flows...)
			l.hosts[0].Offer(udp("10.0.0.3", 9, 0, 9, 1400))
			l.run(1)
			l.hosts[0].Offer(udp("10.0.0.3", 5000, c.dscp, 9, 300))
			l.run(4)
			pressing := udp("10.0.0.3", 5000, c.dscp, 8, 300)
			l.want(t, 2, pressing)
			l.run(12)
			l.want(t, 2, pressing, udp("10.0.0.3", 9, 0, 8, 1400))
		})
	}
}

func FuzzAnInletTakesAnyPacket(f *testing.F) {
	l, packet := newLine(), make([]byte, 256)
	l.hosts[0].Offer(udp("10.0.0.3", 9, 0, 9, 20))
	l.outlets[0].Fill(packet)
	f.Add(packet, packet)
	f.Fuzz(func(t *testing.T, a, b []byte) {
		l := newLine(flow.Flow{To: 2, Priority: 1, Deadline: time.Second}, flow.Flow{To: 1, Priority: 1})
		l.inlets[0].Take(radio.Frame{Payload: a})
		l.inlets[0].Take(radio.Frame{Sequence: 1, Payload: b})
		l.run(3)
		for _, h := range l.hosts {
			var news flow.News
			if h.News(&news); !h.setup.Plausible(&news, nil) {
				t.Errorf("the scheduler would refuse %+v", news)
			}
		}
	})
}
