package testbed

import (
	"context"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// tandem is two hops on bands of their own, through a relay that can send while it receives.
const tandem = `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 816 }
band = [{ name = "x", availability = 1 }, { name = "y", availability = 1 }]
host = [{ name = "a" }, { name = "b", full_duplex = true }, { name = "c" }]
user = [{ name = "ab", from = "a", to = "b", success = [0.6, 0] }, { name = "bc", from = "b", to = "c", success = [0, 0.6] }]
`

func withFlows(t *testing.T, network string, flows ...string) string {
	return testenv.File(t, "flows.toml", network+"flow = [{"+strings.Join(flows, "}, {")+"}]\n")
}

// diamond is the shared one, with more tables. Its flow of 0.2 goes from a to d, through b or through c.
func diamond(t *testing.T, more string) string {
	return testenv.File(t, "diamond.toml", string(testenv.Must(os.ReadFile(testenv.Shared(t, "faults/traffic/diamond.toml"))))+more)
}

func hostDown(host string, slot int, down bool) string {
	return fmt.Sprintf("[[change]]\nslot = %d\nhost = %q\ndown = %t\n", slot, host, down)
}

func share(part, whole int64) float64 { return float64(part) / float64(whole) }

func TestLongSitesCarryTheirFlowsFromEndToEnd(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	answers := testenv.Reference[networks.SiteAnswers](t, "sites.json")
	for i, c := range append(answers.WithFlows(), answers.Reachable...) {
		for _, policy := range []string{"lp", "maxweight"} {
			e := experiment(c.Site.Scaled(0.9*c.Headroom).File(t), 40_000, "scheduler.policy="+policy)
			r := simulate(t, e)
			for _, f := range r.Flows {
				if got := share(f.Delivered, f.Arrived); got < 0.97 || f.Dropped > 0 {
					t.Errorf("case %d under %s: flow %s delivers %.3f, and drops %d", i, policy, f.Name, got, f.Dropped)
				}
			}
			if keepsCaps(t, policy, e, r); r.Verdict != outcome.Stable || len(r.Flows) != len(c.Site.Flows) {
				t.Errorf("case %d under %s is %v, with %d flows", i, policy, r.Verdict, len(r.Flows))
			}
		}
	}
}

// By Burke's theorem each hop's delay is geometric with the mean (1−λ)/(μ−λ) = 7/3 slots, and the two are independent.
func TestTwoHopsInTandemHaveTheDelaysOfTheory(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"lp", "maxweight"} {
		r := simulate(t, experiment(withFlows(t, tandem, `from = "a", to = "c", arrival_rate = 0.3`), 400_000, "scheduler.policy="+policy))
		f, all := r.Flows[0], r.Total()
		testenv.Near(t, "the mean", f.Delay.Mean, 0.01*14/3, 0.0006)
		testenv.Near(t, "the median", f.Delay.P50, 0.04, 1e-9)
		testenv.Near(t, "the 95th percentile", f.Delay.P95, 0.10, 1e-9)
		testenv.Near(t, "the 99th", f.Delay.P99, 0.13, 1e-9)
		testenv.Near(t, "the bits", f.Rate, 0.3*816/0.01, 200)
		// 1 − (4/7)^9 is the first to pass 99%.
		testenv.Near(t, "a hop's 99th", r.Users[1].Delay.P99, 0.09, 1e-9)
		if all.Delivered != f.Delivered || all.Arrived != f.Arrived || all.Throughput != f.Throughput {
			t.Errorf("the total adds hops: %+v", all)
		}
	}
}

