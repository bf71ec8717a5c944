package zmq

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/go-zeromq/zmq4"

	"crnode/radio/iq"
)

const (
	// A message can have mostBytes in mostFrames. GNU Radio's have some tens of kilobytes in two.
	mostBytes, mostFrames = 16 << 20, 8
	// firstWord is how long a sink waits for its peer to say what kind of socket it is.
	firstWord = 500 * time.Millisecond

	socketType = "Socket-Type"
)

// errPeer marks a peer that trying again will not mend.
var errPeer = errors.New("the peer is no ZeroMQ block that this end can work with")

// Each kind of socket at the other end has its match at ours.
var (
	sourceFor = map[zmq4.SocketType]zmq4.SocketType{zmq4.Pub: zmq4.Sub, zmq4.XPub: zmq4.Sub, zmq4.Push: zmq4.Pull, zmq4.Rep: zmq4.Req}
	sinkFor   = map[zmq4.SocketType]zmq4.SocketType{zmq4.Sub: zmq4.Pub, zmq4.XSub: zmq4.Pub, zmq4.Pull: zmq4.Push, zmq4.Req: zmq4.Rep}
)

// peer is a connection to one block.
type peer struct {
	*zmq4.Conn
	socket *bounded
	// kind is our end's.
	kind    zmq4.SocketType
	matches map[zmq4.SocketType]zmq4.SocketType
	release func() bool
}

// greet makes the handshake, as whichever kind of socket suits the peer. The connection closes when ctx ends.
func greet(ctx context.Context, conn net.Conn, matches map[zmq4.SocketType]zmq4.SocketType) (p *peer, err error) {
	p = &peer{socket: &bounded{Conn: conn, in: bufio.NewReader(conn), left: greetingSize}, matches: matches}
	p.release = context.AfterFunc(ctx, func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	if p.Conn, err = zmq4.Open(p.socket, p, zmq4.Pair, nil, false, nil); err != nil {
		p.close()
		return nil, err
	}
	_ = conn.SetDeadline(time.Time{})
	return p, nil
}

func (p *peer) close() {
	p.release()
	_ = p.socket.Close()
}

// Handshake implements [zmq4.Security] as its NULL mechanism does, but hears the peer first.
func (p *peer) Handshake(conn *zmq4.Conn, _ bool) error {
	// Another cr-node would wait for us as we wait for it, so a sink does not wait for long.
	if p.matches[zmq4.Pull] != "" && p.socket.staysSilent(firstWord, patience) {
		p.kind = zmq4.Push
		if err := p.ready(conn); err != nil {
			return err
		}
	}
	theirs, err := readKind(conn)
	if err != nil {
		return err
	}
	if p.matches[theirs] == "" {
		return fmt.Errorf("%w: %w: it is a %q socket; --rx needs a ZMQ Sink block, and --tx a ZMQ Source block",
			iq.ErrSetting, errPeer, theirs)
	}
	// The library compares the kinds next, with the PAIR that it was given before ours was known.
	conn.Peer.Meta[socketType] = string(zmq4.Pair)
	if p.kind != "" {
		return nil
	}
	p.kind = p.matches[theirs]
	return p.ready(conn)
}

func (p *peer) ready(conn *zmq4.Conn) error {
	properties, err := zmq4.Metadata{socketType: string(p.kind)}.MarshalZMTP()
	if err != nil {
		return err
	}
	return conn.SendCmd(zmq4.CmdReady, properties)
}

func readKind(conn *zmq4.Conn) (kind zmq4.SocketType, err error) {
	ready, err := conn.RecvCmd()
	if err != nil {
		return "", err
	}
	// The library indexes past the end of properties that are cut short.
	defer func() {
		if recover() != nil {
			err = fmt.Errorf("%w: its handshake is cut short", errPeer)
		}
	}()
	properties := zmq4.Metadata{}
	err = properties.UnmarshalZMTP(ready.Body)
	return zmq4.SocketType(properties[socketType]), err
}

// Type, Encrypt and Decrypt implement [zmq4.Security].
func (*peer) Type() zmq4.SecurityType                       { return zmq4.NullSecurity }
func (*peer) Encrypt(w io.Writer, data []byte) (int, error) { return w.Write(data) }
func (*peer) Decrypt(w io.Writer, data []byte) (int, error) { return w.Write(data) }

// receive returns the last frame of the next message. Those before it are a key or an envelope.
func (p *peer) receive() ([]byte, error) {
	for {
		message, err := p.RecvMsg()
		if err != nil {
			return nil, err
		}
		if message.Type == zmq4.UsrMsg {
			return message.Frames[len(message.Frames)-1], nil
		}
	}
}

// send sends one message, in the envelope that a request or a reply needs.
func (p *peer) send(body []byte) error {
	if p.kind == zmq4.Req || p.kind == zmq4.Rep {
		return p.SendMsg(zmq4.NewMsgFrom(nil, body))
	}
	return p.SendMsg(zmq4.NewMsg(body))
}

const (
	greetingSize         = 64
	moreFrames, longSize = 1, 2
)

// bounded refuses a frame before the library sees its header, since that allocates whatever size a peer declares.
type bounded struct {
	net.Conn
	in *bufio.Reader
	// left is what remains of the greeting or the frame; bytes and frames count the message's so far.
	left, bytes uint64
	frames      int
}

func (b *bounded) Read(dst []byte) (int, error) {
	if b.left == 0 {
		if err := b.admit(); err != nil {
			return 0, err
		}
	}
	n, err := b.in.Read(dst[:min(uint64(len(dst)), b.left)])
	b.left -= uint64(n)
	return n, err
}

// admit looks at the next frame's header.
func (b *bounded) admit() error {
	header, err := b.in.Peek(2)
	if err == nil && header[0]&longSize != 0 {
		header, err = b.in.Peek(9)
	}
	if err != nil {
		return err
	}
	size := uint64(header[1])
	if header[0]&longSize != 0 {
		size = binary.BigEndian.Uint64(header[1:])
	}
	if size > mostBytes-b.bytes || b.frames == mostFrames {
		return fmt.Errorf("%w: it sends a message of more than %d MiB or %d frames", errPeer, mostBytes>>20, mostFrames)
	}
	b.left = uint64(len(header)) + size
	b.bytes += size
	b.frames++
	if header[0]&moreFrames == 0 {
		b.bytes, b.frames = 0, 0
	}
	return nil
}

// staysSilent reports whether nothing comes in a time. Later reads have so long, or for 0 no limit.
func (b *bounded) staysSilent(wait, later time.Duration) bool {
	_ = b.SetReadDeadline(time.Now().Add(wait))
	_, err := b.in.Peek(1)
	var deadline time.Time
	if later > 0 {
		deadline = time.Now().Add(later)
	}
	_ = b.SetReadDeadline(deadline)
	return err != nil
}
