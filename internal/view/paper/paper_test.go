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

func TestFigureThreeServesTheOtherUsers(t *testing.T) {
	p, chart := testenv.Must(problemOf("three-users")), testenv.Must(Figures())[2]
	for i, at := range chart.Series[0].Points {
		rates := make([]float64, 3)
		for _, series := range chart.Series {
			for k := range rates {
				rates[k] += series.Points[i].Y * p.Delivery[series.Name[len("q(")+2*k]-'1'][k]
			}
		}
		if rates[1] < at.X-1e-7 || rates[2] < p.Load[2]-1e-7 {
			t.Errorf("at %g the rates are %v", at.X, rates)
		}
	}
}

// A jump stays as large when the load moves in finer steps. A slope's steps shrink with them.
func TestFigureThreeDoesNotJump(t *testing.T) {
	largestStep := func(loadStep float64) (largest float64) {
		for _, series := range testenv.Must(assignmentsEvery(loadStep, testenv.Must(problemOf("three-users")))).Series {
			for i, p := range series.Points[1:] {
				largest = max(largest, math.Abs(p.Y-series.Points[i].Y))
			}
		}
		return largest
	}
	testenv.Near(t, "how the largest step shrinks with a quarter of the load's", largestStep(0.0025)/largestStep(0.0025/4), 4.0, 0.01)
}
