// Package stranger is a node without a radio, written from docs/protocol.md alone. It imports nothing of
// cr-node, so its tests show that the page is enough. It gives no counts, and does not join again.
package stranger

import (
	"context"
	"crypto/hmac"
	crand "crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

// Node is a secondary or a receiver. Its counts may be read once Run has returned.
type Node struct {
	URL, Token, Name, Role string
	// Arrived, Sent and Acked are a secondary's, and Delivered a receiver's.
	Arrived, Sent, Acked, Delivered int

	// mu guards all below, and the writes to the websocket.
	mu      sync.Mutex
	control *websocket.Conn
	udp     *net.UDPConn
	welcome welcome
	end     int64
	grants  map[int64]grant
	clock   clock
	peer    peer
	sender
	receiver
}

type message struct {
	Challenge *struct{ Nonce string }
	Refuse    *struct{ Reason string }
	Welcome   *welcome
	Pong      *pong
	Pair      *pair
	Grant     *grant
	End, Lost *struct{ Slot int64 }
}

type welcome struct {
	Proof string
	First int64 `json:"first_slot"`
	Setup struct {
		Duration   time.Duration `json:"duration_ns"`
		Sensing    time.Duration `json:"sensing_ns"`
		Guard      time.Duration `json:"guard_ns"`
		PacketBits int           `json:"packet_bits"`
		QueueLimit int           `json:"queue_limit"`
		Load       float64       `json:"arrival_rate"`
	}
}

type grant struct {
	Slot                  int64
	Band                  int
	Load                  float64 `json:"arrival_rate"`
	Busy, Lost, Contested bool
}

type object = map[string]any

func (n *Node) keyed(who, nonce string) []byte {
	mac := hmac.New(sha256.New, []byte(n.Token))
	mac.Write([]byte(who + " " + nonce))
	return mac.Sum(nil)
}

// say leaves a failure for the reader to find.
func (n *Node) say(key string, value object) { _ = n.control.WriteJSON(object{key: value}) }

// Run takes part until the scheduler closes the connection, and returns the reason that it gave.
func (n *Node) Run(ctx context.Context) (reason string, err error) {
	if n.udp, err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
		return "", err
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	defer func() { _ = n.udp.Close() }()
	control, response, err := new(websocket.Dialer).DialContext(ctx, n.URL, nil)
	if err != nil {
		return "", err
	}
	_ = response.Body.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { _ = control.Close() })
	n.control, n.grants, n.end, n.sequence = control, map[int64]grant{}, math.MaxInt64, rand.Uint32()
	if err := n.join(); err != nil {
		return "", err
	}
	workers.Go(n.takeDatagrams)
	workers.Go(func() { n.keepInTouch(ctx) })
	workers.Go(func() { n.work(ctx) })
	for {
		var m message
		err := control.ReadJSON(&m)
		if closed, ok := errors.AsType[*websocket.CloseError](err); ok && closed.Code == websocket.CloseNormalClosure {
			return closed.Text, nil
		} else if err != nil {
			return "", err
		} else if m.Refuse != nil {
			return "", errors.New(m.Refuse.Reason)
		}
		n.take(m)
	}
}

func (n *Node) join() error {
	var m message
	if err := n.control.ReadJSON(&m); err != nil {
		return err
	}
	nonce := crand.Text()
	n.say("hello", object{
		"version": 1, "revision": 1, "name": n.Name, "role": n.Role, "life": rand.Uint32(), "simulated": true,
		"nonce": nonce, "proof": hex.EncodeToString(n.keyed("node", m.Challenge.Nonce)), "udp": n.udp.LocalAddr().String(),
	})
	if err := n.control.ReadJSON(&m); err != nil {
		return err
	}
	if m.Welcome == nil || m.Welcome.Proof != hex.EncodeToString(n.keyed("scheduler", nonce)) {
		return fmt.Errorf("not welcome: %+v", m.Refuse)
	}
	n.welcome, n.load = *m.Welcome, m.Welcome.Setup.Load
	return nil
}

func (n *Node) take(m message) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case m.Pong != nil:
		n.clock.answer(*m.Pong)
	case m.Pair != nil:
		n.peer = newPeer(*m.Pair, n.keyed("datagram", m.Pair.Nonce))
	case m.Grant != nil:
		n.grants[m.Grant.Slot] = *m.Grant
	case m.End != nil:
		n.end = m.End.Slot
	case m.Lost != nil:
		delete(n.held, m.Lost.Slot)
	}
}

// keepInTouch pings the scheduler, and probes the other end.
func (n *Node) keepInTouch(ctx context.Context) {
	for beat := 0; sleep(ctx, 50*time.Millisecond); beat++ {
		n.mu.Lock()
		quiet := time.Since(n.peer.heard)
		if n.peer.Probe && quiet > time.Second {
			n.probe(asking, n.peer.addresses...)
		}
		if beat%2 == 0 {
			n.say("ping", object{
				"number":         n.clock.ask(),
				"clock_error_ns": n.clock.error(),
				"pair":           n.peer.Nonce,
				"hears_peer":     quiet < 5*time.Second,
			})
		}
		n.mu.Unlock()
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
