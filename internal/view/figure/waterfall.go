package figure

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"crnode/internal/offline/survey"
	"crnode/unit"
)

// Waterfall is a survey's channels through time, with the share in which each is busy beside it.
type Waterfall struct{ *survey.Survey }

// Save writes it in the format that the name's ending gives.
func (w Waterfall) Save(path string) error { return save(path, w.write) }

func (w Waterfall) write(out io.Writer, path string) error {
	const height, barsWidth = 9 * vg.Centimeter, 2.4 * vg.Centimeter
	channels := slices.SortedFunc(slices.Values(w.Channels), func(a, b survey.Channel) int { return cmp.Compare(a.Frequency, b.Frequency) })
	low, high := channels[0].Frequency-channels[0].Width/2, channels[len(channels)-1].Frequency+channels[0].Width/2
	levels := w.levels(channels, low, high)
	bars, err := occupancy(channels)
	if err != nil {
		return err
	}
	return render(out, path, height, func(page draw.Canvas) {
		scale(&levels.Y, false, 10)
		scale(&levels.X, false, 4)
		for _, p := range []*plot.Plot{levels, bars} {
			p.Y.Min, p.Y.Max, p.Y.Padding, p.X.Padding = float64(low/unit.MHz), float64(high/unit.MHz), 0, 0
		}
		page = draw.Crop(page, margin, -2*margin, margin, -margin)
		left, right := draw.Crop(page, 0, -barsWidth-2*margin, 0, 0), draw.Crop(page, page.Size().X-barsWidth, 0, 0, 0)
		// The two have one axis of frequency, so their data must begin and end at the same heights.
		want, has := levels.DataCanvas(left), bars.DataCanvas(right)
		drawPlot(levels, left)
		drawPlot(bars, draw.Crop(right, 0, 0, want.Min.Y-has.Min.Y, want.Max.Y-has.Max.Y))
	})
}

// levels is in grey, from white at the floor to black at the strongest cell. What was not measured is tinted.
func (w Waterfall) levels(channels []survey.Channel, low, high unit.Hertz) *plot.Plot {
	// A viewer blurs a picture's pixels into each other, so it has at least leastPixels each way.
	const leastRange, leastPixels = 10, 512
	var looks int64
	for _, c := range channels {
		looks = max(looks, c.Levels.Looks())
	}
	tall := (leastPixels + len(channels) - 1) / len(channels)
	at := func(c survey.Channel, x int) float64 { return decibels(c.Levels.At(int64(x) * looks / leastPixels)) }
	black := float64(leastRange)
	for _, c := range channels {
		for x := range leastPixels {
			if level := at(c, x); level > black && !math.IsInf(level, 1) {
				black = level
			}
		}
	}
	picture := image.NewRGBA(image.Rect(0, 0, leastPixels, tall*len(channels)))
	for y := range picture.Rect.Dy() {
		for x := range leastPixels {
			var shade color.Color = color.RGBA{R: 250, G: 215, B: 190, A: 255}
			if level := at(channels[len(channels)-1-y/tall], x); !math.IsNaN(level) {
				shade = color.Gray{uint8(255 * (1 - max(0, min(1, level/black))))}
			}
			picture.Set(x, y, shade)
		}
	}
	p, length := newPlot(), float64(looks)
	p.X.Label.Text = "sweep"
	if w.Window > 0 {
		p.X.Label.Text, length = "time listened (s)", length*w.Window
	} else if w.Step != nil {
		p.X.Label.Text, length = "time (s)", length**w.Step
	}
	p.Y.Label.Text = "frequency (MHz)"
	p.Title.Text = fmt.Sprintf("power over the floor, from\n0 dB (white) to %.0f (black)", black)
	p.Add(plotter.NewImage(picture, 0, float64(low/unit.MHz), length, float64(high/unit.MHz)))
	return p
}

// occupancy draws a bar for each channel, and behind it a paler one to the upper end of its interval.
func occupancy(channels []survey.Channel) (*plot.Plot, error) {
	p := newPlot()
	for _, layer := range []struct {
		shade color.Color
		free  func(survey.Channel) float64
	}{
		{color.Gray{200}, func(c survey.Channel) float64 { return *c.AvailabilityInterval[0] }},
		{colours[0], func(c survey.Channel) float64 { return c.Availability }},
	} {
		var outline plotter.XYs
		for _, c := range channels {
			low, high, busy := float64((c.Frequency-c.Width/2)/unit.MHz), float64((c.Frequency+c.Width/2)/unit.MHz), 1-layer.free(c)
			outline = append(outline, plotter.XY{X: 0, Y: low}, plotter.XY{X: busy, Y: low}, plotter.XY{X: busy, Y: high}, plotter.XY{X: 0, Y: high})
		}
		bars, err := plotter.NewPolygon(outline)
		if err != nil {
			return nil, err
		}
		bars.Color, bars.Width = layer.shade, 0
		p.Add(bars)
	}
	p.Title.Text, p.X.Label.Text = " \n ", "occupancy"
	p.X.Min, p.X.Max, p.X.Tick.Marker = 0, 1, plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: 0.5, Label: "0.5"}, {Value: 1, Label: "1"}}
	p.Y.Tick.Marker = plot.ConstantTicks{}
	return p, nil
}
