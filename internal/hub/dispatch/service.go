package dispatch

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"crnode/internal/clock"
	"crnode/internal/hub/planner"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

// Service runs a dispatcher by the clock, behind a control server.
type Service struct {
	*control.Server
	dispatcher *Dispatcher
	start      time.Time // of slot 0
	calls      chan func()
	ended      chan struct{}
	afterwards sync.Mutex
	steering   sync.Mutex
}

// Listen opens the server.
func Listen(c Config, server control.ServerConfig) (*Service, error) {
	c.Nonce, c.Background = rand.Text, true
	d, err := New(c)
	if err != nil {
		return nil, err
	}
	s := &Service{dispatcher: d, calls: make(chan func()), ended: make(chan struct{})}
	server.Seats, server.Slot, server.Log = len(d.seats.all), d.timing.Duration, c.Log
	if s.Server, err = control.Listen(server); err != nil {
		return nil, err
	}
	now := time.Now()
	s.begin(now.Add(d.Delay(time.Duration(now.UnixNano()))))
	return s, nil
}

func (s *Service) begin(start time.Time) {
	s.start, s.dispatcher.Epoch = start, time.Duration(start.UnixNano())
}

// Start is when slot 0 begins. Call it before Run.
func (s *Service) Start() time.Time { return s.start }

// Begin moves slot 0, for nodes that share this process's clock. No slot must have been granted yet.
func (s *Service) Begin(start time.Time) { s.Do(func(*Dispatcher) { s.begin(start) }) }

// Run serves until the slots are done or ctx ends, and then closes the server. The watcher gets each
// slot once its reports are in.
func (s *Service) Run(ctx context.Context, w outcome.Watcher) error {
	d := s.dispatcher
	d.watcher = w
	defer close(s.ended)
	defer d.Close()
	defer func() { _ = s.Close() }()
	var sleeper clock.Sleeper
	for alarm := sleeper.Alarm(s.start.Add(d.Due())); !d.Done(); {
		select {
		case e := <-s.Events():
			d.Handle(e, time.Since(s.start))
			continue
		case call := <-s.calls:
			call()
		case <-alarm:
			if err := d.Tick(time.Since(s.start)); err != nil {
				return err
			}
			d.watcher.Show(d.Result)
		case <-ctx.Done():
			return nil
		}
		alarm = sleeper.Alarm(s.start.Add(d.Due()))
	}
	return nil
}

// Do calls f between the dispatcher's own work, or after Run has ended, and waits for it. f must be quick.
func (s *Service) Do(f func(*Dispatcher)) {
	done := make(chan struct{})
	select {
	case s.calls <- func() { f(s.dispatcher); close(done) }:
		<-done
	case <-s.ended:
		s.afterwards.Lock()
		defer s.afterwards.Unlock()
		f(s.dispatcher)
	}
}

// Nodes is [Dispatcher.Nodes].
func (s *Service) Nodes() (nodes []Node) {
	s.Do(func(d *Dispatcher) { nodes = d.Nodes() })
	return nodes
}

// Steer changes the network from the next slot to be granted. The slots go on while it plans.
func (s *Service) Steer(change analysis.Steering) error {
	s.steering.Lock()
	defer s.steering.Unlock()
	var now *analysis.Network
	s.Do(func(d *Dispatcher) { now = analysis.PhaseAt(d.Phases, d.next).Network })
	phase, err := change.Apply(now)
	if err != nil {
		return err
	}
	stage, err := planner.NewStage(phase)
	if err == nil {
		s.Do(func(d *Dispatcher) { d.steer(phase, stage) })
	}
	return err
}
