package faultsim

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

var (
	seeds   = flag.Int("seeds", 60, "how many seeds to run")
	oneSeed = flag.Int("seed", -1, "run only this seed")
	oneRule = flag.String("rule", "", "check only the rules that begin with this")
)

// Faults come for stormy. The last has passed by calm, and the run goes on until end.
const stormy, calm, end = 20 * time.Second, 32 * time.Second, 38 * time.Second

func phases(example, policy string, more ...string) []analysis.Phase {
	settings := []string{"scheduler.policy=" + policy, "slot.duration=50ms", "slot.sensing=2ms", "slot.guard=16ms", "slot.packet_bits=64", "user.*.arrival_rate=0.1"}
	return networks.Model(example, append(settings, more...)...)
}

// placed is two villages, of which the second cannot hear the first band's primary. One of its hosts walks about.
func placed(t *testing.T, policy string, more ...string) []analysis.Phase {
	return phases(testenv.File(t, "villages.toml", `
slot.packet_bits = 1
propagation = { exponent = 3.3, power_dbm = 20 }
band = [
  { name = "tv", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.7, max_collision = 0.002, transmitter = { position = [0, 300], power_dbm = 0 }, receiver = { position = [700, 300] } },
  { name = "open", frequency = "868.3MHz", bandwidth = "100kHz", availability = 0.4 },
]
host = [
  { name = "a", position = [0, 0] }, { name = "b", position = [50, 0] },
  { name = "c", position = [3000, 0] }, { name = "d", position = [3050, 0] },
  { name = "e", position = [3000, 40], waypoints = [[3050, 60]], speed = 2 },
]
user = [{ from = "a", to = "b" }, { from = "c", to = "d" }, { from = "e", to = "c" }]`), policy, more...)
}

// newWorld starts a network whose clocks adjust sets.
func newWorld(seed int, phases []analysis.Phase, adjust func(*world, *host)) *world {
	w := &world{
		Rand: rand.New(rand.NewPCG(uint64(seed), 0x9e3779b97f4a7c15)), phases: phases,
		observer: observer{grants: map[int][]grant{}, free: map[*life]burst{}, streams: map[*life]stream{}, handedOn: map[int]int64{}},
	}
	w.onAir = w.chance(0.6)
	w.startScheduler(0)
	for i := range 2 * len(phases[0].Users) {
		h := &host{link: i / 2, role: []control.Role{control.Secondary, control.Receiver}[i%2], address: netip.AddrPortFrom(netip.IPv6Loopback(), uint16(i))}
		adjust(w, h)
		w.hosts = append(w.hosts, h)
		w.startNode(h)
	}
	return w
}

// noticed is how long the other end takes to learn of a death: at once for a process, late for a host.
func (w *world) noticed() time.Duration {
	if w.chance(0.7) {
		return w.latency()
	}
	return patience
}

// span is anything from a fraction of a slot to longer than a connection survives.
func (w *world) span() time.Duration {
	return w.upTo([]time.Duration{slot, 10 * slot, 6 * time.Second}[w.IntN(3)])
}

// strike makes one thing go wrong. A clock that its operator vouches for is left alone.
func (w *world) strike(trusted bool) {
	h, s, span := w.hosts[w.IntN(len(w.hosts))], w.scheduler, w.span()
	l, step := h.life, span*time.Duration(1-2*w.IntN(2))
	if trusted {
		step = 0
	}
	switch fault := w.IntN(11); {
	case fault == 0:
		w.weather = weather{w.Float64() * 0.4, w.Float64() * 0.3, w.Float64() * 0.3}
	case w.immortal && (fault == 1 || fault == 3 || fault == 9):
	case fault == 1 && !s.dead:
		s.dead = true
		for _, h := range w.hosts {
			h.life.conn.drop(w.noticed(), 0)
		}
		w.at(w.now+span/4, func() { w.startScheduler(step) })
	case fault == 2:
		s.pausedUntil = max(s.pausedUntil, w.now+span/2)
	case l.dead || w.now < l.pausedUntil:
	case fault == 5:
		l.conn.drop(w.noticed(), w.noticed())
	default:
		for _, h := range w.together(h) {
			w.strikeNode(h, fault, span, step)
		}
	}
}

