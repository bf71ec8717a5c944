package testbed

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/scheduler"
	"crnode/test/testenv"
)

// hostless gives everybody the first band, whoever shares a radio.
type hostless struct{}

func (hostless) Assign(dst scheduler.Assignment, _ []float64, _ *rand.Rand) { clear(dst) }

func init() {
	scheduler.Register("hostless", func(scheduler.Problem) (scheduler.Policy, error) { return hostless{}, nil })
}

// oneAtATime fails a triangle's run if two of its links have a band in one slot.
func oneAtATime(s *outcome.Slot) error {
	granted := 0
	for _, u := range s.Users {
		if u.Band != mac.NoBand {
			granted++
		}
	}
	if granted > 1 {
		return errors.New("a host does two things")
	}
	return nil
}

func TestEveryPolicyCarriesATriangleOneLinkAtATime(t *testing.T) {
	t.Parallel()
	for _, setting := range []string{"policy=lp", "policy=fixed", "policy=maxweight", "policy=random", "learn=true", "policy=hostless"} {
		load := 0.9 * 0.15 * experiment("triangle", 1, "scheduler."+setting).Phases[0].Plan.Headroom
		e := experiment("triangle", 50000, append(loads(load, load, load), "scheduler."+setting)...)
		e.OnSlot = oneAtATime
		if all := simulate(t, e).Total(); setting != "policy=hostless" {
			testenv.Near(t, setting, all.Throughput, 3*load, 0.02*3*load)
		}
	}
}

func TestATriangleRunsOverSockets(t *testing.T) {
	e := experiment("triangle", 50, "user.*.arrival_rate=1", "scheduler.policy=maxweight")
	e.OnSlot = oneAtATime
	if all := testenv.Must(Run(context.Background(), e)).Total(); all.Delivered == 0 || all.MissedByCause["clash"] > 0 {
		t.Errorf("%+v", all)
	}
}

func TestAHostsLinksShareItsDutyCycle(t *testing.T) {
	t.Parallel()
	path := testenv.File(t, "star.toml", `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 64 }
band = [{ name = "a", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.8 }]
host = [{ name = "hub" }, { name = "x" }, { name = "y" }]
user = [{ name = "u", from = "hub", to = "x", saturated = true, success = 1 }, { name = "v", from = "hub", to = "y", saturated = true, success = 1 }]
duty = [{ range = "868MHz-868.6MHz", share = 0.09, window = "10s" }]
`)
	for _, policy := range []string{"lp", "fixed", "maxweight", "random", "hostless"} {
		all := simulate(t, experiment(path, 50000, "scheduler.policy="+policy)).Total()
		if bursts := float64(all.Sent) / 50000; bursts > 0.1 || bursts < 0.085 {
			t.Errorf("under %s the host sends in %g of the slots", policy, bursts)
		}
	}
}

// A saturated link on a free band delivers its success.
func TestALinkChangesWhileItRuns(t *testing.T) {
	t.Parallel()
	const text = `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 512 }
band = [{ name = "b", frequency = "868.1MHz", bandwidth = "100kHz", availability = 1 }]
user = [{ name = "u", saturated = true, snr_db = 20 }]
change = [{ slot = 500, user = "u", %s }]
`
	for _, change := range []string{"snr_db = 3", "success = 0.3"} {
		path := testenv.File(t, "link.toml", fmt.Sprintf(text, change))
		for _, e := range []Experiment{experiment(path, 1000), onAir(path, 1000)} {
			var delivered [2]float64
			e.OnSlot = func(s *outcome.Slot) error {
				delivered[s.Number/500] += float64(s.Users[0].Delivered) / 500
				return nil
			}
			simulate(t, e)
			for i, phase := range e.Phases {
				testenv.Near(t, change, delivered[i], testenv.Must(phase.Planned()).Plan.ServiceRate[0], 0.06)
			}
			if delivered[1] > delivered[0]-0.1 {
				t.Errorf("%s: %v", change, delivered)
			}
		}
	}
}
