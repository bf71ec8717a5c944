package figure

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"crnode/internal/network/analysis"
)

// mapPanel is one band's part of a map. It shows a rectangle of the ground, at so many points to the metre.
type mapPanel struct {
	Map
	canvas       draw.Canvas
	band         int
	corner, size [2]float64
	scale        vg.Length
}

func (p mapPanel) at(place analysis.Point) vg.Point {
	return p.canvas.Center().Add(vg.Point{
		X: p.scale * vg.Length(place[0]-p.corner[0]-p.size[0]/2),
		Y: p.scale * vg.Length(place[1]-p.corner[1]-p.size[1]/2),
	})
}

func (p mapPanel) host(number int) vg.Point { return p.at(p.Map.Map.Hosts[number].Position) }

func (p mapPanel) draw() {
	c, site, b := p.canvas, p.Map.Map, p.Map.Map.Bands[p.band]
	c.SetLineStyle(draw.LineStyle{Color: color.Gray{0xa0}, Width: 0.5})
	c.Stroke(c.Path())
	p.drawTitle()
	line := func(style draw.LineStyle, from, to vg.Point) { c.StrokeLines(style, []vg.Point{from, to}) }
	for _, pair := range b.Hidden {
		// Two who are hidden from each other get one line.
		if len(b.Hidden) <= mostHidden && (pair[0] < pair[1] || !slices.Contains(b.Hidden, [2]int{pair[1], pair[0]})) {
			line(unheardLine, p.host(pair[0]), p.host(pair[1]))
		}
	}
	for i := 0; i < len(b.Harmful) && b.Transmitter != nil; i++ {
		victim := b.Transmitter
		if b.Receiver != nil {
			victim = b.Receiver
		}
		line(harmfulLine, p.host(b.Harmful[i]), p.at(*victim))
	}
	for k, ends := range site.Links {
		if share := p.Share[p.band][k]; share >= leastShare {
			drawLink(c, p.host(ends[0]), p.host(ends[1]), share)
		}
	}
	if b.Receiver != nil {
		line(primaryLine, p.at(*b.Transmitter), p.at(*b.Receiver))
		drawPrimary(c, p.at(*b.Receiver), false)
	}
	if b.Transmitter != nil {
		drawPrimary(c, p.at(*b.Transmitter), true)
	}
	style := textStyle()
	style.Font.Size, style.XAlign = 7, draw.XCenter
	for i, h := range site.Hosts {
		if drawHost(c, p.host(i), slices.Contains(b.Deaf, i), h.Sensor); len(site.Hosts) <= mostNames {
			p.drawName(style, i)
		}
	}
}

// drawName writes a host's on the side that faces away from its links.
func (p mapPanel) drawName(style draw.TextStyle, host int) {
	at, pull := p.host(host), vg.Length(0)
	for k, ends := range p.Map.Map.Links {
		if end := slices.Index(ends[:], host); end >= 0 && p.Share[p.band][k] >= leastShare {
			pull += p.host(ends[1-end]).Y - at.Y
		}
	}
	if at.Y += hostRadius + 1; pull > 0 {
		at.Y, style.YAlign = at.Y-2*(hostRadius+1), draw.YTop
	}
	name := p.Map.Map.Hosts[host].Name
	room := widerFont*style.Width(name)/2 + 1
	at.X = max(p.canvas.Min.X+room, min(p.canvas.Max.X-room, at.X))
	p.canvas.FillText(style, at, name)
}

// drawTitle writes the band and its hits above the panel's ground, and a scale below it.
func (p mapPanel) drawTitle() {
	c, style, b := p.canvas, textStyle(), p.Bands[p.band]
	title := b.Name
	if p.Map.Map.Bands[p.band].Transmitter != nil {
		title += fmt.Sprintf(": %s%.2f%% of the primary's packets are hit", analysis.Mark(b.HitSide), 100*b.Hit)
	}
	style.YAlign = draw.YTop
	c.FillText(style, vg.Point{X: c.Min.X + gap, Y: c.Max.Y - 2}, wrap(title, c.Size().X-2*gap)[0])
	if p.Map.Map.Sketch || max(p.size[0], p.size[1]) < 1 {
		return
	}
	longest := float64(c.Size().X / 4 / p.scale)
	metres := math.Pow(10, math.Floor(math.Log10(longest)))
	for _, factor := range []float64{5, 2} {
		if factor*metres <= longest {
			metres *= factor
			break
		}
	}
	from := vg.Point{X: c.Min.X + gap, Y: c.Min.Y + lineHeight/2 + 1}
	to := from.Add(vg.Point{X: p.scale * vg.Length(metres)})
	c.StrokeLines(draw.LineStyle{Color: color.Black, Width: 1}, []vg.Point{from, to})
	style.YAlign = draw.YCenter
	c.FillText(style, to.Add(vg.Point{X: gap}), fmt.Sprintf("%g m", metres))
}

// drawLink draws an arrow a little to the right of the line between two hosts, so that the way back shows beside it.
func drawLink(c draw.Canvas, from, to vg.Point, share float64) {
	length := vg.Length(math.Hypot(float64(to.X-from.X), float64(to.Y-from.Y)))
	if length == 0 {
		return
	}
	along, width := to.Sub(from).Scale(1/length), vg.Length(0.5+2.2*share)
	right, head := vg.Point{X: along.Y, Y: -along.X}, min(length/2, 3+1.5*width)
	tip := to.Sub(along.Scale(min(length/4, hostRadius+0.5))).Add(right)
	base := tip.Sub(along.Scale(head))
	c.StrokeLines(draw.LineStyle{Color: linkColour, Width: width}, []vg.Point{from.Add(right), base})
	c.FillPolygon(linkColour, []vg.Point{tip, base.Add(right.Scale(head / 2.4)), base.Sub(right.Scale(head / 2.4))})
}

// drawMark fills a shape, or leaves it hollow.
func drawMark(c draw.Canvas, at vg.Point, style draw.GlyphStyle, hollow bool) {
	if c.DrawGlyphNoClip(style, at); hollow {
		style.Color, style.Radius = color.White, style.Radius*0.6
		c.DrawGlyphNoClip(style, at)
	}
}

func drawHost(c draw.Canvas, at vg.Point, deaf, sensor bool) {
	style := draw.GlyphStyle{Color: color.Black, Radius: hostRadius, Shape: draw.CircleGlyph{}}
	if sensor {
		style.Shape, style.Radius = draw.BoxGlyph{}, 1.2*hostRadius
	}
	drawMark(c, at, style, deaf)
}

func drawPrimary(c draw.Canvas, at vg.Point, transmits bool) {
	drawMark(c, at, draw.GlyphStyle{Color: primaryColour, Radius: 2 * hostRadius, Shape: draw.PyramidGlyph{}}, !transmits)
}