func (w *world) strikeNode(h *host, fault int, span, step time.Duration) {
	switch l := h.life; fault {
	case 3:
		l.dead = true
		l.conn.drop(0, w.noticed())
		w.at(w.now+span, func() { w.startNode(h) })
	case 9:
		l.node.Stop()
		l.dead = true
		if l.conn != nil {
			l.conn.drop(0, max(0, l.conn.tallied-w.now))
		}
		w.at(w.now+span, func() { w.startNode(h) })
	case 10:
		h.blockedUntil = max(h.blockedUntil, w.now+span*3/2)
	case 4:
		h.wallError += step
	default:
		if fault == 6 {
			h.cutUntil = max(h.cutUntil, w.now+span)
		} else {
			l.pausedUntil = w.now + span
		}
		if fault == 7 {
			// A suspended host's steady clock stands still.
			h.steadyError -= span
		}
		if span > patience {
			l.conn.drop(patience, patience)
		}
	}
}

func storm(seed int, phases []analysis.Phase) error {
	trusted := seed%5 == 4
	w := newWorld(seed, phases, func(w *world, h *host) {
		h.ppm, h.steadyError, h.wallError = 200*w.Float64()-100, w.upTo(time.Hour), w.upTo(time.Minute)
		if trusted {
			h.trustedError, h.wallError = time.Millisecond, w.upTo(2*time.Millisecond)-time.Millisecond
		}
	})
	for range 25 {
		w.at(w.upTo(stormy), func() { w.strike(trusted) })
	}
	w.runUntil(stormy)
	w.weather = weather{}
	w.runUntil(calm)
	before := maps.Clone(w.streams)
	w.runUntil(end)
	for _, h := range w.hosts {
		if h.role == control.Secondary && w.streams[h.life].count == before[h.life].count {
			w.breaks(ruleRecovers, "link %d delivers nothing: %+v", h.link, h.life.node.Status())
		}
	}
	w.scheduler.Stop()
	w.runUntil(end + 2*time.Second)
	w.audit()
	w.scheduler.checkFigures()
	return w.broken
}

func seedRange() (first, count int) {
	switch {
	case *oneSeed >= 0:
		return *oneSeed, 1
	case testing.Short():
		return 0, min(*seeds, 5)
	}
	return 0, *seeds
}

func TestRulesHoldUnderFaults(t *testing.T) {
	first, count := seedRange()
	for name, phases := range map[string][]analysis.Phase{
		"lp":        phases("three-users", "lp"),
		"fixed":     phases("three-users", "fixed"),
		"maxweight": phases("three-users", "maxweight"),
		"mesh":      phases("triangle", "lp"),
		// In the first a round hears the one before it. In the others that takes several rounds.
		"rounds":              phases("three-users", "lp", "slot.rounds=2", "slot.sensing=19ms", "slot.guard=9500us"),
		"rounds in a mesh":    phases("triangle", "maxweight", "slot.rounds=5", "slot.sensing=5ms"),
		"places":              placed(t, "lp"),
		"hidden senders":      placed(t, "maxweight"),
		"places and rounds":   placed(t, "lp", "slot.rounds=2", "slot.sensing=19ms", "slot.guard=9500us"),
		"priority":            phases("priority", "fixed"),
		"priority and rounds": phases("three-users", "maxweight", "slot.rounds=2", "slot.sensing=4ms", "user.2.priority=2", "user.3.priority=3"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := first; seed < first+count; seed++ {
				if err := storm(seed, phases); err != nil {
					t.Fatalf("-seed %d: %v", seed, err)
				}
			}
		})
	}
}

// In ten minutes 100 ppm come to 60 ms, more than a slot.
func TestANodeWhoseClockIsOffKeepsItsSlots(t *testing.T) {
	for _, sign := range []time.Duration{-1, 1} {
		w := newWorld(1, phases("three-users", "lp"), func(w *world, h *host) {
			w.onAir = true
			if h.role == control.Secondary {
				h.wallError, h.ppm = sign*3*time.Second, float64(sign)*100
			}
		})
		w.runUntil(2 * time.Second)
		before := w.hosts[0].life.node.Status()
		w.runUntil(10 * time.Minute)
		after := w.hosts[0].life.node.Status()
		w.audit()
		if w.broken != nil || fmt.Sprint(after.MissedByCause) != fmt.Sprint(before.MissedByCause) || after.Delivered < 2000 {
			t.Errorf("%v: %+v", w.broken, after)
		}
	}
}
