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
