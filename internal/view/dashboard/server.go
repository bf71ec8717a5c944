// Package dashboard serves a running network to browsers and to Prometheus. Both ask for what they want,
// so one that stalls holds up nothing but itself.
package dashboard

import (
	"crypto/rand"
	"crypto/tls"
	"embed"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

const (
	connections, changesPerSecond = 256, 20
	// patience bounds each request, and largestRequest its header and its body.
	patience, largestRequest = 30 * time.Second, 8 << 10
)

//go:embed static
var static embed.FS

// Scheduler is that of the run.
type Scheduler interface {
	Nodes() []dispatch.Node
	Steer(analysis.Steering) error
}

// Config describes a server.
type Config struct {
	// Address is that of the page with its controls. View is that of the page without them, which needs no token.
	// Either may be empty.
	Address, View string
	Token         control.Token
	TLS           *tls.Config // or nil
	Log           *slog.Logger
}

// Server is a dashboard.
type Server struct {
	Config
	// URL and ViewURL are the pages'.
	URL, ViewURL string

	run       string
	ports     []port
	serving   sync.WaitGroup
	scheduler Scheduler
	board     board
	feed      *outcome.Feed
	result    atomic.Pointer[outcome.Result]
	changes   *rate.Limiter
	regions   regions
}

// port is one of the two pages. Each has its own connections, so that an audience cannot shut out whoever steers.
type port struct {
	listener net.Listener
	http     *http.Server
}

// Listen opens the ports, for a run that begins with a phase.
func Listen(c Config, first analysis.Phase) (s *Server, err error) {
	s = &Server{Config: c, run: rand.Text(), changes: rate.NewLimiter(changesPerSecond, changesPerSecond)}
	if c.Address != "" {
		if s.URL, err = s.open(c.Address, c.Token, true); err != nil {
			return nil, err
		}
	}
	if c.View != "" {
		if s.ViewURL, err = s.open(c.View, control.Token{}, false); err != nil {
			s.closePorts()
			return nil, err
		}
	}
	s.board.enter(first, 0, nil)
	s.Progress(outcome.NewLedger(first, first.Seed).Result())
	s.feed = outcome.NewFeed(keptSlots, s.board.take)
	return s, nil
}

func (s *Server) open(address string, token control.Token, steers bool) (url string, err error) {
	reach := token.Reach()
	// A page without controls may be meant for everybody.
	if host, _, _ := net.SplitHostPort(address); !steers && host != "" && !control.IsLoopback(host) {
		reach = control.Anywhere
	}
	listener, url, err := reach.Listen(address, "http", s.TLS, connections)
	if err != nil {
		return "", err
	}
	steer := s.serveSteer
	if !steers {
		steer = func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, "this page is only for watching", http.StatusForbidden)
		}
	}
	files, _ := fs.Sub(static, "static")
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(files))
	mux.Handle("GET /api/state", guarded(token, func(w http.ResponseWriter, r *http.Request) { s.serveState(w, r, steers) }))
	mux.Handle("GET /api/region", guarded(token, s.serveRegion))
	mux.Handle("POST /api/steer", guarded(token, steer))
	mux.Handle("GET /metrics", guarded(token, s.metrics().ServeHTTP))
	s.ports = append(s.ports, port{listener, &http.Server{
		Handler: sameSite(reach, mux), ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: largestRequest,
		ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelDebug),
	}})
	return url + "/", nil
}

func (s *Server) closePorts() {
	for _, p := range s.ports {
		_ = p.http.Close()
		_ = p.listener.Close()
	}
}

// Serve begins to answer.
func (s *Server) Serve(scheduler Scheduler) {
	s.scheduler = scheduler
	for _, p := range s.ports {
		s.serving.Go(func() { _ = p.http.Serve(p.listener) })
	}
}

// Slot takes one. If the host is too busy to keep up, the page goes without it.
func (s *Server) Slot(slot *outcome.Slot) {
	if !s.feed.Full() {
		s.feed.Put(slot)
	}
}

// Progress takes the result so far.
func (s *Server) Progress(r *outcome.Result) { s.result.Store(r) }

// Close ends all connections. No slot may come after it.
func (s *Server) Close() {
	s.closePorts()
	s.serving.Wait()
	s.feed.Close()
}

// sameSite refuses other sites' pages.
func sameSite(reach control.Reach, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin, err := url.Parse(r.Header.Get("Origin"))
		if err != nil || (origin.String() != "" && !strings.EqualFold(origin.Host, r.Host)) || !reach.CheckHost(r.Host) {
			http.Error(w, "not served to other sites, nor under this name", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

// guarded asks for the token, if there is one.
func guarded(token control.Token, next http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !token.Empty() && !token.Is(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "this needs the testbed's token", http.StatusUnauthorized)
			return
		}
		next(w, r)
	})
}
