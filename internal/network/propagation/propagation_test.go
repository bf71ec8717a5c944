package propagation

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/stat"

	"crnode/test/testenv"
	"crnode/unit"
)

// Friis's formula is 32.45 dB + 20·log f in MHz + 20·log d in km.
func TestLossesAreTheTextbooks(t *testing.T) {
	mast := Position{Height: 30}
	for _, c := range []struct {
		Model
		to   Position
		want float64
	}{
		{Model{Kind: FreeSpace}, Position{1000, 0, 30}, 92.45},
		{Model{Kind: FreeSpace}, Position{0, 40, 0}, 66.43},
		{Model{Kind: FreeSpace}, mast, 32.45},
		{Model{Kind: LogDistance, Exponent: 3.5}, Position{0, 100, 30}, 102.45},
		// The rays cancel only beyond 4π·h₁·h₂/λ, which is 2.5 km.
		{Model{Kind: TwoRay}, Position{1000, 0, 2}, 92.45},
		{Model{Kind: TwoRay}, Position{10_000, 0, 2}, 124.44},
	} {
		testenv.Near(t, fmt.Sprint(c), c.Loss(1000*unit.MHz, mast, c.to), c.want, 0.01)
	}
	testenv.Near(t, "the noise", Noise(100*unit.KHz, 6), -118.0, 1e-9)
}

func TestShadowingIsNormalAndTheSameBothWays(t *testing.T) {
	m, other := Model{Shadowing: 8, Seed: 1}, Model{Shadowing: 8, Seed: 2}
	var first, second []float64
	for i := range 10_000 {
		a, b := fmt.Sprint("h", i%100), fmt.Sprint("n", i/100)
		if m.Shadow(a, b) != m.Shadow(b, a) {
			t.Fatal(a, b)
		}
		first, second = append(first, float64(m.Shadow(a, b))), append(second, float64(other.Shadow(a, b)))
	}
	mean, deviation := stat.MeanStdDev(first, nil)
	testenv.Near(t, "the mean", mean, 0.0, 0.3)
	testenv.Near(t, "the deviation", deviation, 8.0, 0.2)
	testenv.Near(t, "the correlation of two seeds", stat.Correlation(first, second, nil), 0.0, 0.04)
	testenv.Near(t, "the correlation of neighbours", stat.Correlation(first[1:], first[:len(first)-1], nil), 0.0, 0.04)
}

// On WGS 84 a degree is 111,132 m of latitude and 78,847 m of longitude at 45°, and 111,319 m along the equator.
func TestDegreesBecomeMetres(t *testing.T) {
	for _, c := range []struct {
		from, to Coordinates
		x, y     float64
	}{
		{Coordinates{45, 5}, Coordinates{45.01, 5}, 0, 1111.32},
		{Coordinates{-45, 5}, Coordinates{-45, 4.99}, -788.47, 0},
		{Coordinates{0, 179.995}, Coordinates{0, -179.995}, 1113.19, 0},
	} {
		p := c.from.Project(c.to, 2)
		testenv.Near(t, fmt.Sprint(c), p.Distance(Position{c.x, c.y, 2}), 0.0, 0.01)
		back := c.from.Unproject(p)
		testenv.Near(t, "the latitude", back.Latitude, c.to.Latitude, 1e-9)
		testenv.Near(t, "the longitude", back.Longitude, c.to.Longitude, 1e-9)
	}
}