func TestNothingComesOutBehindADeadLink(t *testing.T) {
	t.Parallel()
	path := withFlows(t, tandem, `from = "a", to = "c", arrival_rate = 0.3`)
	r := simulate(t, experiment(path, 5000, "user.ab.success=0", "user.ab.queue_limit=100"))
	f := r.Flows[0]
	if r.Users[1].Arrived != 0 || f.Delivered != 0 || f.DroppedByCause["no_route"] != f.Arrived-100 || f.UnroutedSlots != 5000 {
		t.Errorf("%+v", f)
	}
	if notes := strings.Join(r.Notes(), "\n"); r.Verdict != outcome.Overloaded || !strings.Contains(notes, "flow a-c: it has no route") {
		t.Error(r.Verdict, notes)
	}
}

func forEachRouting(t *testing.T, test func(t *testing.T, settings []string)) {
	for _, routing := range []string{"fewest-hops", "optimal"} {
		for _, policy := range []string{"policy=lp", "policy=maxweight", "policy=fixed", "learn=true"} {
			t.Run(routing+" "+policy, func(t *testing.T) {
				t.Parallel()
				test(t, []string{"scheduler.routing=" + routing, "scheduler." + policy})
			})
		}
	}
}

func TestTrafficLeavesADeadHostOrLinkAndComesBack(t *testing.T) {
	forEachRouting(t, func(t *testing.T, settings []string) {
		if settings[1] == "scheduler.policy=fixed" {
			settings = append(settings, "user.ab.fixed_band=b1", "user.ac.fixed_band=b1", "user.bd.fixed_band=b2", "user.cd.fixed_band=b2")
		}
		for name, changes := range map[string]string{
			"down for good":     hostDown("b", 1000, true),
			"down from 0":       hostDown("b", 0, true),
			"one and the other": hostDown("b", 1000, true) + hostDown("b", 4000, false) + hostDown("c", 6000, true),
			"a dead link":       "[[change]]\nslot = 1000\nuser = \"bd\"\nsuccess = 0\n",
		} {
			f := simulate(t, experiment(diamond(t, changes), 10_000, settings...)).Flows[0]
			if share(f.Delivered, f.Arrived) <= 0.97 || f.UnroutedSlots > 0 {
				t.Errorf("%s: %+v", name, f)
			}
		}
	})
}

func TestAFlowIsNotStableWhileItIsCutOff(t *testing.T) {
	t.Parallel()
	cut := hostDown("b", 1000, true) + hostDown("c", 1000, true)
	for changes, want := range map[string]int64{cut: 4000, cut + hostDown("c", 1500, false): 500, hostDown("d", 4990, true): 10} {
		r := simulate(t, experiment(diamond(t, changes), 5000))
		if f := r.Flows[0]; f.UnroutedSlots != want || len(f.Warnings) == 0 || (r.Verdict == outcome.Stable) != (want == 500) {
			t.Errorf("%v, with %+v", r.Verdict, f)
		}
	}
}

// One way carries 0.405, since its relay cannot send while it receives.
func TestAFlowIsSplitOverTwoWaysAndStaysInOrder(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"lp", "maxweight"} {
		path := diamond(t, "[[flow]]\nfrom = \"a\"\nto = \"d\"\narrival_rate = 0.5\n")
		r := simulate(t, experiment(path, 20_000, "scheduler.routing=optimal", "scheduler.policy="+policy))
		if all := r.Total(); share(all.Delivered, all.Arrived) < 0.99 || min(r.Users[1].Throughput, r.Users[3].Throughput) < 0.28 {
			t.Errorf("under %s: %+v", policy, all)
		}
	}
}

// One band serves the whole way, so the plan has no slot to spare for the links that the flow has left.
func TestPacketsThatAChangeOfRoutesLeavesBehindStillArrive(t *testing.T) {
	t.Parallel()
	const change = "[[change]]\nslot = 2000\nuser = \"ab\"\nsuccess = 0.001\n"
	for _, policy := range []string{"lp", "maxweight", "random"} {
		settings := []string{"band.b2.availability=0", "user.bd.success=0.3", "user.ac.success=0", "scheduler.policy=" + policy}
		path := diamond(t, change+strings.NewReplacer("ab", "ac", "0.001", "0.9").Replace(change))
		f := simulate(t, experiment(path, 10_000, append(settings, "flow.1.arrival_rate=0.21")...)).Flows[0]
		if f.Dropped > 0 || (policy != "random" && f.Queued > 20) || f.Delivered < 1000 {
			t.Errorf("under %s: %+v", policy, f)
		}
	}
}

