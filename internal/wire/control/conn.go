package control

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// A node's messages can have maxFromNode bytes, and the scheduler's maxFromScheduler.
	maxFromNode, maxFromScheduler = 4 << 10, 16 << 20
	// Each end pings every heartbeat, and gives up on one that has not answered for patience, which also
	// bounds the greeting and each write.
	heartbeat, patience = time.Second, 4 * time.Second
	// outboxSize messages can wait for a slow reader before it is dropped.
	outboxSize = 1024
)

var errSlow = errors.New("it does not read its messages")

// Conn is one end of a connection. Its writes go through a queue, so nobody waits for the other end.
type Conn struct {
	socket *websocket.Conn
	outbox chan Message
	closed chan struct{}
	once   sync.Once
	cause  error
}

func newConn(socket *websocket.Conn, readLimit int64) *Conn {
	socket.SetReadLimit(readLimit)
	extend := func(string) error { return socket.SetReadDeadline(time.Now().Add(patience)) }
	socket.SetPongHandler(extend)
	_ = extend("")
	return &Conn{socket: socket, outbox: make(chan Message, outboxSize), closed: make(chan struct{})}
}

// RemoteAddr is the other end's address.
func (c *Conn) RemoteAddr() string { return c.socket.RemoteAddr().String() }

// Send queues a message. After a refusal the connection ends.
func (c *Conn) Send(m Message) {
	select {
	case c.outbox <- m:
	default:
		c.fail(errSlow)
	}
}

// Close ends the connection.
func (c *Conn) Close() error {
	c.fail(errors.New("closed"))
	return nil
}

func (c *Conn) fail(cause error) {
	c.once.Do(func() {
		c.cause = cause
		close(c.closed)
		// Not Close, which under TLS writes, and so could wait for the other end.
		_ = c.socket.NetConn().SetDeadline(time.Unix(1, 0))
	})
}

func (c *Conn) write(m Message) error {
	if err := c.socket.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	return c.socket.WriteJSON(m)
}

func (c *Conn) read() (Message, error) {
	_, text, err := c.socket.ReadMessage()
	if err != nil {
		return Message{}, err
	}
	return Decode(text)
}

// Decode reads a message. Keys that it does not know are passed over, for later versions to use.
func Decode(text []byte) (m Message, err error) {
	if err := json.Unmarshal(text, &m); err != nil {
		return Message{}, fmt.Errorf("a message is malformed: %w", err)
	}
	return m, nil
}

// Exchange writes the queue and hands what it reads to handle, until either fails or the connection is
// closed. It returns the cause.
func (c *Conn) Exchange(handle func(Message) error) error {
	var writer sync.WaitGroup
	writer.Go(func() {
		c.fail(c.drain())
		_ = c.socket.Close()
	})
	for err := error(nil); ; {
		var m Message
		if m, err = c.read(); err == nil {
			err = handle(m)
		}
		if err != nil {
			c.fail(err)
			writer.Wait()
			return c.cause
		}
	}
}

func (c *Conn) drain() (err error) {
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	for err == nil {
		select {
		case m := <-c.outbox:
			err = c.write(m)
			if m.Refuse != nil {
				return m.Refuse
			}
		case <-beat.C:
			err = c.socket.WriteControl(websocket.PingMessage, nil, time.Now().Add(patience))
		case <-c.closed:
			return nil
		}
	}
	return err
}
