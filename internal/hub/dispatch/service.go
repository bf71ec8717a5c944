package dispatch

import (
	"context"
	"crypto/rand"
	"sync"
	"sync/atomic"
	"time"

	"crnode/internal/clock"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/world"
	"crnode/internal/world/airserver"
	"crnode/radio"
)

const (
	// drainPatience is how long a run that is stopped waits for the slots that it has granted.
	drainPatience = 1500 * time.Millisecond
	// holdPatience is how long slot 0 is held for links that do not come.
	holdPatience = 10 * time.Second
)

// Service runs a dispatcher by the clock, behind a control server.
type Service struct {
	// OnSteer, if it is set before any change, is told of each with the first slot for which it holds.
	OnSteer func(radio.Slot, analysis.Steering)

	server     *control.Server
	dispatcher *Dispatcher
	// air is nil unless the world is served to air:// devices, which read the start of slot 0 from shown.
	air   *airserver.Hosts
	start time.Time
	shown atomic.Pointer[time.Time]
	// warmUp is the time that the nodes get to set their clocks, if slot 0 is held.
	warmUp time.Duration
	// demanded is how long the links have to be present, or zero if the run begins without them too.
	demanded   time.Duration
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
	server.Seats, server.Slot, server.Log = len(d.seats.all)+d.seats.team.seats(), d.timing.Duration, c.Log
	if first := c.Phases[0]; first.HasRounds() || first.Team().Size() > 1 {
		server.MorePerSlot = len(first.ByRound) * (2 + len(first.Bands)/control.MostFindings)
	}
	if server.Relays = d.routing.network != nil; server.Relays {
		server.MorePerSlot++
	}
	now := time.Now()
	s.begin(now.Add(d.Delay(time.Duration(now.UnixNano()))))
	if c.Rehearsal != nil && !c.inProcess() {
		s.air = airserver.NewHosts(d.World.Spectrum(), c.Phases[0].Network, server.Token, func() time.Time { return *s.shown.Load() })
		server.Air = s.air
	}
	if s.server, err = control.Listen(server); err != nil {
		d.Close()
		return nil, err
	}
	return s, nil
}

func (s *Service) begin(start time.Time) {
	s.start, s.dispatcher.Epoch = start, time.Duration(start.UnixNano())
	s.shown.Store(&start)
}

// URL is where nodes connect.
func (s *Service) URL() string { return s.server.URL() }

// Start is when slot 0 begins. Call it before Run.
func (s *Service) Start() time.Time { return s.start }

// World is where the nodes of a rehearsal get their radios.
func (s *Service) World() *world.World { return s.dispatcher.World }

// Hold keeps slot 0 back until every link is present, and then for so long that the nodes can set their
// clocks. It is for a network that no earlier scheduler has served. Call it before Run.
func (s *Service) Hold(warmUp time.Duration) {
	s.dispatcher.held, s.warmUp = true, warmUp
	s.begin(time.Now().Add(holdPatience + s.dispatcher.startOf(s.dispatcher.horizon)))
}

// Demand is Hold for a run that is not worth beginning in part. Run fails if a link is not present after some
// patience, or if a node's clock is then not good enough.
func (s *Service) Demand(warmUp, patience time.Duration) {
	lead := s.dispatcher.startOf(s.dispatcher.horizon)
	s.dispatcher.held, s.warmUp, s.demanded = true, warmUp+lead, patience
	s.begin(time.Now().Add(patience + lead))
}

func (s *Service) release() {
	s.dispatcher.held, s.dispatcher.moved = false, true
	// Slots begin at multiples of their length, as those of any other scheduler and of `air` do.
	earliest, slot := time.Now().Add(max(s.warmUp, s.dispatcher.startOf(s.dispatcher.horizon))), s.dispatcher.timing.Duration
	s.begin(earliest.Add(slot - time.Duration(earliest.UnixNano())%slot))
}

// Run serves until the slots are done or ctx ends, and then closes the server. The watcher gets each
// slot once its reports are in. The result covers the slots so far, even after an error.
func (s *Service) Run(ctx context.Context, w outcome.Watcher) (*outcome.Result, error) {
	d := s.dispatcher
	d.Watcher = w
	defer close(s.ended)
	defer d.planner.Close()
	err := s.serve(ctx)
	reason := "the run is over"
	if err == nil && !d.Done() {
		reason = "the scheduler was stopped"
		d.Stop()
		draining, stop := context.WithTimeout(context.Background(), drainPatience)
		defer stop()
		err = s.serve(draining)
	}
	if err != nil {
		reason = "the scheduler failed; see its log"
	}
	_ = s.server.Close(reason)
	return d.Result(), err
}

func (s *Service) serve(ctx context.Context) error {
	d := s.dispatcher
	var sleeper clock.Sleeper
	for alarm := sleeper.Alarm(s.start.Add(d.Due())); !d.Done(); {
		select {
		case e := <-s.server.Events():
			d.Handle(e, time.Since(s.start))
			if !d.held || !d.allPresent() {
				continue
			}
			s.release()
		case call := <-s.calls:
			call()
			continue
		case <-d.thinking:
			d.thinking = nil
		case <-alarm:
			if err := s.tick(); err != nil {
				return err
			}
		case <-ctx.Done():
			return nil
		}
		alarm = sleeper.Alarm(s.start.Add(d.Due()))
	}
	return nil
}

func (s *Service) tick() error {
	d := s.dispatcher
	if d.held && s.demanded > 0 {
		return d.checkPresence(s.demanded)
	}
	if d.held {
		s.release()
		return nil
	}
	// The reports that have come are taken first, or a slot might be closed without them.
	for range len(s.server.Events()) {
		d.Handle(<-s.server.Events(), time.Since(s.start))
	}
	if s.demanded > 0 && !d.Begun() {
		if err := d.checkClocks(); err != nil {
			return err
		}
	}
	if err := d.Tick(time.Since(s.start)); err != nil {
		return err
	}
	d.Watcher.Show(d.Result)
	return nil
}

// Close closes the server, unless Run has, and the world. No node may still be using that.
func (s *Service) Close() {
	_ = s.server.Close("the scheduler failed; see its log")
	if s.air != nil {
		s.air.Close()
	}
	s.dispatcher.Close()
}

// Do calls f between the dispatcher's own work, or after Run has ended, and waits for it. f must be quick.
func (s *Service) Do(f func(*Dispatcher)) {
	done := make(chan struct{})
	call := func() {
		f(s.dispatcher)
		close(done)
	}
	select {
	case s.calls <- call:
		<-done
	case <-s.ended:
		s.afterwards.Lock()
		defer s.afterwards.Unlock()
		call()
	}
}

// Nodes is [Dispatcher.Nodes].
func (s *Service) Nodes() (nodes []Node) {
	s.Do(func(d *Dispatcher) { nodes = d.Nodes() })
	return nodes
}
