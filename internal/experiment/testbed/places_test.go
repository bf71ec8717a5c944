package testbed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// keepsCaps allows each band four standard errors.
func keepsCaps(t *testing.T, what string, e Experiment, r *outcome.Result) {
	t.Helper()
	for j, b := range r.Bands {
		most := e.Phases[0].Bands[j].MaxCollision * (1 - float64(b.IdleFraction)) * float64(r.Slots)
		if float64(b.PrimaryCollisions) > most+4*math.Sqrt(most) {
			t.Errorf("%s: %d packets are hit on %s, and the cap allows %.0f", what, b.PrimaryCollisions, b.Name, most)
		}
	}
}

func TestAllLinksOnOneBandDeliverWhatTheReferenceSays(t *testing.T) {
	t.Parallel()
	const slots = 200_000
	want := testenv.Reference[networks.SiteAnswers](t, "sites.json").OneBand
	// One host is in two of the links.
	r := simulate(t, experiment(want.Site.File(t), slots,
		"scheduler.policy=hostless", "user.*.arrival_rate=1", "band.b0.max_collision=1", "host.*.full_duplex=true"))
	for k, u := range r.Users {
		testenv.Near(t, u.Name, u.Throughput, want.Rates[k], 4*math.Sqrt(want.Rates[k]/slots))
	}
	testenv.Near(t, "the hits", r.Bands[0].Hit, want.PrimaryHit, 4*math.Sqrt(want.PrimaryHit/(0.45*slots)))
}

func TestLongEveryPolicyCarriesItsPlanOfASiteWithinTheCaps(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	cases := testenv.Reference[networks.SiteAnswers](t, "sites.json").WithoutFlows()
	// The reference's own caps hardly bind.
	tight := cases[3]
	tight.Site.Bands = []networks.SiteBand{tight.Site.Bands[0], tight.Site.Bands[1]}
	tight.Site.Bands[0].MaxCollision, tight.Site.Bands[1].MaxCollision = 0.0003, 0.0003
	for i, c := range append(cases, tight) {
		for _, policy := range []string{"lp", "maxweight", "fixed", "random", "myopic", "whittle", "lp learn", "maxweight learn"} {
			name, _, learns := strings.Cut(policy, " ")
			settings := []string{"scheduler.policy=" + name, fmt.Sprint("scheduler.learn=", learns)}
			headroom := networks.Model(c.Site.File(t), settings...)[0].Plan.Headroom
			e := experiment(c.Site.Scaled(headroom).File(t), 30_000, settings...)
			// The hits are too few to be counted, so each slot adds its senders' probability of one.
			met, hit := make([]float64, len(c.Site.Bands)), make([]float64, len(c.Site.Bands))
			e.OnSlot = func(s *outcome.Slot) error {
				for j, b := range s.Bands {
					if b.Met() {
						met[j], hit[j] = met[j]+1, hit[j]+1-s.Phase.Spared(0, j, len(s.Users)+j, 1, sendersOn(s, j))
					}
				}
				return nil
			}
			r, what := simulate(t, e), fmt.Sprintf("case %d under %s", i, policy)
			if all := r.Total(); float64(all.Delivered) < 0.95*float64(all.Arrived) {
				t.Errorf("%s: %d of %d packets are delivered", what, all.Delivered, all.Arrived)
			}
			for j, b := range c.Site.Bands {
				if hit[j] > 1.05*b.MaxCollision*met[j] {
					t.Errorf("%s: %g of band %d's packets are hit", what, hit[j]/met[j], j)
				}
			}
		}
	}
}

func sendersOn(s *outcome.Slot, band int) (users []int) {
	for k, u := range s.Users {
		if u.Band == band && u.Turn == mac.Sent {
			users = append(users, k)
		}
	}
	return users
}

// stalker gives everybody the first band just after it was found busy.
type stalker struct{ busy bool }

func (s *stalker) Decide(dst scheduler.Assignment, now *scheduler.Situation, _ *rand.Rand) error {
	for _, o := range now.Observations {
		if o.User == 0 && o.Verdict != scheduler.NotSensed {
			s.busy = o.Verdict == scheduler.Busy
		}
	}
	if dst[0] = 0; s.busy {
		clear(dst)
	}
	return nil
}

func init() { scheduler.RegisterAdaptive("stalker", func() scheduler.Adaptive { return new(stalker) }) }

// hiddenPrimary is the example with one text replaced.
func hiddenPrimary(t *testing.T, old, replacement string) string {
	text := string(testenv.Must(os.ReadFile(filepath.Join(testenv.Root(), "examples", "hidden-primary.toml"))))
	return testenv.File(t, "hidden.toml", strings.Replace(text, old, replacement, 1))
}

