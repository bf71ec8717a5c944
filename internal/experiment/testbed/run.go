package testbed

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"sync"
	"time"

	"github.com/pion/transport/v2"
	"github.com/pion/transport/v2/stdnet"

	"crnode/internal/clock"
	"crnode/internal/host/node"
	"crnode/internal/host/relay"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/wire/impair"
	"crnode/internal/world"
)

// The nodes get warmUp, and so many round trips, to set their clocks before slot 0.
const warmUp, warmUpTrips = 150 * time.Millisecond, 3

// Run runs an experiment by the wall clock: a scheduler and two nodes for each user, with websockets and UDP
// on loopback. If ctx ends first, the result covers the slots so far.
func Run(ctx context.Context, e Experiment) (*outcome.Result, error) {
	// The zero Net, since NewNet lists the host's interfaces, which sandboxes refuse.
	return runOver(ctx, e, &stdnet.Net{})
}

func runOver(ctx context.Context, e Experiment, udp transport.Net) (*outcome.Result, error) {
	log := slog.New(slog.DiscardHandler)
	if e.Log != nil {
		log = slog.New(warningsOnly{e.Log.Handler()})
	}
	// The token keeps other processes out of the seats.
	dialer := control.Dialer{Token: control.NewToken(rand.Text())}
	service, err := dispatch.Listen(dispatch.Config{
		Phases:    e.Phases,
		Policy:    e.Policy,
		Seed:      e.Seed,
		Slots:     e.Slots,
		Lead:      cmp.Or(e.Lead, dispatch.DefaultLead),
		Rehearsal: &dispatch.Rehearsal{Frames: e.Frames, Listen: e.Listen, Judge: e.Judge},
		Log:       log,
	}, control.ServerConfig{Address: "127.0.0.1:0", Token: dialer.Token})
	if err != nil {
		return nil, err
	}
	defer service.Close()
	service.Hold(warmUp + warmUpTrips*e.Network.RoundTrip())
	dialer.URL = service.URL()
	if e.Network != (impair.Link{}) {
		address, _ := url.Parse(dialer.URL)
		relay, err := impair.NewRelay(address.Host, e.Network, e.Seed)
		if err != nil {
			return nil, err
		}
		defer relay.Close()
		address.Host = relay.Address()
		dialer.URL, udp = address.String(), impair.NewNet(udp, e.Network, e.Seed)
	}
	if e.Serving != nil {
		e.Serving(service)
	}

	// The nodes outlive ctx, to finish the slots that are granted. If one fails, the run stops.
	ctx, stopRun := context.WithCancelCause(ctx)
	defer stopRun(nil)
	nodesCtx, stopNodes := context.WithCancel(context.Background())
	var nodes sync.WaitGroup
	fail := func(err error) { stopRun(failure{err}) }
	for _, c := range nodeConfigs(e, service.World(), log, fail) {
		nodes.Go(func() {
			_, err := node.Run(nodesCtx, c, node.Sockets{Dialer: dialer, Net: udp, RX: true, TX: c.Role == control.Secondary, Ideal: true})
			if err != nil {
				fail(fmt.Errorf("the %s of %s: %w", c.Role, c.Name, err))
			}
		})
	}
	result, err := service.Run(ctx, e.Watcher)
	stopNodes()
	nodes.Wait()
	if failed, ok := errors.AsType[failure](context.Cause(ctx)); ok {
		err = errors.Join(err, failed.error)
	}
	return result, err
}

// failure tells a node's error from an interrupt, as the cause of a run's end.
type failure struct{ error }

func nodeConfigs(e Experiment, w *world.World, log *slog.Logger, fail func(error)) (configs []node.Config) {
	n := e.Phases[0].Network
	hosts := make([]node.Siblings, len(n.Hosts))
	for i, h := range n.Hosts {
		hosts[i].FullDuplex = h.FullDuplex
	}
	process := &relay.Process{Config: relay.Config{Steady: clock.Steady, Delivered: checkOrder(n.FlowNetwork(), fail)}}
	for k, name := range n.UserNames() {
		radios, siblings := e.radios(w, k), map[control.Role]*node.Siblings{}
		if ends := n.Users[k].Ends; ends != nil {
			siblings[control.Secondary], siblings[control.Receiver] = &hosts[ends.From], &hosts[ends.To]
		}
		for _, role := range []control.Role{control.Secondary, control.Receiver} {
			own := node.Radios{Simulated: true, Receiver: radios.Receiver}
			if role == control.Secondary {
				own = node.Radios{Simulated: true, Sensor: radios.Sensor, Transmitter: radios.Transmitter}
			}
			configs = append(configs, node.Config{
				Name:     name,
				Role:     role,
				Siblings: siblings[role],
				Relay:    process,
				Equip:    func(control.Setup, node.Clock) (node.Radios, error) { return own, nil },
				Deliver:  newChecker(k, n, fail).check,
				Log:      log.With("name", name, "role", role),
			})
		}
	}
	return configs
}

// warningsOnly leaves out the comings and goings, which in one process are no news.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h warningsOnly) WithAttrs(attributes []slog.Attr) slog.Handler {
	return warningsOnly{h.Handler.WithAttrs(attributes)}
}
