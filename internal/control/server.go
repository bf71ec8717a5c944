package control

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"

	"github.com/gorilla/websocket"

	"crnode/internal/planner"
	"crnode/radio"
	"crnode/scheduler"
)

// Server is the scheduler's end.
type Server struct {
	names   []string
	url     string
	http    *http.Server
	reports chan planner.Report
	done    sync.WaitGroup

	mu     sync.Mutex
	closed bool
	peers  map[*peer]bool // all, greeted or not
	seats  map[seat]*peer
}

type seat struct {
	link int
	role Role
}

// Listen serves the links with those names at an address such as 127.0.0.1:0.
func Listen(address string, names []string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{
		names: names, url: "ws://" + listener.Addr().String() + path,
		reports: make(chan planner.Report, 4*len(names)), peers: map[*peer]bool{}, seats: map[seat]*peer{},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+path, s.serve)
	s.http = &http.Server{Handler: mux, ReadHeaderTimeout: patience}
	s.done.Go(func() { _ = s.http.Serve(listener) })
	return s, nil
}

// URL is where nodes connect.
func (s *Server) URL() string { return s.url }

// Reports gives the senders' reports. While it is not read, they wait.
func (s *Server) Reports() <-chan planner.Report { return s.reports }

// Grant tells both ends of each link their band. It does not block.
func (s *Server) Grant(slot radio.Slot, bands scheduler.Assignment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for seat, p := range s.seats {
		p.send(message{Grant: &grant{slot, bands[seat.link]}})
	}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	// The default upgrader refuses browsers from other origins.
	conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	p := newPeer(conn)
	defer p.close()
	if !s.enter(p) {
		return
	}
	defer s.leave(p)
	greeting, err := p.readGreeting()
	if err != nil {
		return
	}
	seat, err := s.admit(p, greeting.Hello)
	if err != nil {
		_ = p.write(message{Refuse: &refuse{err.Error()}})
		return
	}
	if p.write(message{Welcome: &welcome{seat.link}}) != nil {
		return
	}
	p.exchange(func(m message) error {
		if m.Report == nil || seat.role != Secondary {
			return errors.New("only senders speak, and only reports")
		}
		report, err := m.Report.validate(seat.link)
		if err == nil {
			select {
			case s.reports <- report:
			case <-p.closed:
			}
		}
		return err
	})
}

func (s *Server) enter(p *peer) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.peers[p] = true
		s.done.Add(1)
	}
	return !s.closed
}

func (s *Server) admit(p *peer, h *hello) (seat, error) {
	if h == nil || h.Version != version {
		return seat{}, fmt.Errorf("this scheduler expects a hello of protocol version %d", version)
	}
	wanted := seat{slices.Index(s.names, h.Name), h.Role}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case wanted.link < 0:
		return wanted, fmt.Errorf("the scenario has no user %q", h.Name)
	case h.Role != Secondary && h.Role != Receiver:
		return wanted, fmt.Errorf("there is no role %q", h.Role)
	case s.seats[wanted] != nil:
		return wanted, fmt.Errorf("user %q has a %s already", h.Name, h.Role)
	}
	s.seats[wanted] = p
	return wanted, nil
}

func (s *Server) leave(p *peer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.peers, p)
	for seat, holder := range s.seats {
		if holder == p {
			delete(s.seats, seat)
		}
	}
	s.done.Done()
}

// Close drops all nodes and waits until their goroutines have ended.
func (s *Server) Close() error {
	err := s.http.Close()
	s.mu.Lock()
	s.closed = true
	for p := range s.peers {
		p.close()
	}
	s.mu.Unlock()
	s.done.Wait()
	return err
}
