// Package feedback carries ACK and NACK over UDP.
package feedback

import (
	"encoding/binary"
	"errors"
	"net"

	"github.com/pion/transport/v2"

	"crnode/mac"
	"crnode/radio"
)

// A datagram is the magic, whose last byte is the version, then 1 for ACK or 0 for NACK, the link
// (16 bits), the slot (64) and the sequence number (32), all big-endian.
const (
	magic = "CRF\x01"
	size  = len(magic) + 1 + 2 + 8 + 4
)

func encode(dst []byte, f mac.Feedback) []byte {
	dst = append(append(dst, magic...), 0)
	if f.Ack {
		dst[len(dst)-1] = 1
	}
	dst = binary.BigEndian.AppendUint16(dst, uint16(f.Link))
	dst = binary.BigEndian.AppendUint64(dst, uint64(f.Slot))
	return binary.BigEndian.AppendUint32(dst, f.Sequence)
}

func decode(datagram []byte) (f mac.Feedback, ok bool) {
	if len(datagram) != size || string(datagram[:len(magic)]) != magic {
		return f, false
	}
	body := datagram[len(magic):]
	f = mac.Feedback{
		Ack:      body[0] == 1,
		Link:     int(binary.BigEndian.Uint16(body[1:])),
		Slot:     radio.Slot(binary.BigEndian.Uint64(body[3:])),
		Sequence: binary.BigEndian.Uint32(body[11:]),
	}
	return f, body[0] <= 1 && f.Slot >= 0
}

// Port is one node's socket. One goroutine may send while another receives.
type Port struct {
	conn    net.PacketConn
	out, in [size + 1]byte
}

// Listen opens a port at an address such as 127.0.0.1:0.
func Listen(network transport.Net, address string) (*Port, error) {
	conn, err := network.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	return &Port{conn: conn}, nil
}

// Addr is where the port listens.
func (p *Port) Addr() net.Addr { return p.conn.LocalAddr() }

// Send sends one answer, which may be lost.
func (p *Port) Send(f mac.Feedback, to net.Addr) error {
	_, err := p.conn.WriteTo(encode(p.out[:0], f), to)
	return err
}

// Receive waits for an answer from a peer, and passes over anything else. It fails once the port is closed.
func (p *Port) Receive(peer net.Addr) (mac.Feedback, error) {
	want, ok := peer.(*net.UDPAddr)
	if !ok {
		return mac.Feedback{}, errors.New("the peer has no UDP address")
	}
	for {
		n, from, err := p.conn.ReadFrom(p.in[:])
		if err != nil {
			return mac.Feedback{}, err
		}
		if got, ok := from.(*net.UDPAddr); ok && got.Port == want.Port && got.IP.Equal(want.IP) {
			if f, ok := decode(p.in[:n]); ok {
				return f, nil
			}
		}
	}
}

// Close releases the socket.
func (p *Port) Close() error { return p.conn.Close() }
