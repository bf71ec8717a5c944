package node

import (
	"net/netip"
	"time"

	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
)

const (
	// An end that has heard nothing of its peer for quietFor asks every askEvery, and after deafAfter says
	// that it does not hear it.
	quietFor, askEvery, deafAfter = time.Second, 50 * time.Millisecond, 5 * time.Second
	// mostCandidates bounds the addresses that are tried.
	mostCandidates = 4
)

// path is the way over UDP to the link's other end. The zero value has no peer. Its times are the steady clock's.
type path struct {
	channel *datagram.Channel
	nonce   string
	// peer is where the latest good datagram came from. Behind a NAT that is none of the candidates.
	peer       netip.AddrPort
	candidates []netip.AddrPort
	// probing is set if the other end knows probes.
	probing, heard   bool
	heardAt, nextAsk time.Duration
}

func newPath(pair control.Pair, token control.Token, role control.Role) (p path) {
	for _, text := range append([]string{pair.UDP}, pair.Also...) {
		if address, err := netip.ParseAddrPort(text); err == nil && len(p.candidates) < mostCandidates {
			p.candidates = append(p.candidates, address)
		}
	}
	if len(p.candidates) == 0 {
		return path{}
	}
	p.channel = datagram.NewChannel(token.DatagramKey(pair), role == control.Secondary)
	p.nonce, p.peer, p.probing = pair.Nonce, p.candidates[0], pair.Probe
	return p
}

func (p *path) paired() bool { return p.channel != nil }

func (p *path) hears(now time.Duration) bool { return p.heard && now-p.heardAt < deafAfter }

func (p *path) open(b []byte, from netip.AddrPort, now time.Duration) (d datagram.Datagram, ok bool) {
	if !p.paired() {
		return d, false
	}
	d, ok = p.channel.Open(b)
	if ok {
		p.peer, p.heard, p.heardAt, p.nextAsk = from, true, now, now+quietFor
	}
	return d, ok
}

func (p *path) send(h Host, d datagram.Datagram) {
	if p.paired() {
		h.SendDatagram(p.channel.Seal(d), p.peer)
	}
}

// due is when to ask.
func (p *path) due() time.Duration {
	if !p.probing {
		return never
	}
	return p.nextAsk
}

func (p *path) ask(h Host, now time.Duration) {
	p.nextAsk = now + askEvery
	p.send(h, p.channel.Probe(datagram.Asking))
	for _, address := range p.candidates {
		if address != p.peer {
			h.SendDatagram(p.channel.Seal(p.channel.Probe(datagram.Asking)), address)
		}
	}
}

func (p *path) answer(h Host, probe datagram.Datagram) {
	if probe.Sequence == datagram.Asking {
		p.send(h, p.channel.Probe(datagram.Answering))
	}
}
