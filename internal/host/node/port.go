package node

import (
	"bytes"
	"cmp"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"

	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
)

// port is a node's UDP socket, which it keeps from one scheduler to the next. It is safe for concurrent use.
type port struct {
	Sockets
	received chan received

	mu        sync.Mutex
	socket    net.PacketConn // nil until the first offer
	listening sync.WaitGroup
}

type received struct {
	bytes []byte
	from  netip.AddrPort
}

func newPort(s Sockets) *port { return &port{Sockets: s, received: make(chan received, 64)} }

// offer returns the address to give a scheduler, which this host reaches from localHost.
func (p *port) offer(localHost string) (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.socket == nil {
		address, err := p.Dialer.Token.Reach().Address(cmp.Or(p.UDP, net.JoinHostPort(localHost, "0")))
		if err == nil {
			err = p.open(address)
		}
		if err != nil {
			return "", &control.Refusal{Reason: err.Error(), Passing: control.Passing(err)}
		}
	}
	host, number, err := net.SplitHostPort(p.socket.LocalAddr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = localHost
	}
	return net.JoinHostPort(host, number), err
}

func (p *port) open(address string) error {
	socket, err := p.Net.ListenPacket("udp", address)
	if err != nil {
		return err
	}
	p.socket = socket
	p.listening.Go(func() { p.listen(socket) })
	return nil
}

// reach moves a socket that is on loopback only by default to all of the host's addresses, if its peer is on
// another host. As for any listener, that takes a token.
func (p *port) reach(peer netip.AddrPort, log *slog.Logger) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	chosen := strings.LastIndex(p.UDP, ":") > 0
	if p.socket == nil || !peer.IsValid() || peer.Addr().IsLoopback() || chosen || p.Dialer.Token.Empty() {
		return nil
	}
	host, number, _ := net.SplitHostPort(p.socket.LocalAddr().String())
	if !control.IsLoopback(host) {
		return nil
	}
	log.Info("taking the link's datagrams at all addresses, since its other end is not on loopback", "port", number)
	_ = p.socket.Close()
	return p.open(":" + number)
}

// listen drops what the node has no time for, so that a flood cannot hold up its slots.
func (p *port) listen(socket net.PacketConn) {
	for buffer := make([]byte, datagram.MaxSize); ; {
		n, from, err := socket.ReadFrom(buffer)
		if err != nil {
			return
		}
		source := from.(*net.UDPAddr).AddrPort()
		select {
		case p.received <- received{bytes.Clone(buffer[:n]), netip.AddrPortFrom(source.Addr().Unmap(), source.Port())}:
		default:
		}
	}
}

// send leaves a failure to the retransmissions and the probes, like any other loss.
func (p *port) send(b []byte, to netip.AddrPort) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, _ = p.socket.WriteTo(b, net.UDPAddrFromAddrPort(to))
}

func (p *port) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.socket != nil {
		_ = p.socket.Close()
	}
	p.listening.Wait()
}
