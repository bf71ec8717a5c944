package figure

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A screen shows an SVG at screenZoom times its size in print.
const dotsPerInch, screenZoom = 600, 1.5

var svgSize = regexp.MustCompile(`<svg width="[^"]*" height="[^"]*"`)

// CheckPath reports a file that Save could not write, so that no work is done in vain.
func CheckPath(path string) error {
	if _, err := canvasFor(path, 1, 1); err != nil {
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
		return pdfCanvas{canvas}, nil
	}
	return nil, fmt.Errorf("%s: a plot's name must end in .svg, .png or .pdf", path)
}

func save(path string, write func(io.Writer, string) error) error {
	var file bytes.Buffer
	if err := write(&file, path); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

// render has a white page of one column painted, and writes it in the format that a path's ending gives.
func render(w io.Writer, path string, height vg.Length, paint func(draw.Canvas)) error {
	canvas, err := canvasFor(path, columnWidth, height)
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
	if _, svg := canvas.(*vgsvg.Canvas); svg {
		// The next two have the same widths as ours.
		text = bytes.ReplaceAll(text, []byte("font-family:Liberation Sans;"),
			[]byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif;"))
		// gonum calls its PNG images JPEG, which librsvg then leaves out, and does not stretch them to fill their axes.
		text = bytes.ReplaceAll(text, []byte(`xlink:href="data:image/jpg;`),
			[]byte(`preserveAspectRatio="none" xlink:href="data:image/png;`))
		text = svgSize.ReplaceAll(text, fmt.Appendf(nil, `<svg width="%.0fpt" height="%.0fpt"`, screenZoom*columnWidth, screenZoom*height))
	}
	_, err = w.Write(text)
	return err
}

// pdfCanvas draws a text that is not ASCII, such as λ or Ŝ, as outlines. gonum's PDF fonts have only one code page.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		c.Canvas.FillString(face, at, text)
		return
	}
	var buffer sfnt.Buffer
	for _, r := range text {
		// A letter that the font lacks is drawn as its box.
		glyph, _ := face.Face.GlyphIndex(&buffer, r)
		if outline := outlineOf(face, glyph, at); len(outline) > 0 {
			c.Fill(outline)
		}
		at.X += face.Width(string(r))
	}
}

func outlineOf(face font.Face, glyph sfnt.GlyphIndex, at vg.Point) (outline vg.Path) {
	const em = 1000
	segments, _ := face.Face.LoadGlyph(nil, glyph, fixed.I(em), nil)
	unit := face.Font.Size / vg.Length(fixed.I(em))
	var pen vg.Point
	for _, s := range segments {
		var p [3]vg.Point
		for i, arg := range s.Args {
			p[i] = vg.Point{X: at.X + unit*vg.Length(arg.X), Y: at.Y - unit*vg.Length(arg.Y)}
		}
		switch s.Op {
		case sfnt.SegmentOpMoveTo:
			outline.Move(p[0])
			pen = p[0]
		case sfnt.SegmentOpLineTo:
			outline.Line(p[0])
			pen = p[0]
		case sfnt.SegmentOpQuadTo:
			// PDF has only cubic curves.
			toward := func(end vg.Point) vg.Point { return end.Add(p[0].Sub(end).Scale(2.0 / 3)) }
			outline.CubeTo(toward(pen), toward(p[1]), p[1])
			pen = p[1]
		case sfnt.SegmentOpCubeTo:
			outline.CubeTo(p[0], p[1], p[2])
			pen = p[2]
		}
	}
	return outline
}
