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

	"crnode/unit"
)

// Save draws the spectrogram, the power with its threshold, and the verdicts, over one axis of time.
func (s *Spectrogram) Save(path string) error { return save(path, s.write) }

func (s *Spectrogram) write(w io.Writer, path string) error {
	levels, err := s.levels()
	if err != nil {
		return err
	}
	const spectrumHeight, verdictsHeight = 5 * vg.Centimeter, 1.9 * vg.Centimeter
	panels := []*plot.Plot{s.spectrum(), levels, s.verdicts()}
	heights := []vg.Length{spectrumHeight, panelHeight, verdictsHeight}
	panels[2].X.Label.Text = "time (s)"
	return render(w, path, spectrumHeight+panelHeight+verdictsHeight+2*margin, func(page draw.Canvas) {
		for _, p := range panels {
			p.X.Min, p.X.Max, p.X.Padding = 0, s.length(), 0
		}
		stack(draw.Crop(page, margin, -2*margin, margin, -margin), panels, heights)
	})
}

func (s *Spectrogram) length() float64 { return float64(len(s.columns)) * s.seconds }

func decibels(power float64) float64 { return float64(unit.Decibels(power)) }

// spectrum is in grey, from white for most of the noise to black for the strongest bin.
func (s *Spectrogram) spectrum() *plot.Plot {
	const leastRange = 10
	var all []float64
	for _, c := range s.columns {
		for _, power := range c.spectrum {
			if power > 0 {
				all = append(all, decibels(power/float64(c.spectra)))
			}
		}
	}
	if len(all) == 0 {
		all = append(all, -200)
	}
	slices.Sort(all)
	white := all[len(all)/5]
	black := max(all[len(all)-1], white+leastRange)
	picture := image.NewGray(image.Rect(0, 0, len(s.columns), bins))
	for x, c := range s.columns {
		for i, power := range c.spectrum {
			darkness := (decibels(power/float64(max(1, c.spectra))) - white) / (black - white)
			picture.SetGray(x, bins-1-i, color.Gray{uint8(255 * (1 - max(0, min(1, darkness))))})
		}
	}
	p, scale, centre := newPlot(), unit.MHz, s.info.Center
	p.Y.Label.Text = "frequency (MHz)"
	if centre == 0 {
		p.Y.Label.Text, scale = "offset from the centre (kHz)", unit.KHz
	}
	p.Title.Text = fmt.Sprintf("power density in dBFS per %v,\nfrom %.0f (white) to %.0f (black)", s.info.Rate, white, black)
	// The middle bin is centred on the centre.
	low := centre - s.info.Rate/2 - s.info.Rate/bins/2
	p.Add(plotter.NewImage(picture, 0, float64(low/scale), s.length(), float64((low+s.info.Rate)/scale)))
	for _, side := range []unit.Hertz{-1, 1} {
		if s.Bandwidth > 0 {
			height := float64((cmp.Or(s.Frequency, centre) + side*s.Bandwidth/2) / scale)
			edge := plotter.NewFunction(func(float64) float64 { return height })
			edge.Color, edge.Dashes = colours[0], dashes[1]
			p.Add(edge)
		}
	}
	return p
}

// levels draws each column's power from its least to its most, so that no burst is lost in an average.
func (s *Spectrogram) levels() (*plot.Plot, error) {
	power, threshold := Series{Name: "the band's power"}, Series{Name: "threshold"}
	for i, c := range s.columns {
		if x := (float64(i) + 0.5) * s.seconds; c.least > 0 && !math.IsInf(c.least, 0) {
			power.Points = append(power.Points, Point{X: x, Y: decibels(c.least)}, Point{X: x, Y: decibels(c.most)})
			threshold.Points = append(threshold.Points, Point{X: x, Y: decibels(c.threshold)})
		}
	}
	p := newPlot()
	p.Y.Label.Text = "power (dBFS)"
	p.Legend.Top, p.Legend.Left = true, true
	for i, series := range []Series{power, threshold} {
		points := make(plotter.XYs, len(series.Points))
		for j, point := range series.Points {
			points[j] = plotter.XY{X: point.X, Y: point.Y}
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = colours[i], 0.4+0.8*vg.Length(i)
		p.Add(line)
		p.Legend.Add(series.Name, line)
	}
	// The legend gets room over the curves.
	p.Y.Max += 0.45 * (p.Y.Max - p.Y.Min)
	return p, nil
}

// verdicts draws the share of each column's windows that are busy.
func (s *Spectrogram) verdicts() *plot.Plot {
	bars := &plotter.Histogram{Width: s.seconds, FillColor: color.Black}
	for i, c := range s.columns {
		share := float64(c.busy) / float64(max(1, c.windows))
		bars.Bins = append(bars.Bins, plotter.HistogramBin{Min: float64(i) * s.seconds, Max: float64(i+1) * s.seconds, Weight: share})
	}
	p := newPlot()
	p.Add(bars)
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, 1, plot.ConstantTicks{{Value: 0, Label: "free"}, {Value: 1, Label: "busy"}}
	return p
}
