// Package figure draws line charts and spectrograms. A chart is as wide as one column of a journal, and reads in grey.
package figure

import (
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// columnWidth is that of IEEE's journals.
	columnWidth, margin = 8.8 * vg.Centimeter, 2 * vg.Millimeter
	// A chart by itself has the first height, and each of several the second.
	chartHeight, panelHeight = 5.8 * vg.Centimeter, 4 * vg.Centimeter
)

// Point is a value. Its confidence interval, if it has one, reaches Error above it, and Below or else Error below.
type Point struct{ X, Y, Error, Below float64 }

// Series is one curve. Points that are not finite are left out.
type Series struct {
	// Name stands in the CSV, and in the legend unless there is a Label.
	Name, Label string
	Points      []Point
	// Marks draws each point too, and Loose draws nothing else. Area shades what lies under the curve instead.
	Marks, Loose, Area bool
	// Beside names an earlier series, whose colour this one takes as a plain line: a theory beside its measurement.
	Beside string
}

// Axis names one. Label is drawn, and heads its column of the CSV unless there is a Column.
type Axis struct {
	Label, Column string
	Log           bool
}

// Chart is a figure. Its linear y axis starts at zero or below.
type Chart struct {
	Title string
	X, Y  Axis
	// Categories, if set, name the x values 0, 1, 2 and so on.
	Categories []string
	Series     []Series
	// Spread draws the series side by side at each x, so that loose points do not hide each other.
	Spread bool
	// Note is a caption, and stands under the legend.
	Note string
}

// Save writes the chart in the format that the name's ending gives.
func (c Chart) Save(path string) error { return Panels{c}.Save(path) }

// WriteSVG writes the chart.
func (c Chart) WriteSVG(w io.Writer) error { return Panels{c}.write(w, ".svg") }

// Panels are charts one above the other, with one legend. A series has the same style in each.
type Panels []Chart

// Save writes them in the format that the name's ending gives.
func (p Panels) Save(path string) error { return save(path, p.write) }

func (p Panels) write(w io.Writer, path string) error {
	var key legend
	plots, heights := make([]*plot.Plot, len(p)), make([]vg.Length, len(p))
	var height vg.Length
	var note string
	for i, c := range p {
		c = c.numberLongCategories()
		note = c.Note
		plots[i], heights[i] = c.plot(&key), chartHeight
		if len(p) > 1 {
			heights[i] = panelHeight
		}
		c.layOutAxes(plots[i], heights[i])
		height += heights[i]
	}
	key.layOut(columnWidth-2*margin, note)
	return render(w, path, height+key.height+2*margin, func(page draw.Canvas) {
		page = draw.Crop(page, margin, -margin, margin, -margin)
		key.draw(stack(draw.Crop(page, 0, -margin, 0, 0), plots, heights))
	})
}

// stack draws plots from the top down, each moved right until their data begin at one edge. It returns what is left below.
func stack(page draw.Canvas, plots []*plot.Plot, heights []vg.Length) draw.Canvas {
	var edge vg.Length
	for _, p := range plots {
		edge = max(edge, p.DataCanvas(page).Min.X)
	}
	for i, p := range plots {
		place := page
		place.Min.X += edge - p.DataCanvas(page).Min.X
		place.Min.Y = page.Max.Y - heights[i]
		if i < len(plots)-1 {
			place.Min.Y += margin
		}
		drawPlot(p, place)
		page.Max.Y -= heights[i]
	}
	return page
}

// drawPlot writes the y axis's label itself. On a logarithmic axis gonum takes that to be near the top, and leaves a gap.
func drawPlot(p *plot.Plot, place draw.Canvas) {
	label, style := p.Y.Label.Text, p.Y.Label.TextStyle
	if label != "" {
		p.Y.Label.Text = strings.Repeat(" \n", strings.Count(label, "\n")) + " "
	}
	p.Draw(place)
	style.Rotation, style.XAlign, style.YAlign = math.Pi/2, draw.XCenter, draw.YTop
	// In a wider font the label grows upwards only.
	highest := place.Max.Y + margin - (widerFont-0.5)*textStyle().Width(label)
	data := p.DataCanvas(place)
	place.FillText(style, vg.Point{X: place.Min.X, Y: min(data.Center().Y, highest)}, label)
}

// plot draws the series, and enters them in a legend.
func (c Chart) plot(key *legend) *plot.Plot {
	p := newPlot()
	p.Title.Text = c.Title
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = gridGrey, gridGrey
	p.Add(grid)
	lines := len(slices.DeleteFunc(slices.Clone(c.Series), func(s Series) bool { return s.Loose || s.Beside != "" }))
	for i, s := range c.Series {
		s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool {
			return !(math.Abs(p.X+p.Y) < math.Inf(1)) || (c.X.Log && p.X <= 0) || (c.Y.Log && p.Y <= 0)
		})
		if len(s.Points) == 0 {
			continue
		}
		p.Add(key.enter(curve{Series: s, among: lines, shift: c.shift(i), logY: c.Y.Log}))
	}
	return p
}

// shift is how far to the right a series is drawn.
func (c Chart) shift(series int) vg.Length {
	const markWidth = 7
	if !c.Spread {
		return 0
	}
	places := max(len(c.Categories), len(c.Series[0].Points), 1)
	step := min(markWidth, dataWidth/vg.Length(2*places*len(c.Series)))
	return step * (vg.Length(series) - vg.Length(len(c.Series)-1)/2)
}