func TestAPinnedFlowKeepsItsRoute(t *testing.T) {
	forEachRouting(t, func(t *testing.T, settings []string) {
		if settings[1] == "scheduler.policy=fixed" {
			settings = append(settings, "user.ab.fixed_band=b1", "user.ac.fixed_band=b1", "user.bd.fixed_band=b2", "user.cd.fixed_band=b2")
		}
		r := simulate(t, experiment(diamond(t, "route = [\"a\", \"c\", \"d\"]\n"+hostDown("c", 4000, true)), 5000, settings...))
		if f := r.Flows[0]; r.Users[0].Sent > 0 || f.Delivered < 700 || f.UnroutedSlots != 1000 {
			t.Errorf("%d went through b: %+v", r.Users[0].Sent, f)
		}
	})
}

// The detour has three hops, each as good as the direct link.
func TestBackPressureSendsALightLoadStraight(t *testing.T) {
	t.Parallel()
	const ring = `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 816 }
scheduler = { policy = "maxweight", routing = "optimal" }
band = [{ name = "x", availability = 1 }, { name = "y", availability = 1 }]
host = [{ name = "a" }, { name = "b" }, { name = "c" }, { name = "d" }]
user = [
  { name = "ab", from = "a", to = "b", success = 0.9 }, { name = "ba", from = "b", to = "a", success = 0.9 },
  { name = "bc", from = "b", to = "c", success = 0.9 }, { name = "cb", from = "c", to = "b", success = 0.9 },
  { name = "cd", from = "c", to = "d", success = 0.9 }, { name = "ad", from = "a", to = "d", success = 0.9 },
]
`
	f := simulate(t, experiment(withFlows(t, ring, `from = "a", to = "d", arrival_rate = 0.1`), 10_000)).Flows[0]
	testenv.Near(t, "the delay", f.Delay.Mean, 0.01*(1-0.1)/(0.9-0.1), 0.001)
}

// Alone, the flow's delay is the tandem's. Of those, 1 − (1 + 6·3/7)·(4/7)^6 = 87.6% take at most 7 slots, and dropping the
// hopeless ones only helps the others.
func TestAFlowWithADeadlineGoesFirstAndIsNeverLate(t *testing.T) {
	t.Parallel()
	const voice, bulk = `name = "voice", from = "a", to = "c", arrival_rate = 0.3, deadline = "70ms"`, `from = "a", to = "c", saturated = true`
	for _, policy := range []string{"lp", "maxweight"} {
		alone := simulate(t, experiment(withFlows(t, tandem, voice), 50_000, "scheduler.policy="+policy)).Flows[0]
		r := simulate(t, experiment(withFlows(t, tandem, bulk, voice), 50_000, "scheduler.policy="+policy))
		f := r.Flows[1]
		if alone.OnTime < 0.876 || f.OnTime < alone.OnTime-0.005 || f.Delay.Max > 0.07+1e-9 || f.DroppedByCause["deadline"] != f.Dropped {
			t.Errorf("under %s, %.3f are on time alone, and beside another: %+v", policy, alone.OnTime, f)
		}
		testenv.Near(t, "on time", f.OnTime, ratio(f.Delivered, f.Arrived), 1e-12)
		if rest := r.Flows[0]; rest.Throughput < 0.27 || rest.Dropped > 0 {
			t.Errorf("under %s the other has %+v", policy, rest)
		}
	}
}

