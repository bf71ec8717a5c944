package stranger

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"time"
)

// The kinds, and what a probe does.
const (
	nack, ack, data, senderProbe, receiverProbe = 0, 1, 2, 3, 4
	asking, answering                           = 0, 1
)

var magic = [4]byte{'C', 'R', 'D', 1}

type head struct {
	Magic    [4]byte
	Kind     uint8
	Band     uint16
	Counter  uint64
	Slot     int64
	Sequence uint32
}

type pair struct {
	UDP, Nonce string
	Probe      bool
	Also       []string
}

type peer struct {
	pair
	key []byte
	// addresses has the likeliest first.
	addresses []netip.AddrPort
	counter   uint64
	seen      map[uint64]bool
	heard     time.Time
}

func newPeer(p pair, key []byte) peer {
	other := peer{pair: p, key: key, seen: map[uint64]bool{}}
	for _, text := range append([]string{p.UDP}, p.Also...) {
		if address, err := netip.ParseAddrPort(text); err == nil {
			other.addresses = append(other.addresses, address)
		}
	}
	return other
}

func (p *peer) tag(b []byte) []byte {
	mac := hmac.New(sha256.New, p.key)
	mac.Write(b)
	return mac.Sum(nil)[:16]
}

func (n *Node) send(h head, payload []byte, to netip.AddrPort) {
	n.peer.counter++
	h.Magic, h.Counter = magic, n.peer.counter
	b, _ := binary.Append(nil, binary.BigEndian, h)
	b = append(b, payload...)
	_, _ = n.udp.WriteToUDPAddrPort(append(b, n.peer.tag(b)...), to)
}

func (n *Node) probe(does uint32, to ...netip.AddrPort) {
	h := head{Kind: receiverProbe, Sequence: does}
	if n.Role == "secondary" {
		h.Kind = senderProbe
	}
	for _, address := range to {
		n.send(h, nil, address)
	}
}

func (n *Node) takeDatagrams() {
	for buffer := make([]byte, 1<<16); ; {
		size, from, err := n.udp.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		var h head
		if _, err := binary.Decode(buffer[:max(0, size-16)], binary.BigEndian, &h); err == nil {
			n.takeDatagram(h, buffer[:size], from)
		}
	}
}

func (n *Node) takeDatagram(h head, whole []byte, from netip.AddrPort) {
	n.mu.Lock()
	defer n.mu.Unlock()
	body, tag := whole[:len(whole)-16], whole[len(whole)-16:]
	own := (h.Kind == data || h.Kind == senderProbe) == (n.Role == "secondary")
	if n.peer.UDP == "" || h.Magic != magic || own || !hmac.Equal(tag, n.peer.tag(body)) || n.peer.seen[h.Counter] {
		return
	}
	n.peer.seen[h.Counter], n.peer.heard, n.peer.addresses[0] = true, time.Now(), from
	switch {
	case h.Kind >= senderProbe && h.Sequence == asking:
		n.probe(answering, from)
	case h.Kind == ack:
		n.acknowledged(h.Sequence)
	case h.Kind == data:
		n.received(h)
	}
}
