package paper

import (
	"fmt"
	"math"
	"testing"

	"crnode/test/testenv"
)

// Fig. 3's probabilities must give s1 the rate that HiGHS finds.
func TestAssignmentsReachTheOptimum(t *testing.T) {
	reference := testenv.Reference[struct {
		Rows []struct {
			S2  float64 `json:"s2"`
			Max float64 `json:"max_s1"`
		} `json:"three-users"`
	}](t, "paper.json")
	charts, delivery := testenv.Must(Figures()), []float64{0.45 * 0.6, 0.2 * 0.8, 0.6 * 0.7}
	for _, row := range reference.Rows {
		var rate, total float64
		for _, series := range charts[2].Series {
			for _, p := range series.Points {
				if math.Abs(p.X-row.S2) < 1e-9 {
					rate, total = rate+p.Y*delivery[series.Name[len("q(")]-'1'], total+p.Y
				}
			}
		}
		testenv.Near(t, fmt.Sprint("rate at ", row.S2), rate, row.Max, 1e-6)
		testenv.Near(t, "total probability", total, 1.0, 1e-9)
	}
}

func TestFigureThreeIsFeasibleAndDoesNotJump(t *testing.T) {
	p, chart := testenv.Must(problemOf("three-users")), testenv.Must(Figures())[2]
	for i, at := range chart.Series[0].Points {
		rates := make([]float64, 3)
		for _, series := range chart.Series {
			for k := range rates {
				rates[k] += series.Points[i].Y * p.Delivery[series.Name[len("q(")+2*k]-'1'][k]
			}
			if step := math.Abs(series.Points[i].Y - series.Points[max(0, i-1)].Y); step > 0.03 {
				t.Errorf("%s jumps by %g at %g", series.Name, step, at.X)
			}
		}
		if rates[1] < at.X-1e-7 || rates[2] < p.Load[2]-1e-7 {
			t.Errorf("at %g the rates are %v", at.X, rates)
		}
	}
}
