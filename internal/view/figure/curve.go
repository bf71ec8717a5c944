package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours are Okabe and Ito's, which colour-blind readers tell apart. In grey, dashes and marks do that.
var (
	colours = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x7a, 0x59, 0xff}, {0x00, 0x00, 0x00, 0xff},
		{0xb0, 0x4f, 0x86, 0xff}, {0xb8, 0x7a, 0x00, 0xff}, {0x3c, 0x96, 0xc8, 0xff},
	}
	dashes = [][]vg.Length{nil, {5, 2.5}, {1.2, 1.6}, {6, 1.8, 1.2, 1.8}, {2.8, 2.8}}
	glyphs = []draw.GlyphDrawer{draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{},
		draw.CircleGlyph{}, draw.PlusGlyph{}}
	gridGrey = color.Gray{0xe0}
)

// signsPerCurve is how many marks tell a curve from others, if its points have none.
const signsPerCurve = 5

// curve is a series in the style of its place in a legend. It is a [plot.Plotter].
type curve struct {
	Series
	// place is in the legend, and among is how many series of its chart are lines.
	place, among int
	shift        vg.Length
	logY         bool
}

// line is thinner than those of the curves before, so that each shows where they lie on one another.
func (c curve) line() draw.LineStyle {
	return draw.LineStyle{
		Color:  colours[c.place%len(colours)],
		Dashes: dashes[c.place%len(dashes)],
		Width:  max(0.9, 1.5-0.2*vg.Length(c.place)),
	}
}

func (c curve) glyph() draw.GlyphStyle {
	return draw.GlyphStyle{Color: c.line().Color, Shape: boldGlyph{glyphs[c.place%len(glyphs)]}, Radius: 2.4}
}

// boldGlyph draws a glyph twice, since gonum's have hairlines that vanish in print.
type boldGlyph struct{ draw.GlyphDrawer }

func (g boldGlyph) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	g.GlyphDrawer.DrawGlyph(c, style, at)
	style.Radius -= 0.45
	g.GlyphDrawer.DrawGlyph(c, style, at)
}

// shade lets the curves show through. Neighbours in a legend differ in darkness.
func (c curve) shade() color.Color {
	ink := colours[c.place%len(colours)]
	return color.NRGBA{ink.R, ink.G, ink.B, uint8(0x60 + 0x20*(c.place%2))}
}

func (c curve) marked() bool { return c.Marks || c.Loose }

// interval is a point's, kept above zero on a logarithmic axis.
func (c curve) interval(p Point) (low, high float64) {
	if low, high = p.Interval(); c.logY {
		low = max(low, p.Y/10)
	}
	return low, high
}

// DataRange implements [plot.DataRanger].
func (c curve) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, p := range c.Points {
		low, high := c.interval(p)
		xMin, xMax, yMin, yMax = min(xMin, p.X), max(xMax, p.X), min(yMin, low), max(yMax, high)
	}
	return xMin, xMax, yMin, yMax
}

// Plot implements [plot.Plotter].
func (c curve) Plot(canvas draw.Canvas, p *plot.Plot) {
	const capWidth = 1.5
	x, y := p.Transforms(&canvas)
	var path []vg.Point
	for _, point := range c.Points {
		at := vg.Point{X: x(point.X) + c.shift, Y: y(point.Y)}
		path = append(path, at)
		if low, high := c.interval(point); high > low {
			bar := draw.LineStyle{Color: c.line().Color, Width: 0.6}
			canvas.StrokeLine2(bar, at.X, y(low), at.X, y(high))
			canvas.StrokeLine2(bar, at.X-capWidth, y(low), at.X+capWidth, y(low))
			canvas.StrokeLine2(bar, at.X-capWidth, y(high), at.X+capWidth, y(high))
		}
	}
	if c.Area && len(path) > 0 {
		base := y(max(0, p.Y.Min))
		canvas.FillPolygon(c.shade(), append(path, vg.Point{X: path[len(path)-1].X, Y: base}, vg.Point{X: path[0].X, Y: base}))
		return
	}
	if !c.Loose && len(path) > 1 {
		canvas.StrokeLines(c.line(), path)
	}
	if !c.marked() {
		path = c.signs(path)
	}
	for _, at := range path {
		canvas.DrawGlyphNoClip(c.glyph(), at)
	}
}

// signs are places at even steps along a path. Each curve of a chart has its own, so they show even on a shared stretch.
func (c curve) signs(path []vg.Point) (places []vg.Point) {
	if c.among < 2 {
		return nil
	}
	length := func(i int) float64 { return math.Hypot(float64(path[i].X-path[i-1].X), float64(path[i].Y-path[i-1].Y)) }
	var total float64
	for i := 1; i < len(path); i++ {
		total += length(i)
	}
	step := total / signsPerCurve
	next := step * (float64(c.place%c.among) + 0.5) / float64(c.among)
	for i := 1; i < len(path) && step > 0; i++ {
		for ; next < length(i); next += step {
			places = append(places, path[i-1].Add(path[i].Sub(path[i-1]).Scale(vg.Length(next/length(i)))))
		}
		next -= length(i)
	}
	return places
}

// sample draws the curve for a legend, from a point to the right.
func (c curve) sample(canvas draw.Canvas, from vg.Point, width vg.Length) {
	if c.Area {
		canvas.SetColor(c.shade())
		canvas.Fill(vg.Rectangle{Min: from.Sub(vg.Point{Y: 3}), Max: from.Add(vg.Point{X: width, Y: 3})}.Path())
		return
	}
	if !c.Loose {
		canvas.StrokeLine2(c.line(), from.X, from.Y, from.X+width, from.Y)
	}
	if c.marked() || c.among > 1 {
		canvas.DrawGlyphNoClip(c.glyph(), vg.Point{X: from.X + width/2, Y: from.Y})
	}
}