func TestNoPolicyGetsAHiddenSenderPastTheCap(t *testing.T) {
	t.Parallel()
	for _, primary := range []string{
		"availability = 0.6", "markov = { stay_free = 0.95, become_free = 0.1 }", "primary = { arrival_rate = 0.3 }",
		`on_off = { mean_idle = "300ms", mean_busy = "200ms" }`,
	} {
		for _, settings := range []string{
			"policy=hostless", "policy=stalker", "policy=rho-rand", "policy=mctopm", "policy=maxweight", "policy=lp", "hold_slots=10", "evenly=true",
		} {
			e := experiment(hiddenPrimary(t, "availability = 0.6", primary), 40_000, "user.*.arrival_rate=1", "scheduler."+settings)
			r := simulate(t, e)
			if b := r.Bands[0]; b.Hit > 0.01+4*analysis.Number(math.Sqrt(0.01/12_000)) || r.Total().Delivered == 0 {
				t.Errorf("%s, %s: %+v", primary, settings, b)
			}
		}
	}
}

func TestSensingAloneHarmsAHiddenPrimaryAndASensorMendsThat(t *testing.T) {
	t.Parallel()
	const slots = 50_000
	alone := []string{"scheduler.policy=hostless", "user.*.arrival_rate=1", "band.tv.max_collision=1"}
	e := experiment("hidden-primary", slots, alone...)
	testenv.Near(t, "the hits", simulate(t, e).Bands[0].Hit, e.Phases[0].Site().Exposure(0, 1), 0.015)
	if b := simulate(t, experiment("hidden-primary", slots, append(alone, "host.church.sensor=true")...)).Bands[0]; b.PrimaryCollisions != 0 {
		t.Errorf("with a sensor: %+v", b)
	}
}

// The farm starts beside the mast, where it hears it, and drives out of its hearing.
func TestTheCapHoldsWhileAHostMoves(t *testing.T) {
	t.Parallel()
	file := hiddenPrimary(t, "position = [1600, 450]", "position = [600, 450]\nwaypoints = [[1600, 450], [1800, 300]]\nspeed = 3")
	for _, policy := range []string{"lp", "maxweight", "hostless"} {
		e := experiment(file, 45_000, "user.*.arrival_rate=1", "scheduler.policy="+policy)
		var delivered, planned float64
		e.OnSlot = func(s *outcome.Slot) error {
			delivered += float64(s.Users[1].Delivered)
			planned += s.Phase.Plan.ServiceRate[1]
			return nil
		}
		keepsCaps(t, policy, e, simulate(t, e))
		if policy != "hostless" {
			testenv.Near(t, policy+": the farm's part of its plans", delivered/planned, 1.0, 0.05)
		}
	}
}

func TestLongSitesOnTheIQRadioMeetTheirPlans(t *testing.T) {
	testenv.Long(t)
	files := []string{"hidden-primary", "town"}
	for _, c := range testenv.Reference[networks.SiteAnswers](t, "sites.json").WithoutFlows() {
		files = append(files, c.Site.File(t))
	}
	for _, file := range files {
		const slots radio.Slot = 12_000
		e := experimentOn(analysis.IQRadio{}, file, slots, "user.*.arrival_rate=1")
		r := simulate(t, e)
		for k, u := range r.Users {
			testenv.Near(t, file+": "+u.Name, float64(u.Throughput)/e.Phases[0].Plan.ServiceRate[k], 1.0, 0.1)
		}
		keepsCaps(t, file, e, r)
	}
}

func TestLongGrenoblePlansAndRunsAsItIs(t *testing.T) {
	testenv.Long(t)
	file := testenv.File(t, "grenoble.toml", fmt.Sprintf(`slot = { duration = "10ms", sensing = "1ms", packet_bits = 1000 }
propagation.file = %q`, testenv.Shared(t, "sites/grenoble.k7.gz")))
	for _, policy := range []string{"lp", "maxweight"} {
		e := experiment(file, 10_000, "user.*.arrival_rate=0.025", "scheduler.policy="+policy)
		n, all := e.Phases[0], simulate(t, e).Total()
		if len(n.Hosts) != 50 || len(n.Bands) != 16 || !n.Plan.Stable() || float64(all.Delivered) < 0.98*float64(all.Arrived) {
			t.Errorf("%s: %d hosts, %d bands, headroom %g, %+v", policy, len(n.Hosts), len(n.Bands), n.Plan.Headroom, all)
		}
	}
}

func TestLongALargeSiteIsCarriedByPlanByQueuesAndByLearning(t *testing.T) {
	testenv.Long(t)
	site := networks.Scatter(50, 1)
	file := site.Scaled(0.97 * networks.Model(site.File(t))[0].Plan.Headroom).File(t)
	for setting, slots := range map[string]radio.Slot{"policy=lp": 50_000, "policy=maxweight": 20_000, "learn=true": 10_000} {
		e := experiment(file, slots, "scheduler."+setting)
		r := simulate(t, e)
		if all := r.Total(); float64(all.Delivered) < 0.97*float64(all.Arrived) {
			t.Errorf("%s: %d of %d packets are delivered", setting, all.Delivered, all.Arrived)
		}
		keepsCaps(t, setting, e, r)
	}
}
