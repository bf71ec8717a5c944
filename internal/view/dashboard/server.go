// Package dashboard serves a running network to browsers and to Prometheus. Both ask for what they want,
// so one that stalls holds up nothing but itself.
package dashboard

import (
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
	Address string
	Token   control.Token
	TLS     *tls.Config // or nil
	Log     *slog.Logger
}

// Server is a dashboard.
type Server struct {
	Config
	// URL is the page's.
	URL string

	listener  net.Listener
	http      *http.Server
	serving   sync.WaitGroup
	scheduler Scheduler
	board     board
	feed      *outcome.Feed
	result    atomic.Pointer[outcome.Result]
	changes   *rate.Limiter
	regions   regions
}

// Listen opens the port, for a run that begins with a phase.
func Listen(c Config, first analysis.Phase) (s *Server, err error) {
	s = &Server{Config: c, changes: rate.NewLimiter(changesPerSecond, changesPerSecond)}
	if s.listener, s.URL, err = c.Token.Listen(c.Address, "http", c.TLS, connections); err != nil {
		return nil, err
	}
	s.URL += "/"
	s.board.enter(first)
	s.Progress(outcome.NewLedger(first.Network, first.Seed).Result([]analysis.Phase{first}))
	s.feed = outcome.NewFeed(keptSlots, s.board.take)

	files, _ := fs.Sub(static, "static")
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(files))
	mux.Handle("GET /api/state", s.guarded(s.serveState))
	mux.Handle("GET /api/region", s.guarded(s.serveRegion))
	mux.Handle("POST /api/steer", s.guarded(s.serveSteer))
	mux.Handle("GET /metrics", s.guarded(s.metrics().ServeHTTP))
	s.http = &http.Server{
		Handler: s.sameSite(mux), ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: largestRequest,
		ErrorLog: slog.NewLogLogger(c.Log.Handler(), slog.LevelDebug),
	}
	return s, nil
}

// Serve begins to answer.
func (s *Server) Serve(scheduler Scheduler) {
	s.scheduler = scheduler
	s.serving.Go(func() { _ = s.http.Serve(s.listener) })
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
	_ = s.http.Close()
	_ = s.listener.Close()
	s.serving.Wait()
	s.feed.Close()
}

// sameSite refuses other sites' pages.
func (s *Server) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin, err := url.Parse(r.Header.Get("Origin"))
		if err != nil || (origin.String() != "" && !strings.EqualFold(origin.Host, r.Host)) || !s.Token.CheckHost(r.Host) {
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
func (s *Server) guarded(next http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.Token.Empty() && !s.Token.Is(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "this needs the testbed's token", http.StatusUnauthorized)
			return
		}
		next(w, r)
	})
}
