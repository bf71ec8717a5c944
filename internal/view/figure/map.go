package figure

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"crnode/internal/network/analysis"
)

const (
	// A map has a panel for each of up to mostPanels bands. It names up to mostNames hosts, and draws up to mostHidden pairs.
	mostPanels, mostNames, mostHidden = 3, 30, 24
	// A link is drawn from leastShare on.
	leastShare = 0.005
	// inset is the room for names around the hosts.
	inset, hostRadius vg.Length = 14, 2.2
)

var (
	linkColour, primaryColour = colours[0], colours[1]
	unheardLine               = draw.LineStyle{Color: color.Gray{0x70}, Width: 0.6, Dashes: dashes[2]}
	harmfulLine               = draw.LineStyle{Color: primaryColour, Width: 0.8, Dashes: dashes[2]}
	primaryLine               = draw.LineStyle{Color: primaryColour, Width: 1}
)

// Map draws a plan of a network with places, band by band: the hosts, the primary, who cannot hear whom, and the links that
// the plan turns on.
type Map struct{ analysis.Report }

// Save writes it in the format that the name's ending gives.
func (m Map) Save(path string) error { return save(path, m.write) }

// WriteSVG writes it.
func (m Map) WriteSVG(w io.Writer) error { return m.write(w, ".svg") }

// WriteCSV writes the hosts' positions.
func (m Map) WriteCSV(w io.Writer) error {
	rows := [][]string{{"host", "x (m)", "y (m)", "height (m)"}}
	if m.Map.Sketch {
		rows[0] = []string{"host", "x", "y", "height"}
	}
	for _, h := range m.Map.Hosts {
		rows = append(rows, []string{h.Name, fmt.Sprint(h.Position[0]), fmt.Sprint(h.Position[1]), fmt.Sprint(h.Position[2])})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// shownBands are the busiest, in their order.
func (m Map) shownBands() []int {
	bands := make([]int, len(m.Bands))
	for j := range bands {
		bands[j] = j
	}
	slices.SortStableFunc(bands, func(a, b int) int { return cmp.Compare(m.Bands[b].Use, m.Bands[a].Use) })
	return slices.Sorted(slices.Values(bands[:min(mostPanels, len(bands))]))
}

// extent is the corner and the size of what some bands show.
func (m Map) extent(bands []int) (corner, size [2]float64) {
	var points []analysis.Point
	for _, h := range m.Map.Hosts {
		points = append(points, h.Position)
	}
	for _, j := range bands {
		for _, p := range []*analysis.Point{m.Map.Bands[j].Transmitter, m.Map.Bands[j].Receiver} {
			if p != nil {
				points = append(points, *p)
			}
		}
	}
	for axis := range corner {
		along := func(a, b analysis.Point) int { return cmp.Compare(a[axis], b[axis]) }
		corner[axis] = slices.MinFunc(points, along)[axis]
		size[axis] = slices.MaxFunc(points, along)[axis] - corner[axis]
	}
	return corner, size
}

func (m Map) write(w io.Writer, path string) error {
	bands, width := m.shownBands(), columnWidth-2*margin
	corner, size := m.extent(bands)
	// A panel is no higher than it is wide, and less so if there are several.
	scale := (width - 2*inset) / vg.Length(max(size[0], size[1]*(0.8+0.2*float64(len(bands))), 1e-9))
	height := scale*vg.Length(size[1]) + 2*inset + 2*lineHeight
	note := "A link's width is its share of the slots."
	if len(bands) < len(m.Bands) {
		note += fmt.Sprintf(" These are the busiest %d of %d bands.", len(bands), len(m.Bands))
	}
	if m.Map.Sketch {
		note += " The hosts have no positions, and are laid out by their path losses."
	}
	signs, notes := m.signs(bands), wrap(note, width)
	keyHeight := gap + vg.Length((len(signs)+1)/2+len(notes))*lineHeight
	return render(w, path, vg.Length(len(bands))*(height+gap)+keyHeight+2*margin, func(page draw.Canvas) {
		page = draw.Crop(page, margin, -margin, margin, -margin)
		for _, j := range bands {
			panel := draw.Crop(page, 0, 0, page.Size().Y-height, 0)
			mapPanel{m, panel, j, corner, size, scale}.draw()
			page.Max.Y -= height + gap
		}
		drawKey(page, signs, notes)
	})
}

// sign is an entry of a map's key, which draws itself around a point.
type sign struct {
	text string
	draw func(c draw.Canvas, at vg.Point)
}

// signs lists those that some bands show.
func (m Map) signs(bands []int) (signs []sign) {
	line := func(style draw.LineStyle) func(draw.Canvas, vg.Point) {
		return func(c draw.Canvas, at vg.Point) { c.StrokeLine2(style, at.X-6, at.Y, at.X+6, at.Y) }
	}
	add := func(text string, draw func(draw.Canvas, vg.Point), shown func(analysis.MapBand) bool) {
		if slices.ContainsFunc(bands, func(j int) bool { return shown(m.Map.Bands[j]) }) {
			signs = append(signs, sign{text, draw})
		}
	}
	always := func(analysis.MapBand) bool { return true }
	add("host", func(c draw.Canvas, at vg.Point) { drawHost(c, at, false, false) }, always)
	add("link", func(c draw.Canvas, at vg.Point) {
		drawLink(c, at.Sub(vg.Point{X: 9}), at.Add(vg.Point{X: 9}), 0.3)
	}, always)
	add("host that misses the primary", func(c draw.Canvas, at vg.Point) { drawHost(c, at, true, false) },
		func(b analysis.MapBand) bool { return len(b.Deaf) > 0 })
	add("and would hit it", line(harmfulLine), func(b analysis.MapBand) bool { return len(b.Harmful) > 0 })
	add("primary's transmitter", func(c draw.Canvas, at vg.Point) { drawPrimary(c, at, true) },
		func(b analysis.MapBand) bool { return b.Transmitter != nil })
	add("primary's receiver", func(c draw.Canvas, at vg.Point) { drawPrimary(c, at, false) },
		func(b analysis.MapBand) bool { return b.Receiver != nil })
	add("sensor", func(c draw.Canvas, at vg.Point) { drawHost(c, at, false, true) },
		func(analysis.MapBand) bool {
			return slices.ContainsFunc(m.Map.Hosts, func(h analysis.MapHost) bool { return h.Sensor })
		})
	add("hidden senders", line(unheardLine), func(b analysis.MapBand) bool { return len(b.Hidden) > 0 && len(b.Hidden) <= mostHidden })
	return signs
}

func drawKey(page draw.Canvas, signs []sign, notes []string) {
	style := textStyle()
	style.YAlign = draw.YCenter
	line := func(number int) vg.Length { return page.Max.Y - (vg.Length(number)+0.5)*lineHeight }
	for i, s := range signs {
		at := vg.Point{X: page.Min.X + 7 + vg.Length(i%2)*page.Size().X*0.58, Y: line(i / 2)}
		s.draw(page, at)
		page.FillText(style, at.Add(vg.Point{X: 10}), s.text)
	}
	for i, note := range notes {
		page.FillText(style, vg.Point{X: page.Min.X, Y: line((len(signs)+1)/2+i) - gap}, note)
	}
}
