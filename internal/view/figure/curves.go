package figure

import (
	"fmt"

	"crnode/radio/modem"
)

// ErrorCurves is the chart of each scheme's frame errors against SNR, for one payload size.
func ErrorCurves(curves modem.Curves, payload int) Chart {
	chart := Chart{XLabel: "Es/N0 (dB)", YLabel: fmt.Sprintf("share of %d-byte frames lost", payload), LogY: true}
	for _, s := range curves[0].Format.Schemes() {
		series := Series{Name: s.String(), Marks: true}
		for _, t := range curves.Of(s, payload) {
			series.Points = append(series.Points, Point{X: float64(t.SNR), Y: 1 - float64(t.Received)/float64(t.Frames)})
		}
		chart.Series = append(chart.Series, series)
	}
	return chart
}
