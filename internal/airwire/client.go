package airwire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"crnode/radio"
	"crnode/radio/iq"
	"crnode/unit"
)

// Client is a radio on the air. It is safe for concurrent use.
type Client struct {
	Welcome
	// welcomed is when the air's clock read Now.
	welcomed time.Time
	rate     unit.Hertz

	mu      sync.Mutex
	socket  *websocket.Conn
	message []byte
}

// Dial fills in the hello's proof, and its host from the address.
func Dial(address string, key Key, hello Hello) (c *Client, err error) {
	server, host, err := parse(address)
	if err != nil {
		return nil, err
	}
	// Not the default dialer, which would go through a proxy from the environment.
	dialer := websocket.Dialer{HandshakeTimeout: Patience / 2, ReadBufferSize: 1 << 16, WriteBufferSize: 1 << 16}
	socket, response, err := dialer.Dial("ws://"+server+Path, nil)
	if err != nil {
		return nil, fmt.Errorf("no air answers there; `cr-node air SCENARIO` starts one, and prints its addresses: %w", Brief(err))
	}
	_ = response.Body.Close()
	c, hello.Host = &Client{socket: socket, rate: hello.Rate}, host
	if err := c.greet(key, hello); err != nil {
		_ = socket.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) greet(key Key, hello Hello) error {
	c.socket.SetReadLimit(int64(1 + MostSamples*Format.Size()))
	_ = c.socket.SetReadDeadline(time.Now().Add(Patience / 2))
	var challenge Challenge
	if err := c.socket.ReadJSON(&challenge); err != nil {
		return err
	}
	if challenge.Version != Version {
		return fmt.Errorf("%w: it is of version %d, and this program of %d", ErrAddress, challenge.Version, Version)
	}
	hello.Proof = key.Prove(challenge.Nonce)
	if err := c.socket.WriteJSON(hello); err != nil {
		return err
	}
	if err := c.socket.ReadJSON(&c.Welcome); err != nil {
		return err
	}
	if c.welcomed = time.Now(); c.Refusal != "" {
		return fmt.Errorf("%w: %s", ErrAddress, c.Refusal)
	}
	return nil
}

// Time reads the air's clock. It is behind by the welcome's way here, and drifts as two machines do.
func (c *Client) Time() time.Duration { return c.Now + time.Since(c.welcomed) }

// Capture fills dst with the samples around a centre from a time on. It returns [radio.ErrStale] if the air no longer has them.
func (c *Client) Capture(dst []complex64, center unit.Hertz, at time.Duration) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ask(Request{Samples: uint32(len(dst)), At: at, Center: center}, nil, dst, radio.ErrStale)
}

// Send puts a burst on the air, or returns [radio.ErrLate] if it gets there after some time.
func (c *Client) Send(b iq.Burst, by time.Duration) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ask(Request{true, uint32(len(b.Samples)), b.At, by, b.Center, b.Low, b.High}, b.Samples, nil, radio.ErrLate)
}

func (c *Client) ask(r Request, sent, dst []complex64, late error) error {
	c.message, _ = binary.Append(c.message[:0], binary.LittleEndian, r)
	c.message = Format.Append(c.message, sent)
	_ = c.socket.NetConn().SetDeadline(time.Now().Add(Patience))
	_ = c.socket.SetWriteDeadline(time.Now().Add(Patience))
	err := c.socket.WriteMessage(websocket.BinaryMessage, c.message)
	if err == nil {
		c.message, err = ReadMessage(c.socket, c.message)
	}
	switch {
	case err != nil:
		return fmt.Errorf("the simulated air has gone: %w", err)
	case len(c.message) == 1 && c.message[0] != 0:
		return late
	case len(c.message) != 1+len(dst)*Format.Size():
		return fmt.Errorf("the air answers with %d bytes for %d samples", len(c.message), len(dst))
	}
	Format.Decode(dst, c.message[1:])
	return nil
}

// Close ends a call that is under way too.
func (c *Client) Close() error { return c.socket.Close() }

// ReadMessage reads the next into a buffer, whose memory it reuses.
func ReadMessage(socket *websocket.Conn, buffer []byte) ([]byte, error) {
	_, message, err := socket.NextReader()
	if err != nil {
		return buffer, err
	}
	whole := bytes.NewBuffer(buffer[:0])
	_, err = whole.ReadFrom(message)
	return whole.Bytes(), err
}

// Brief shortens the error of a websocket's handshake, which quotes all that another kind of server has sent.
func Brief(err error) error {
	if strings.Contains(err.Error(), "malformed HTTP") {
		return errors.New("that port speaks another protocol")
	}
	return err
}
