// Package figure draws line charts and spectrograms in the style of a journal column.
package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

const width, height, margin, dotsPerInch = 13 * vg.Centimeter, 9 * vg.Centimeter, 3 * vg.Millimeter, 300

// The colours are Okabe and Ito's, which colour-blind readers tell apart; dashes do that in grey.
var (
	colours = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x00, 0x00, 0xff},
	}
	dashes = [][]vg.Length{nil, {6, 3}, {1.5, 2}, {7, 2, 1.5, 2}, {3, 3}}
	glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}}
)

// Point is a value, with the half-width of its error bar if it has one.
type Point struct{ X, Y, Error float64 }

// Series is one curve. Points that are not finite are left out.
type Series struct {
	Name   string
	Points []Point
	// Marks draws each point too, and Loose draws nothing else.
	Marks, Loose bool
}

// Chart is a figure. Its linear y axis starts at zero or below.
type Chart struct {
	XLabel, YLabel string
	LogX, LogY     bool
	// Categories, if set, name the x values 0, 1, 2 and so on.
	Categories []string
	Series     []Series
}

// CheckPath reports a file that Save could not write, so that no work is done in vain.
func CheckPath(path string) error {
	if _, err := canvasFor(path, width, height); err != nil {
		return err
	}
	if stat, err := os.Stat(filepath.Dir(path)); err != nil || !stat.IsDir() {
		return fmt.Errorf("%s: there is no folder %s", path, filepath.Dir(path))
	}
	return nil
}

func canvasFor(path string, width, height vg.Length) (vg.CanvasWriterTo, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		return vgsvg.New(width, height), nil
	case ".png":
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}, nil
	case ".pdf":
		canvas := vgpdf.New(width, height)
		canvas.EmbedFonts(true)
		return canvas, nil
	}
	return nil, fmt.Errorf("%s: a plot's name must end in .svg, .png or .pdf", path)
}

// Save writes the chart in the format that the name's ending gives.
func (c Chart) Save(path string) error { return save(path, c.write) }

func save(path string, write func(io.Writer, string) error) error {
	var file bytes.Buffer
	if err := write(&file, path); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

// WriteSVG writes the chart.
func (c Chart) WriteSVG(w io.Writer) error { return c.write(w, ".svg") }

func (c Chart) write(w io.Writer, path string) error {
	p, legend, err := c.build()
	if err != nil {
		return err
	}
	// The legend stands beside the axes, where it can hide no curve.
	var side vg.Length
	for _, s := range c.Series {
		if s.Name != "" {
			side = max(side, legend.TextStyle.Width(s.Name)+legend.ThumbnailWidth+2*margin)
		}
	}
	return render(w, path, width+side, height, func(page draw.Canvas) {
		p.Draw(draw.Crop(page, margin, -side-margin, margin, -margin))
		legend.Draw(draw.Crop(page, width, 0, 0, -margin))
	})
}

// render has a white page painted, and writes it in the format that a path's ending gives.
func render(w io.Writer, path string, width, height vg.Length, paint func(draw.Canvas)) error {
	canvas, err := canvasFor(path, width, height)
	if err != nil {
		return err
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	paint(page)
	var file bytes.Buffer
	if _, err = canvas.WriteTo(&file); err != nil {
		return err
	}
	text := file.Bytes()
	// An SVG only names its font. The others have the same widths, for which the chart was laid out.
	if _, svg := canvas.(*vgsvg.Canvas); svg {
		text = bytes.ReplaceAll(text, []byte("font-family:Liberation Serif;"), []byte("font-family:Liberation Serif,Times New Roman,Times,serif;"))
	}
	_, err = w.Write(text)
	return err
}

func (c Chart) build() (*plot.Plot, plot.Legend, error) {
	p, legend := plot.New(), plot.NewLegend()
	legend.Top, legend.Left, legend.ThumbnailWidth, legend.Padding, legend.TextStyle.Font.Size = true, true, 24, 3, 10
	p.X.Label.Text, p.Y.Label.Text = c.XLabel, c.YLabel
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xe0}, color.Gray{0xe0}
	p.Add(grid)
	for i, s := range c.Series {
		s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool {
			return !(math.Abs(p.X+p.Y) < math.Inf(1)) || (c.LogX && p.X <= 0) || (c.LogY && p.Y <= 0)
		})
		samples, err := s.addTo(p, i)
		if err != nil {
			return nil, legend, err
		}
		if s.Name != "" {
			legend.Add(s.Name, samples...)
		}
	}
	if !c.LogY {
		p.Y.Min, p.Y.Max = min(p.Y.Min, 0), 1.04*p.Y.Max
	}
	scale(&p.X, c.LogX)
	scale(&p.Y, c.LogY)
	if c.Categories != nil {
		ticks := make(plot.ConstantTicks, len(c.Categories))
		for i, name := range c.Categories {
			ticks[i] = plot.Tick{Value: float64(i), Label: name}
		}
		p.X.Tick.Marker, p.X.Min, p.X.Max = ticks, -0.5, float64(len(ticks))-0.5
	}
	return p, legend, nil
}

func scale(axis *plot.Axis, logarithmic bool) {
	axis.Padding = 0
	switch {
	case logarithmic && axis.Min < axis.Max:
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
		return
	case axis.Min > axis.Max:
		axis.Min, axis.Max = 0, 1
	case axis.Min == axis.Max:
		axis.Max += max(1, math.Abs(axis.Max)/10)
	}
	axis.Tick.Marker = plot.TickerFunc(roundTicks)
	axis.Max += (axis.Max - axis.Min) / 50
}

// decadeTicks leaves out the ticks beyond the axis, for which the plot would make room.
func decadeTicks(low, high float64) []plot.Tick {
	return slices.DeleteFunc(plot.LogTicks{Prec: -1}.Ticks(low, high), func(t plot.Tick) bool { return t.Value < 0.999*low || t.Value > 1.001*high })
}

// roundTicks puts up to nine labels at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/9)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 9 {
			step *= factor
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	for n := math.Ceil(low/step - 1e-9); n*step <= high && len(ticks) < 12; n++ {
		value := n*step + 0 // never −0
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', decimals, 64)})
	}
	return ticks
}

// points is a series as the plotters read it.
type points []Point

func (p points) Len() int                { return len(p) }
func (p points) XY(i int) (x, y float64) { return p[i].X, p[i].Y }

func (p points) YError(i int) (low, high float64) {
	if math.IsNaN(p[i].Error) {
		return 0, 0
	}
	return p[i].Error, p[i].Error
}

// addTo draws the series in the i-th style, and returns its samples for the legend.
func (s Series) addTo(p *plot.Plot, i int) (samples []plot.Thumbnailer, err error) {
	line, marks, err := plotter.NewLinePoints(points(s.Points))
	if err != nil {
		return nil, err
	}
	colour := colours[i%len(colours)]
	line.Color, line.Dashes, line.Width = colour, dashes[i%len(dashes)], 1.4
	marks.Color, marks.Shape, marks.Radius = colour, glyphs[i%len(glyphs)], 2.5
	if !s.Loose {
		p.Add(line)
		samples = append(samples, line)
	}
	if s.Marks || s.Loose {
		p.Add(marks)
		samples = append(samples, marks)
	}
	if slices.ContainsFunc(s.Points, func(p Point) bool { return p.Error > 0 }) {
		bars, err := plotter.NewYErrorBars(points(s.Points))
		if err != nil {
			return nil, err
		}
		bars.Color, bars.Width = colour, 0.8
		p.Add(bars)
	}
	return samples, nil
}
