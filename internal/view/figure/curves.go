package figure

import (
	"fmt"
	"slices"
	"strings"

	"crnode/radio/modem"
)

// ErrorCurves shows each scheme's frame errors against SNR, for one payload size. Each modulation has a panel.
func ErrorCurves(curves modem.Curves, payload int) (panels Panels) {
	for _, s := range curves[0].Format.Schemes() {
		modulation, rate, _ := strings.Cut(strings.ToUpper(s.String()), "-")
		i := slices.IndexFunc(panels, func(c Chart) bool { return c.Title == modulation })
		if i < 0 {
			i = len(panels)
			panels = append(panels, Chart{
				Title: modulation,
				X:     Axis{Label: "Es/N0 (dB)"},
				Y:     Axis{Label: "share lost", Log: true},
				Note: fmt.Sprintf("The share of %d-byte frames that are lost in white noise. Bars are 95%% confidence intervals.",
					payload),
			})
		}
		series := Series{Name: "code rate " + rate, Marks: true}
		for _, t := range curves.Of(s, payload) {
			// Below this, where nearly all frames are lost, the curves would only hide each other.
			if 20*t.Received > t.Frames {
				series.Points = append(series.Points, Share(float64(t.SNR), int64(t.Frames-t.Received), int64(t.Frames)))
			}
		}
		panels[i].Series = append(panels[i].Series, series)
	}
	return panels
}
