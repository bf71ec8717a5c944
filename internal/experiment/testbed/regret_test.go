package testbed

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
	"crnode/mac"
	"crnode/radio"
	"crnode/test/testenv"
)

var (
	regretSeeds  = flag.Int("regret-seeds", 8, "the runs of each bandit")
	regretFigure = flag.String("regret-figure", "", "draw the bandits' regret into this file")
)

// regretAt are the slots at which it is taken, each twice the last.
var regretAt = []radio.Slot{125, 250, 500, 1000, 2000, 4000, 8000, 16000, 32000}

// regret has a row of runs for each of those slots. The problem is Besson and Kaufmann's: six users, and nine bands
// that are free in 10 to 90% of the slots. A slot's regret is what the six best bands offer, less what those do that
// have one user.
func regret(t *testing.T, policy string) [][]float64 {
	const users, bands, best = 6, 9, 0.4 + 0.5 + 0.6 + 0.7 + 0.8 + 0.9
	text := `slot = { duration = "10ms", sensing = "1ms", packet_bits = 8 }` + "\n"
	for j := range bands {
		text += fmt.Sprintf("[[band]]\nname = \"b%d\"\navailability = 0.%d\n", j, j+1)
	}
	for k := range users {
		text += fmt.Sprintf("[[user]]\nname = \"u%d\"\nsaturated = true\nsuccess = 1\n", k)
	}
	e, rows := experiment(testenv.File(t, "bandits.toml", text), slices.Max(regretAt), "scheduler.policy="+policy), make([][]float64, len(regretAt))
	for seed := range *regretSeeds {
		var sum float64
		e.Seed, e.OnSlot = uint64(seed), func(s *outcome.Slot) error {
			var on [bands]int
			for _, u := range s.Users {
				if u.Band != mac.NoBand {
					on[u.Band]++
				}
			}
			sum += best
			for j, count := range on {
				if count == 1 {
					sum -= float64(j+1) / 10
				}
			}
			if i := slices.Index(regretAt, s.Number+1); i >= 0 {
				rows[i] = append(rows[i], sum)
			}
			return nil
		}
		testenv.Must(Simulate(t.Context(), e))
	}
	return rows
}

// A regret that grows as a logarithm gains the same in each doubling. One that grows as a root would gain 2.8 times
// as much in the last three as in the three before, and a linear one 8 times.
func TestLongTheBanditsRegretGrowsAsALogarithm(t *testing.T) {
	testenv.Long(t)
	chart := figure.Chart{X: figure.Axis{Label: "time (slots)", Log: true}, Y: figure.Axis{Label: "regret (packets)"}}
	var totals []float64
	for _, policy := range []string{"rho-rand", "mctopm"} {
		series := figure.Series{Name: policy, Marks: true}
		for i, runs := range regret(t, policy) {
			series.Points = append(series.Points, figure.Mean(float64(regretAt[i]), runs))
		}
		p := series.Points
		if earlier, later := p[5].Y-p[2].Y, p[8].Y-p[5].Y; later > 1.8*earlier {
			t.Errorf("%s: %v", policy, p)
		}
		t.Log(policy, p)
		chart.Series, totals = append(chart.Series, series), append(totals, p[8].Y)
	}
	if totals[1] > totals[0]/2 {
		t.Errorf("mctopm has %g, and rho-rand %g", totals[1], totals[0])
	}
	if *regretFigure != "" {
		testenv.Must(0, chart.Save(*regretFigure))
	}
}
