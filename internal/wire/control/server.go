package control

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"crnode/internal/airwire"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"
)

const (
	path = "/control"
	// spareConnections may be open beyond one for each seat.
	spareConnections = 64
	// A node may send two messages a slot and spareRate a second, with burstTime's worth at once.
	spareRate, burstTime = 50, 2 * patience
)

// Peer is a connected node, as the scheduler sees it.
type Peer interface {
	// Send does not block. After a refusal the peer leaves.
	Send(Message)
}

// Event is something that a peer did. Its first has a hello whose proof is good, and its last a cause.
type Event struct {
	Peer    Peer
	Message Message
	Left    error
	// With the hello: From is where the connection came from, and Via the scheduler's address that it came to.
	From, Via netip.Addr
}

// ServerConfig describes a scheduler's end.
type ServerConfig struct {
	Address string
	Token   Token
	TLS     *tls.Config // or nil
	// Seats and Slot set the limits on connections and messages.
	Seats int
	Slot  time.Duration
	// MorePerSlot is how many messages a node may send in each slot, beyond the usual two.
	MorePerSlot int
	// Relays lets the nodes send their hosts' news.
	Relays bool
	// Air, if set, serves the nodes' air:// devices on the same port.
	Air http.Handler
	Log *slog.Logger
}

// Server admits nodes and turns what they say into events.
type Server struct {
	config ServerConfig
	url    string
	http   *http.Server
	events chan Event
	ctx    context.Context
	stop   context.CancelCauseFunc

	mu   sync.Mutex // orders done.Add before done.Wait
	done sync.WaitGroup
}

// Listen starts a server.
func Listen(c ServerConfig) (*Server, error) {
	connections := c.Seats + spareConnections
	if c.Air != nil {
		connections += c.Seats
	}
	listener, url, err := c.Token.Reach().Listen(c.Address, "ws", c.TLS, connections)
	if err != nil {
		return nil, err
	}
	s := &Server{config: c, url: url + path, events: make(chan Event, 4*c.Seats)}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+path, s.serve)
	if c.Air != nil {
		mux.Handle("GET "+airwire.Path, c.Air)
	}
	s.http = &http.Server{
		Handler:        mux,
		ReadTimeout:    patience,
		MaxHeaderBytes: maxFromNode,
		ErrorLog:       slog.NewLogLogger(c.Log.Handler(), slog.LevelDebug),
	}
	s.http.SetKeepAlivesEnabled(false)
	s.done.Go(func() { _ = s.http.Serve(listener) })
	return s, nil
}

// URL is where nodes connect.
func (s *Server) URL() string { return s.url }

// Events gives what the peers do, each peer's in order.
func (s *Server) Events() <-chan Event { return s.events }

func (s *Server) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() == nil {
		s.done.Add(1)
	}
	return s.ctx.Err() == nil
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	if !s.config.Token.Reach().CheckHost(r.Host) || !s.enter() {
		http.Error(w, "not served under this name", http.StatusForbidden)
		return
	}
	defer s.done.Done()
	// The upgrader's default refuses browsers from other origins.
	socket, err := (&websocket.Upgrader{HandshakeTimeout: patience, ReadBufferSize: 1024, WriteBufferSize: 1024}).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer func() { _ = socket.Close() }()
	conn := newConn(socket, maxFromNode)
	greeted := context.AfterFunc(s.ctx, func() { _ = socket.Close() })
	hello, err := s.greet(conn)
	if !greeted() {
		return
	}
	if err != nil {
		s.config.Log.Warn("refused a node", "from", conn.RemoteAddr(), "reason", err)
		_ = conn.write(Message{Refuse: &Refusal{Reason: err.Error()}})
		return
	}
	if s.config.Relays && hello.Process != 0 {
		socket.SetReadLimit(maxFromRelay)
	}
	peer := &welcomer{conn, s.config.Token.prove("scheduler", hello.Nonce)}
	defer context.AfterFunc(s.ctx, func() { conn.Finish(context.Cause(s.ctx).Error()) })()
	s.emit(Event{Peer: peer, Message: Message{Hello: hello}, From: ipOf(socket.RemoteAddr()), Via: ipOf(socket.LocalAddr())})
	perSecond := spareRate + float64(2+s.config.MorePerSlot)/s.config.Slot.Seconds()
	limit := rate.NewLimiter(rate.Limit(perSecond), int(perSecond*burstTime.Seconds()))
	s.emit(Event{Peer: peer, Left: conn.Exchange(func(m Message) error {
		if !limit.Allow() {
			return fmt.Errorf("it sends more than %.0f messages a second", perSecond)
		} else if m.Hello != nil {
			return errors.New("it says hello twice")
		}
		s.emit(Event{Peer: peer, Message: m})
		return nil
	})})
}

func ipOf(address net.Addr) netip.Addr {
	parsed, _ := netip.ParseAddrPort(address.String())
	return parsed.Addr().Unmap()
}

func (s *Server) emit(e Event) {
	select {
	case s.events <- e:
	case <-s.ctx.Done():
	}
}

func (s *Server) greet(conn *Conn) (*Hello, error) {
	nonce := rand.Text()
	if err := conn.write(Message{Challenge: &Challenge{Version, nonce}}); err != nil {
		return nil, err
	}
	// Until it is admitted, answering pings buys a peer no time.
	keepAlive := conn.socket.PongHandler()
	conn.socket.SetPongHandler(nil)
	defer conn.socket.SetPongHandler(keepAlive)
	switch m, err := conn.read(); {
	case err != nil:
		return nil, err
	case m.Hello == nil || m.Hello.Version != Version:
		return nil, fmt.Errorf("this scheduler expects a hello of protocol version %d", Version)
	case !s.config.Token.proves(m.Hello.Proof, "node", nonce):
		return nil, errors.New("the node's token is not the scheduler's")
	default:
		return m.Hello, keepAlive("")
	}
}

// welcomer adds the scheduler's proof to the welcome.
type welcomer struct {
	*Conn
	proof string
}

func (w *welcomer) Send(m Message) {
	if m.Welcome != nil {
		m.Welcome.Proof = w.proof
	}
	w.Conn.Send(m)
}

// Close tells all nodes the reason, and waits until their goroutines have ended.
func (s *Server) Close(reason string) error {
	s.mu.Lock()
	s.stop(&Ended{reason})
	s.mu.Unlock()
	err := s.http.Close()
	s.done.Wait()
	return err
}
