package figure

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"

	"crnode/test/testenv"
)

// Student's t for four degrees of freedom is 2.776445, and the sample's deviation is √2.5. Tables of Clopper and
// Pearson's interval give 0.0252 to 0.5561 for 2 in 10.
func TestIntervals(t *testing.T) {
	mean, share := Mean(0, []float64{1, 2, 3, 4, 5}), Share(0, 2, 10)
	testenv.Near(t, "mean", mean.Y, 3.0, 1e-12)
	testenv.Near(t, "margin", mean.Error, 1.963243, 1e-6)
	testenv.Near(t, "lower end", share.Y-share.Below, 0.0252, 1e-4)
	testenv.Near(t, "upper end", share.Y+share.Error, 0.5561, 1e-4)
	if !math.IsNaN(Mean(0, []float64{1}).Error) {
		t.Error("one sample has a margin")
	}
}

func TestALongLegendFitsInAWiderFont(t *testing.T) {
	chart := Chart{Note: strings.Repeat("note ", 40)}
	for _, name := range []string{"short", strings.Repeat("several words ", 12), strings.Repeat("W", 90)} {
		chart.Series = append(chart.Series, Series{Name: name, Points: []Point{{X: 0, Y: 1}, {X: 1, Y: math.NaN()}}})
	}
	var svg bytes.Buffer
	testenv.Must(0, chart.WriteSVG(&svg))
	letters := 0
	for _, text := range regexp.MustCompile(`(?s)<text x="([^"]*)".*?>([^<]*)</text>`).FindAllStringSubmatch(svg.String(), -1) {
		letters += strings.Count(text[2], "W")
		if end := vg.Length(testenv.Must(strconv.ParseFloat(text[1], 64))) + roomFor(text[2]); end > columnWidth {
			t.Errorf("%q ends at %v", text[2], end)
		}
	}
	if letters != 90 {
		t.Errorf("%d of the name's letters are drawn", letters)
	}
}
