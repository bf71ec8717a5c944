package planner

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/test/testenv"
)

func plannerFor(text string) *Planner {
	s := testenv.Must(scenario.Source{Text: []byte(`slot = { duration = "10ms", sensing = "1ms", packet_bits = 8 }` + "\n" + text)}.Parse())
	phases := testenv.Must(analysis.PlanPhases(testenv.Must(analysis.Study(s, analysis.ModelRadio{}, func(string) {})), nil))
	return testenv.Must(New(Config{Phases: phases, Rand: rand.New(rand.NewPCG(1, 2))}))
}

func bandsOf(p *Planner, slot radio.Slot) (bands scheduler.Assignment) {
	for _, order := range testenv.Must(p.Assign(slot)) {
		bands = append(bands, order.First())
	}
	return bands
}

const oneBand = `
band = [{ name = "b", availability = 1 }]
user = [{ name = "x", arrival_rate = 0, success = 1 }, { name = "y", arrival_rate = 0, success = 0.99 }]
`

func TestGrantsInFlightCountAgainstTheBacklog(t *testing.T) {
	p := plannerFor(oneBand + `scheduler.policy = "maxweight"`)
	p.Observe(0, 0, &outcome.UserSlot{Queued: 2})
	p.Observe(1, 0, &outcome.UserSlot{Queued: 1})
	var winners []int
	for slot := range radio.Slot(3) {
		winners = append(winners, slices.Index(bandsOf(p, slot+1), 0))
	}
	if !slices.Equal(winners, []int{0, 0, 1}) {
		t.Errorf("the band went to %v", winners)
	}
}

type wild struct{}

func (wild) Assign(dst scheduler.Assignment, _ []float64, _ *rand.Rand) { dst[0] = 5 }

func init() {
	scheduler.Register("wild", func(scheduler.Problem) (scheduler.Policy, error) { return wild{}, nil })
}

func TestAPolicysMistakeIsNamed(t *testing.T) {
	if _, err := plannerFor(oneBand + `scheduler.policy = "wild"`).Assign(0); err == nil || !strings.Contains(err.Error(), "band 5") {
		t.Error(err)
	}
}

func TestExplorationKeepsPinsAndNeverSharesABand(t *testing.T) {
	p := plannerFor(`
scheduler = { policy = "fixed", learn = true }
band = [{ name = "a", availability = 1 }, { name = "b", availability = 1 }, { name = "c", availability = 1 }]
user = [{ name = "x", arrival_rate = 0, success = 1 }, { name = "y", arrival_rate = 0, success = 1, fixed_band = "b" }]`)
	tried := map[int]bool{}
	for slot := range radio.Slot(2000) {
		bands := bandsOf(p, slot)
		tried[bands[0]] = true
		if bands[1] != 1 || bands.Validate(3) != nil {
			t.Fatal(bands)
		}
	}
	if !tried[0] || !tried[2] {
		t.Errorf("x tried only %v", tried)
	}
}

func TestThePlanIsForThoseWhoArePresent(t *testing.T) {
	p, slot := plannerFor(strings.ReplaceAll(oneBand, "arrival_rate = 0", "arrival_rate = 0.4")), radio.Slot(0)
	for _, c := range []struct {
		present bool
		share   float64
	}{{true, 0.5}, {false, 1}, {true, 0.5}} {
		p.SetPresent(0, c.present)
		var share float64
		for end := slot + 1000; slot < end; slot++ {
			share += float64(1+bandsOf(p, slot)[1]) / 1000
		}
		testenv.Near(t, "y's share", share, c.share, 0.05)
	}
}

// The farm moves out of the primary's hearing, and the plan for that never comes.
func TestSlotsGoOnWithinTheCapsWhileAMoveIsPlanned(t *testing.T) {
	const start, slots = 300, 20_000
	source := testenv.Must(scenario.Example("hidden-primary"))
	source.Text = bytes.Replace(source.Text, []byte("[1600, 450]"), []byte("[1000, 450]"), 1)
	source.Text = fmt.Appendf(source.Text, "[[change]]\nslot = %d\nhost = \"farm\"\nposition = [1600, 450]\n", start)
	networks, solved := testenv.Must(analysis.Study(testenv.Must(source.Parse()), analysis.ModelRadio{}, func(string) {})), make(chan struct{})
	phases := testenv.Must(analysis.PlanPhases(networks, func(p analysis.Phase) {
		if p.Start > 0 {
			<-solved
		}
	}))
	p := testenv.Must(New(Config{Phases: phases, Rand: rand.New(rand.NewPCG(1, 2)), Background: true}))
	var hits float64
	for slot := range radio.Slot(slots) {
		phase := testenv.Must(p.Planned(analysis.PhaseAt(phases, slot)))
		if bandsOf(p, slot)[1] == 0 && slot >= start {
			hits += networks[1].Site().Exposure(0, 1)
		}
		if (phase.Plan.Side == analysis.Estimate) != (slot >= start) {
			t.Fatalf("in slot %d the plan is marked %q", slot, phase.Plan.Side)
		}
	}
	if phases[0].Plan.Share[0][1] < 0.1 || hits > 0.01*slots+1 || hits < 0.009*slots {
		t.Errorf("the old plan gives the farm %g of the band, and it hits %g packets", phases[0].Plan.Share[0][1], hits)
	}
	close(solved)
	p.Close()
	if bandsOf(p, slots); p.current.Network != networks[1] {
		t.Error("the new plan is not taken up")
	}
}
