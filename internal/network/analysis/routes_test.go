package analysis_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

func TestFlowsOverSitesMeetTheReference(t *testing.T) {
	answers := testenv.Reference[networks.SiteAnswers](t, "sites.json")
	for i, c := range answers.WithFlows() {
		p := networks.Model(c.Site.File(t))[0]
		without, _ := p.WithoutReuse(p.Plan)
		testenv.Near(t, fmt.Sprint("headroom ", i), p.Plan.Headroom, c.Headroom, 1e-6)
		testenv.Near(t, fmt.Sprint("without reuse ", i), without, c.WithoutReuse, 1e-6)
		if p.Plan.Side != analysis.Exact {
			t.Errorf("case %d is marked %q", i, p.Plan.Side)
		}
	}
	large := answers.Reachable[0]
	p := networks.Model(large.Site.File(t))[0]
	without, _ := p.WithoutReuse(p.Plan)
	if p.Plan.Headroom < large.Headroom || float64(without) < large.WithoutReuse || len(answers.WithFlows()) != 3 {
		t.Errorf("50 hosts reach %g, and the reference %g", p.Plan.Headroom, large.Headroom)
	}
}

func TestEachHopCarriesTheFlowsThatCrossIt(t *testing.T) {
	phases := networks.Model(testenv.File(t, "line.toml", `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 816 }
band = [{ name = "b", availability = 1 }]
host = [{ name = "a" }, { name = "b" }, { name = "c" }]
user = [{ name = "ab", from = "a", to = "b", success = 1, arrival_rate = 0.05 }, { name = "bc", from = "b", to = "c", success = 1 }]
flow = [{ from = "a", to = "c", arrival_rate = 0.25 }, { from = "b", to = "c", arrival_rate = 0.025, size_bytes = 498 }]
change = [{ slot = 10, user = "ab", arrival_rate = 0.25 }]
`))
	for i, want := range [][]float64{{0.3, 0.375}, {0.5, 0.375}} {
		plan := testenv.Must(phases[i].Planned()).Plan
		for k, load := range plan.Problem.Load {
			testenv.Near(t, "a load", load, want[k], 1e-12)
		}
		testenv.Near(t, "the headroom", plan.Headroom, 1/(want[0]+want[1]), 1e-9)
	}
}

// Two hops of 0.95 share one band.
func TestAPoorShortcutIsAvoidedOrWarnedOf(t *testing.T) {
	path := testenv.Shared(t, "faults/traffic/poor-shortcut.toml")
	p := networks.Model(path, "scheduler.routing=optimal")[0]
	f := p.Summary(p.Plan).Flows[0]
	if testenv.Near(t, "the service", f.ServiceRate, 0.475, 1e-9); !slices.Equal(f.Route, []string{"ab", "bc"}) {
		t.Error(f.Routes)
	}
	var warnings string
	testenv.Must(analysis.Study(testenv.Must(scenario.Load(path)), analysis.ModelRadio{}, func(w string) { warnings += w }))
	if !strings.Contains(warnings, `routing = "optimal"`) || !strings.Contains(warnings, "ab, bc") {
		t.Error(warnings)
	}
}

func TestADeadLinkIsNoRoute(t *testing.T) {
	for _, routing := range []string{"fewest-hops", "optimal"} {
		p := networks.Model(testenv.Shared(t, "faults/traffic/diamond.toml"), "user.ab.success=0", "scheduler.routing="+routing)[0]
		if f := p.Summary(p.Plan).Flows[0]; len(f.Routes) != 1 || !slices.Equal(f.Route, []string{"ac", "cd"}) || !p.Plan.Stable() {
			t.Errorf("%s: %+v", routing, f)
		}
	}
}