func TestAHigherPriorityKeepsItsLoadInAnOverload(t *testing.T) {
	t.Parallel()
	const oneBand = `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 816 }
band = [{ name = "x", availability = 1 }]
host = [{ name = "a" }, { name = "b" }, { name = "c" }, { name = "d" }]
user = [
  { name = "ab", from = "a", to = "b", success = 1 }, { name = "bc", from = "b", to = "c", success = 1 },
  { name = "dc", from = "d", to = "c", success = 1 },
]
`
	path := withFlows(t, oneBand, `from = "a", to = "c", arrival_rate = 0.3`, `from = "d", to = "c", arrival_rate = 0.9, priority = 2`)
	for policy, rest := range map[string]analysis.Number{"lp": 0.2, "maxweight": 0.38} {
		r := simulate(t, experiment(path, 20_000, "scheduler.policy="+policy))
		if first := r.Flows[0]; first.Queued > 40 || r.Flows[1].Throughput < rest || r.Verdict != outcome.Overloaded {
			t.Errorf("under %s: %v, %+v", policy, r.Verdict, r.Flows)
		}
	}
}

// A packet has 102 bytes, and each part of a datagram takes 2 more.
func TestDatagramsAreCutAndJoined(t *testing.T) {
	t.Parallel()
	for size, want := range map[int]float64{1000: 0.6 * 100 / 1002, 100: 0.6, 32: 0.6 * 3, 60: 0.6 * 100 / 62} {
		path := withFlows(t, tandem, fmt.Sprintf(`from = "a", to = "c", saturated = true, size_bytes = %d`, size))
		f := simulate(t, experiment(path, 20_000, "user.bc.success.2=1")).Flows[0]
		testenv.Near(t, fmt.Sprint(size, " bytes"), float64(f.Throughput), want, 0.025*want)
		testenv.Near(t, "the bits", float64(f.Rate), float64(f.Throughput)*float64(size)*8/0.01, 1e-6)
	}
}

func TestAFlowIsRelayedOverSocketsAndOnSamples(t *testing.T) {
	path := withFlows(t, strings.ReplaceAll(tandem, "0.6", "1"), `from = "a", to = "c", arrival_rate = 0.1, size_bytes = 250`)
	r := testenv.Must(Run(context.Background(), experiment(path, 150)))
	if f := r.Flows[0]; f.Delivered < f.Arrived/2 || f.Delivered == 0 || f.Dropped > 0 || !(f.Delay.P50 >= 0.04) {
		t.Errorf("%+v", f)
	}
	settings := []string{"band.x.frequency=868.1MHz", "band.y.frequency=868.4MHz", "band.*.bandwidth=200kHz"}
	if f := simulate(t, onAir(path, 300, settings...)).Flows[0]; f.Delivered < f.Arrived-3 || math.IsNaN(float64(f.Delay.Mean)) {
		t.Errorf("on samples: %+v", f)
	}
}

// The site has 401 links, too many for the search to end before its work is spent.
func TestLongFlowsOfEachKindCrossAMeasuredSite(t *testing.T) {
	testenv.Long(t)
	site := fmt.Sprintf(`
slot = { duration = "10ms", sensing = "1ms", packet_bits = 1000 }
propagation = { file = %q }
band = [{ name = "11", frequency = "2405MHz", bandwidth = "2MHz", availability = 0.8 }, { name = "12", frequency = "2410MHz", bandwidth = "2MHz", availability = 0.8 }]
`, testenv.Shared(t, "sites/grenoble.k7.gz"))
	path := withFlows(t, site, `from = "0", to = "40", arrival_rate = 0.05`, `from = "12", to = "30", arrival_rate = 0.05, deadline = "1s"`,
		`from = "7", to = "22", saturated = true`)
	flows := simulate(t, experiment(path, 5000)).Flows
	if share(flows[0].Delivered, flows[0].Arrived) < 0.95 || flows[1].OnTime < 0.95 || flows[2].Throughput < 0.9*flows[2].PredictedThroughput {
		t.Errorf("%+v", flows)
	}
}
