package impair

import (
	"bytes"
	"net"
	"time"

	"github.com/pion/transport/v2"
)

// Net is a network whose datagrams are delayed, and so reordered, and lost.
type Net struct {
	transport.Net
	dice *dice
}

// NewNet impairs the datagrams that are sent on another network.
func NewNet(inner transport.Net, l Link, seed uint64) *Net { return &Net{inner, newDice(l, seed, 1)} }

// ListenPacket implements [transport.Net].
func (n *Net) ListenPacket(network, address string) (net.PacketConn, error) {
	conn, err := n.Net.ListenPacket(network, address)
	if err != nil {
		return nil, err
	}
	return packetConn{conn, n.dice}, nil
}

type packetConn struct {
	net.PacketConn
	dice *dice
}

func (c packetConn) WriteTo(b []byte, to net.Addr) (int, error) {
	if takes, lost := c.dice.draw(); !lost {
		kept := bytes.Clone(b)
		time.AfterFunc(takes, func() { _, _ = c.PacketConn.WriteTo(kept, to) })
	}
	return len(b), nil
}
