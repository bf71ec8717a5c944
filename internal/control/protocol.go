// Package control is the websocket protocol between the scheduler and its nodes.
package control

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"crnode/internal/planner"
	"crnode/mac"
	"crnode/radio"
)

const (
	version = 1
	path    = "/control"
	// maxMessage is the largest message, in bytes, that either side reads.
	maxMessage = 4096
	// patience bounds the handshake and each write.
	patience = 5 * time.Second
	// outboxSize messages can wait for a slow peer; further ones are dropped, which costs it slots.
	outboxSize = 256
)

// Role is a node's end of its link.
type Role string

// The roles that take grants.
const (
	Secondary Role = "secondary"
	Receiver  Role = "receiver"
)

// message has exactly one field set.
type message struct {
	Hello   *hello   `json:"hello,omitempty"`
	Welcome *welcome `json:"welcome,omitempty"`
	Refuse  *refuse  `json:"refuse,omitempty"`
	Grant   *grant   `json:"grant,omitempty"`
	Report  *report  `json:"report,omitempty"`
}

type hello struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	Role    Role   `json:"role"`
}

type welcome struct {
	Link int `json:"link"`
}

type refuse struct {
	Reason string `json:"reason"`
}

type grant struct {
	Slot radio.Slot `json:"slot"`
	Band int        `json:"band"`
}

type report struct {
	Slot     radio.Slot `json:"slot"`
	Turn     string     `json:"turn"`
	Acked    bool       `json:"acked"`
	Arrivals int        `json:"arrivals"`
	Queued   int        `json:"queued"`
}

var turnNames = []string{mac.Missed: "missed", mac.Unassigned: "unassigned", mac.Deferred: "deferred", mac.Empty: "empty", mac.Sent: "sent"}

func (r report) validate(user int) (planner.Report, error) {
	turn := slices.Index(turnNames, r.Turn)
	if turn < 0 || r.Slot < 0 || r.Arrivals < 0 || r.Queued < 0 {
		return planner.Report{}, fmt.Errorf("a report makes no sense: %+v", r)
	}
	return planner.Report{User: user, Slot: r.Slot, Turn: mac.Turn(turn), Acked: r.Acked, Arrivals: r.Arrivals, Queued: r.Queued}, nil
}

// peer is one end of a connection. Its writes go through a queue, so that nobody waits for the other end.
type peer struct {
	conn   *websocket.Conn
	outbox chan message
	closed chan struct{}
	once   sync.Once
}

func newPeer(conn *websocket.Conn) *peer {
	conn.SetReadLimit(maxMessage)
	return &peer{conn: conn, outbox: make(chan message, outboxSize), closed: make(chan struct{})}
}

func (p *peer) write(m message) error {
	if err := p.conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	return p.conn.WriteJSON(m)
}

// readGreeting reads the first message, for which the other end has only so long.
func (p *peer) readGreeting() (m message, err error) {
	if err := p.conn.SetReadDeadline(time.Now().Add(patience)); err != nil {
		return m, err
	}
	if err := p.conn.ReadJSON(&m); err != nil {
		return m, err
	}
	return m, p.conn.SetReadDeadline(time.Time{})
}

func (p *peer) send(m message) {
	select {
	case p.outbox <- m:
	default:
	}
}

// exchange writes the outbox and hands what it reads to handle, until either fails or close is called.
func (p *peer) exchange(handle func(message) error) {
	var writer sync.WaitGroup
	writer.Go(func() {
		defer p.close()
		for {
			select {
			case m := <-p.outbox:
				if p.write(m) != nil {
					return
				}
			case <-p.closed:
				return
			}
		}
	})
	for {
		var m message
		if p.conn.ReadJSON(&m) != nil || handle(m) != nil {
			break
		}
	}
	p.close()
	writer.Wait()
}

func (p *peer) close() {
	p.once.Do(func() {
		close(p.closed)
		_ = p.conn.Close()
	})
}
