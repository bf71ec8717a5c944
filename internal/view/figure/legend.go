package figure

import (
	"cmp"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// An entry is a sample of its curve, a gap and its text, and entries are a gap apart.
const sampleWidth, gap, lineHeight vg.Length = 22, 4, 10

// legend stands under the axes, where it can hide no curve, in as many columns as fit.
type legend struct {
	curves []curve
	// places is the number of styles that are taken.
	places int
	// texts are the named curves' lines, and note the lines under them.
	texts   [][]string
	note    []string
	columns int
	// A row has so many lines.
	rowLines      int
	width, height vg.Length
}

// enter gives a curve its place, which is that of any earlier one with its name.
func (l *legend) enter(c curve) curve {
	find := func(name string) int {
		return slices.IndexFunc(l.curves, func(other curve) bool { return other.Name == name })
	}
	if same := find(c.Name); same >= 0 {
		c.place = l.curves[same].place
		return c
	}
	if measured := find(c.Beside); c.Beside != "" && measured >= 0 {
		c.place, c.among = l.curves[measured].place, 0
	} else {
		c.place = l.places
		l.places++
	}
	l.curves = append(l.curves, c)
	return c
}

func (l *legend) layOut(width vg.Length, note string) {
	l.curves = slices.DeleteFunc(l.curves, func(c curve) bool { return c.Name == "" })
	var widest vg.Length
	for _, c := range l.curves {
		lines := wrap(cmp.Or(c.Label, c.Name), width-sampleWidth-gap)
		l.texts, l.rowLines = append(l.texts, lines), max(l.rowLines, len(lines))
		for _, line := range lines {
			widest = max(widest, roomFor(line))
		}
	}
	l.width = sampleWidth + widest + 3*gap
	l.columns, l.note = max(1, int((width+2*gap)/l.width)), wrap(note, width)
	if rows := (len(l.curves) + l.columns - 1) / l.columns; rows > 0 {
		// The rows are made as even as they can be.
		l.columns = (len(l.curves) + rows - 1) / rows
		l.height = gap + vg.Length(rows*l.rowLines)*lineHeight
	}
	if len(l.note) > 0 {
		l.height += gap + vg.Length(len(l.note))*lineHeight
	}
}

func (l *legend) draw(page draw.Canvas) {
	style := textStyle()
	style.YAlign = draw.YCenter
	write := func(lines []string, at vg.Point) {
		for i, line := range lines {
			page.FillText(style, vg.Point{X: at.X, Y: at.Y - vg.Length(i)*lineHeight}, line)
		}
	}
	for i, c := range l.curves {
		column, line := vg.Length(i%l.columns), vg.Length(i/l.columns*l.rowLines)
		at := vg.Point{X: page.Min.X + column*l.width, Y: page.Max.Y - gap - lineHeight/2 - line*lineHeight}
		c.sample(page, at, sampleWidth)
		write(l.texts[i], vg.Point{X: at.X + sampleWidth + gap, Y: at.Y})
	}
	write(l.note, vg.Point{X: page.Min.X, Y: page.Min.Y + (vg.Length(len(l.note))-0.5)*lineHeight})
}
