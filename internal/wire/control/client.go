package control

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"crnode/internal/airwire"

	"github.com/gorilla/websocket"
)

// Dialer is how a node reaches its scheduler.
type Dialer struct {
	URL   string
	Token Token
	TLS   *tls.Config // or nil
}

// ParseURL completes HOST:PORT or ws://HOST:PORT to a scheduler's URL.
func ParseURL(text string) (string, error) {
	full := strings.Replace(strings.Replace(text, "http://", "ws://", 1), "https://", "wss://", 1)
	if !strings.Contains(full, "://") {
		full = "ws://" + full
	}
	u, err := url.Parse(full)
	if err != nil || (u.Scheme != "ws" && u.Scheme != "wss") || u.Hostname() == "" || u.User != nil {
		return "", errors.New("give the scheduler as ws://HOST:PORT or wss://HOST:PORT")
	}
	if u.Path == "" || u.Path == "/" {
		u.Path = path
	}
	return u.String(), nil
}

// Dial joins the scheduler. hello is called with this host's address on the way there. The caller must
// run the connection's Exchange.
func (d Dialer) Dial(ctx context.Context, hello func(localHost string) (Hello, error)) (*Conn, *Welcome, error) {
	// Not the default dialer, which would go through a proxy from the environment.
	dialer := websocket.Dialer{HandshakeTimeout: patience, TLSClientConfig: d.TLS, ReadBufferSize: 1024, WriteBufferSize: 1024}
	socket, response, err := dialer.DialContext(ctx, d.URL, nil)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", d.URL, airwire.Brief(err))
	}
	_ = response.Body.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	conn := newConn(socket, maxFromScheduler)
	host, _, _ := net.SplitHostPort(socket.LocalAddr().String())
	h, err := hello(host)
	var welcome *Welcome
	if err == nil {
		welcome, err = d.greet(conn, h)
	}
	if err != nil {
		_ = socket.Close()
		return nil, nil, fmt.Errorf("%s: %w", d.URL, err)
	}
	return conn, welcome, nil
}

func (d Dialer) greet(conn *Conn, h Hello) (*Welcome, error) {
	m, err := conn.read()
	if err != nil {
		return nil, err
	}
	if m.Challenge == nil || m.Challenge.Version != Version {
		return nil, &Refusal{Reason: fmt.Sprintf("this is no scheduler of protocol version %d", Version)}
	}
	h.Version, h.Revision = Version, Revision
	h.Nonce, h.Proof = rand.Text(), d.Token.prove("node", m.Challenge.Nonce)
	if err := conn.write(Message{Hello: &h}); err != nil {
		return nil, err
	}
	m, err = conn.read()
	switch {
	case err != nil:
		return nil, err
	case m.Refuse != nil:
		return nil, m.Refuse
	case m.Welcome == nil || !d.Token.proves(m.Welcome.Proof, "scheduler", h.Nonce):
		return nil, &Refusal{Reason: "the scheduler does not prove that it has the token"}
	}
	return m.Welcome, nil
}
