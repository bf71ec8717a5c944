package faultsim

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
	"crnode/test/testenv"
)

const ruleFlows = "each datagram is delivered once and in order, or counted"

// The flows' sources stop 12 s after they have started. By drained, every missing datagram has been given up.
const drained = 160 * time.Second

// diamond has two ways from a to d, and one back. Its datagrams are smaller and larger than a packet.
func diamond(t *testing.T, policy, routing string) []analysis.Phase {
	script := func(pattern string) string {
		return testenv.File(t, "flow.mgn", "0 ON 1 UDP DST 127.0.0.1/5001 "+pattern+"\n12 OFF 1\n")
	}
	return phases(testenv.File(t, "diamond.toml", fmt.Sprintf(`
slot.packet_bits = 1
band = [{ name = "x", availability = 0.7 }, { name = "y", availability = 0.7 }]
host = [{ name = "a" }, { name = "b" }, { name = "c" }, { name = "d" }]
user = [
  { name = "ab", from = "a", to = "b", success = 0.8 }, { name = "bd", from = "b", to = "d", success = 0.8 },
  { name = "ac", from = "a", to = "c", success = 0.8 }, { name = "cd", from = "c", to = "d", success = 0.8 },
  { name = "da", from = "d", to = "a", success = 0.8 },
]
flow = [{ from = "a", to = "d", trace = %q }, { from = "a", to = "d", trace = %q, deadline = "1s" }, { from = "c", to = "a", trace = %[2]q }]`,
		script("POISSON [2 28:200]"), script("PERIODIC [2 40]"))),
		policy, "scheduler.routing="+routing, "slot.packet_bits=1024", "user.*.arrival_rate=0")
}

// machine is the scenario's host that a node belongs to.
func (w *world) machine(h *host) int {
	if ends := w.phases[0].Users[h.link].Ends; h.role == control.Secondary {
		return ends.From
	}
	return w.phases[0].Users[h.link].Ends.To
}

// together lists the nodes that share a process with one, and so its clock and its fate.
func (w *world) together(h *host) (hosts []*host) {
	for _, other := range w.hosts {
		if other == h || (len(w.phases[0].Flows) > 0 && w.machine(other) == w.machine(h)) {
			hosts = append(hosts, other)
		}
	}
	return hosts
}

// relayFor returns the process that a node's living siblings have, or a new one. It is nil without flows.
func (w *world) relayFor(l *life) *relay.Process {
	if len(w.phases[0].Flows) == 0 {
		return nil
	}
	for _, h := range w.together(l.host) {
		if h.life != nil && !h.life.dead {
			return h.life.node.Relay
		}
	}
	next := map[[2]int]uint32{}
	return &relay.Process{Config: relay.Config{
		Life:   w.Uint32(),
		Steady: func() time.Duration { return l.Now().Steady },
		Delivered: func(flow int, life uint16, sequence uint32) {
			if key := [2]int{flow, int(life)}; sequence < next[key] {
				w.breaks(ruleFlows, "flow %d delivers datagram %d after %d", flow, sequence, next[key]-1)
			} else {
				next[key] = sequence + 1
			}
			w.handedOn[flow]++
		},
	}}
}

// flowStorm lets processes die only in two thirds of the seeds. In the others the scheduler's counts must be exact.
func flowStorm(seed int, phases []analysis.Phase) error {
	w := newWorld(seed, phases, func(w *world, h *host) {
		rng := rand.New(rand.NewPCG(uint64(seed), uint64(w.machine(h))))
		h.ppm, h.steadyError, h.wallError = 200*rng.Float64()-100, time.Duration(rng.Int64N(1e12)), time.Duration(rng.Int64N(1e10))
	})
	w.immortal = seed%3 == 0
	for range 15 {
		w.at(w.upTo(stormy), func() { w.strike(false) })
	}
	w.runUntil(stormy)
	w.weather = weather{}
	w.runUntil(drained)
	w.scheduler.Stop()
	w.runUntil(drained + 2*time.Second)
	for i, f := range w.scheduler.Result().Flows {
		var causes int64
		for _, count := range f.DroppedByCause {
			causes += count
		}
		switch truth := w.handedOn[i]; {
		case f.Arrived != f.Delivered+f.Queued+f.Dropped || causes != f.Dropped || f.Queued < 0 || f.Delivered > truth:
			w.breaks(ruleFlows, "%d were delivered, and the scheduler counts %+v", truth, f)
		case w.immortal && (f.Delivered != truth || (i > 0 && f.Arrived != 24)):
			w.breaks(ruleFlows, "no process died, %d were delivered, and the scheduler counts %+v", truth, f)
		case f.Queued > 0:
			w.breaks(ruleFlows, "%d are neither delivered nor dropped: %+v", f.Queued, f)
		}
	}
	return w.broken
}

func TestFlowsAreAccountedForUnderFaults(t *testing.T) {
	first, count := seedRange()
	for _, c := range [][2]string{{"lp", "fewest-hops"}, {"lp", "optimal"}, {"maxweight", "optimal"}} {
		t.Run(c[0]+" "+c[1], func(t *testing.T) {
			t.Parallel()
			phases := diamond(t, c[0], c[1])
			for seed := first; seed < first+(count+3)/4; seed++ {
				if err := flowStorm(seed, phases); err != nil {
					t.Errorf("-seed %d: %v", seed, err)
				}
			}
		})
	}
}
