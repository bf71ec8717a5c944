package tunnel

import (
	"errors"
	"fmt"
	"io/fs"
	"net"

	"golang.zx2c4.com/wireguard/tun"
)

// End is where user traffic enters and leaves a node.
type End interface {
	// Pump offers each datagram that comes in, until the end is closed.
	Pump(offer func([]byte))
	// Deliver sends a datagram on. An error means that one was dropped.
	Deliver([]byte) error
	Close() error
}

// headroom is what the TUN library needs before each packet.
const headroom = 16

type tunEnd struct {
	tun.Device
	out []byte
}

// OpenTUN makes a network interface, which is still to be given an address and brought up.
func OpenTUN(name string, mtu int) (End, error) {
	device, err := tun.CreateTUN(name, mtu)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%s: %w; a TUN device needs root or CAP_NET_ADMIN, so under `up` give the host sudo = true; "+
			"a node's --udp-in and --udp-out need neither",
			name, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	go func() {
		for event := range device.Events() {
			_ = event // the library stalls unless they are read
		}
	}()
	return &tunEnd{Device: device, out: make([]byte, headroom)}, nil
}

func (t *tunEnd) Pump(offer func([]byte)) {
	buffers, sizes := make([][]byte, t.BatchSize()), make([]int, t.BatchSize())
	for i := range buffers {
		buffers[i] = make([]byte, headroom+maxDatagram)
	}
	for {
		n, err := t.Read(buffers, sizes, headroom)
		for i := range n {
			offer(buffers[i][headroom:][:sizes[i]])
		}
		if err != nil && !errors.Is(err, tun.ErrTooManySegments) {
			return
		}
	}
}

func (t *tunEnd) Deliver(packet []byte) error {
	t.out = append(t.out[:headroom], packet...)
	_, err := t.Write([][]byte{t.out}, headroom)
	return err
}

type udpEnd struct {
	in  net.PacketConn // either may be nil
	out net.Conn
}

// OpenUDP listens at one address and sends to another. Either may be empty. It returns where it listens.
func OpenUDP(in, out string) (_ End, listening string, err error) {
	var u udpEnd
	if in != "" {
		if u.in, err = net.ListenPacket("udp", in); err != nil {
			return nil, "", err
		}
		listening = u.in.LocalAddr().String()
	}
	if out != "" {
		if u.out, err = net.Dial("udp", out); err != nil {
			return nil, "", errors.Join(err, u.Close())
		}
	}
	return u, listening, nil
}

func (u udpEnd) Pump(offer func([]byte)) {
	for buffer := make([]byte, maxDatagram); u.in != nil; {
		n, _, err := u.in.ReadFrom(buffer)
		if err != nil {
			return
		}
		offer(buffer[:n])
	}
}

var errNoWayOut = errors.New("the receiver has neither --udp-out nor --tun")

func (u udpEnd) Deliver(datagram []byte) error {
	if u.out == nil {
		return errNoWayOut
	}
	_, err := u.out.Write(datagram)
	if err != nil {
		// The refusal of an earlier datagram shows on this write, which is then not made.
		_, _ = u.out.Write(datagram)
	}
	return err
}

func (u udpEnd) Close() (err error) {
	if u.in != nil {
		err = u.in.Close()
	}
	if u.out != nil {
		err = errors.Join(err, u.out.Close())
	}
	return err
}
