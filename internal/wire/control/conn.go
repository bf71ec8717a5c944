package control

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// A node's messages can have maxFromNode bytes, and the scheduler's maxFromScheduler.
	maxFromNode, maxFromScheduler = 4 << 10, 16 << 20
	// Those of a node that relays can have maxFromRelay.
	maxFromRelay = 512 << 10
	// Each end pings every heartbeat, and gives up on one that has not answered for patience, which also
	// bounds the greeting and each write.
	heartbeat, patience = time.Second, 4 * time.Second
	// outboxSize messages can wait for a slow reader before it is dropped.
	outboxSize = 1024
	// farewell is how long an end that closes waits for the other to say that it has read all.
	farewell = time.Second
)

var errSlow = errors.New("it does not read its messages")

// Ended is the cause of a connection that one of its ends closed on purpose.
type Ended struct{ Reason string }

func (e *Ended) Error() string { return e.Reason }

// Conn is one end of a connection. Its writes go through a queue, so nobody waits for the other end.
type Conn struct {
	socket *websocket.Conn
	outbox chan Message
	finish chan string
	closed chan struct{}
	once   sync.Once
	cause  error
}

func newConn(socket *websocket.Conn, readLimit int64) *Conn {
	socket.SetReadLimit(readLimit)
	extend := func(string) error { return socket.SetReadDeadline(time.Now().Add(patience)) }
	socket.SetPongHandler(extend)
	_ = extend("")
	return &Conn{
		socket: socket,
		outbox: make(chan Message, outboxSize),
		finish: make(chan string, 1),
		closed: make(chan struct{}),
	}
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

// Finish ends the connection cleanly, after the messages that are queued. Exchange then returns within a
// second, whatever the other end does.
func (c *Conn) Finish(reason string) {
	select {
	case c.finish <- reason:
		time.AfterFunc(farewell, func() { c.fail(&Ended{reason}) })
	default:
	}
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
	if closed, ok := errors.AsType[*websocket.CloseError](err); ok && closed.Code == websocket.CloseNormalClosure {
		return Message{}, &Ended{cmp.Or(closed.Text, "the connection was closed")}
	}
	if err != nil {
		return Message{}, inPlainWords(err)
	}
	return Decode(text)
}

// inPlainWords says why a connection has failed, in place of the websocket's or the socket's code.
func inPlainWords(err error) error {
	failure, ofSocket := errors.AsType[net.Error](err)
	switch {
	case ofSocket && failure.Timeout():
		return fmt.Errorf("the other end has not answered for %v", patience)
	case ofSocket || websocket.IsCloseError(err, websocket.CloseAbnormalClosure):
		return errors.New("the connection broke off without a word")
	}
	return err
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
	for {
		m, err := c.read()
		if err == nil {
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
		case reason := <-c.finish:
			return c.sayGoodbye(reason)
		case <-beat.C:
			err = c.socket.WriteControl(websocket.PingMessage, nil, time.Now().Add(patience))
		case <-c.closed:
			return nil
		}
	}
	return err
}

// sayGoodbye writes what is queued and the close, and waits for the answer: a socket that is closed with
// something unread is reset, which can cost the other end the last messages.
func (c *Conn) sayGoodbye(reason string) error {
	for range len(c.outbox) {
		if err := c.write(<-c.outbox); err != nil {
			return err
		}
	}
	frame := websocket.FormatCloseMessage(websocket.CloseNormalClosure, reason)
	if err := c.socket.WriteControl(websocket.CloseMessage, frame, time.Now().Add(farewell)); err != nil {
		return err
	}
	<-c.closed
	return nil
}
