package control

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/gorilla/websocket"

	"crnode/internal/planner"
	"crnode/mac"
	"crnode/radio"
)

// MaxHorizon is the most slots ahead that a scheduler may grant.
const MaxHorizon = 48

// Client is a node's end. Once its connection is lost it gets no grants, so the node falls silent.
type Client struct {
	peer *peer
	done sync.WaitGroup

	mu     sync.Mutex
	grants [outboxSize]mac.Grant // by slot, as a ring
}

// Dial joins a scheduler.
func Dial(ctx context.Context, url, name string, role Role) (*Client, error) {
	// Not the default dialer, which would go through a proxy from the environment.
	conn, response, err := (&websocket.Dialer{HandshakeTimeout: patience}).DialContext(ctx, url, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", url, err)
	}
	_ = response.Body.Close()
	c := &Client{peer: newPeer(conn)}
	if err := c.greet(name, role); err != nil {
		c.peer.close()
		return nil, fmt.Errorf("%s: %w", url, err)
	}
	for i := range c.grants {
		c.grants[i] = mac.NoGrant
	}
	c.done.Go(func() { c.peer.exchange(c.handle) })
	return c, nil
}

func (c *Client) greet(name string, role Role) error {
	if err := c.peer.write(message{Hello: &hello{version, name, role}}); err != nil {
		return err
	}
	switch answer, err := c.peer.readGreeting(); {
	case err != nil:
		return err
	case answer.Refuse != nil:
		return errors.New("refused: " + answer.Refuse.Reason)
	case answer.Welcome == nil:
		return errors.New("the answer to hello is no welcome")
	}
	return nil
}

func (c *Client) handle(m message) error {
	if g := m.Grant; g != nil && g.Slot >= 0 {
		c.mu.Lock()
		c.grants[g.Slot%outboxSize] = mac.Grant{Slot: g.Slot, Band: g.Band}
		c.mu.Unlock()
	}
	return nil
}

// Grant returns the grant for a slot, or [mac.NoGrant].
func (c *Client) Grant(slot radio.Slot) mac.Grant {
	c.mu.Lock()
	defer c.mu.Unlock()
	if g := c.grants[slot%outboxSize]; g.Slot == slot {
		return g
	}
	return mac.NoGrant
}

// Report sends a report. It does not block.
func (c *Client) Report(r planner.Report) {
	c.peer.send(message{Report: &report{r.Slot, turnNames[r.Turn], r.Acked, r.Arrivals, r.Queued}})
}

// Close leaves the scheduler.
func (c *Client) Close() error {
	c.peer.close()
	c.done.Wait()
	return nil
}
