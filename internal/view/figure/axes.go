package figure

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// axisRoom is about what the other axis and the margins take of a chart's width or height.
	axisRoom  = 1.4 * vg.Centimeter
	dataWidth = columnWidth - axisRoom
)

func newPlot() *plot.Plot {
	p := plot.New()
	font := textStyle().Font
	p.Title.TextStyle.Font, p.Legend.TextStyle.Font = font, font
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = font, font
		axis.Tick.Length, axis.Label.Padding = 3, 3
	}
	p.Title.Padding = 2
	return p
}

// layOutAxes is for when a plot has its data.
func (c Chart) layOutAxes(p *plot.Plot, height vg.Length) {
	// In a wider font a centred label grows to the right only, so it cannot have the whole width.
	p.X.Label.Text = wrapLabel(c.X.Label, 0.9*dataWidth)
	p.Y.Label.Text = wrapLabel(c.Y.Label, height-axisRoom*2/3)
	if !c.Y.Log {
		p.Y.Min = min(p.Y.Min, 0)
	}
	longest := roomFor(strconv.FormatFloat(max(-p.X.Min, p.X.Max), 'f', 0, 64))
	scale(&p.X, c.X.Log, float64(min(8, dataWidth/(longest+2*gap))))
	scale(&p.Y, c.Y.Log, float64(height/(2*lineHeight)))
	if c.Categories != nil {
		nameCategories(&p.X, c.Categories)
	}
}

// sideBySide says whether names can stand upright under an axis, broken between their words.
func sideBySide(names []string) bool {
	const mostLines = 3
	return !slices.ContainsFunc(names, func(name string) bool {
		lines := wrap(name, dataWidth/vg.Length(len(names)))
		return len(lines) > mostLines || strings.Join(lines, " ") != name
	})
}

// numberLongCategories moves names that fit neither side by side nor turned into the note, and leaves their numbers.
func (c Chart) numberLongCategories() Chart {
	const longestTurned = 2 * vg.Centimeter
	if sideBySide(c.Categories) || !slices.ContainsFunc(c.Categories, func(name string) bool { return roomFor(name) > longestTurned }) {
		return c
	}
	var numbers, key []string
	for i, name := range c.Categories {
		numbers = append(numbers, strconv.Itoa(i+1))
		key = append(key, numbers[i]+": "+name)
	}
	c.Categories, c.Note = numbers, strings.Join(key, "; ")+". "+c.Note
	return c
}

// nameCategories writes names side by side if they fit, and otherwise turns them.
func nameCategories(axis *plot.Axis, names []string) {
	ticks, upright := make(plot.ConstantTicks, len(names)), sideBySide(names)
	for i, name := range names {
		if upright {
			name = strings.Join(wrap(name, dataWidth/vg.Length(len(names))), "\n")
		}
		ticks[i] = plot.Tick{Value: float64(i), Label: name}
	}
	if !upright {
		axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	}
	axis.Tick.Marker, axis.Min, axis.Max = ticks, -0.5, float64(len(ticks))-0.5
}

// scale leaves room for the marks at an axis's ends, and gives it up to so many steps.
func scale(axis *plot.Axis, logarithmic bool, steps float64) {
	const room = 0.03
	axis.Padding = 0
	switch {
	case logarithmic && axis.Min < axis.Max:
		beyond := math.Pow(axis.Max/axis.Min, room)
		axis.Min, axis.Max = axis.Min/beyond, axis.Max*beyond
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
		return
	case axis.Min > axis.Max:
		axis.Min, axis.Max = 0, 1
	case axis.Min == axis.Max:
		axis.Max += max(1, math.Abs(axis.Max)/10)
	}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick { return roundTicks(low, high, steps) })
	beyond := room * (axis.Max - axis.Min)
	axis.Max += beyond
	if axis.Min != 0 {
		axis.Min -= beyond
	}
}

// decadeTicks leaves out the ticks beyond the axis, for which the plot would make room. Over a short range it names
// 2 and 5 too.
func decadeTicks(low, high float64) []plot.Tick {
	ticks := slices.DeleteFunc(plot.LogTicks{Prec: -1}.Ticks(low, high), func(t plot.Tick) bool { return t.Value < low || t.Value > high })
	for i, t := range ticks {
		if first := strconv.FormatFloat(t.Value, 'e', 0, 64)[0]; t.Label != "" || (high < 50*low && (first == '2' || first == '5')) {
			rounded, _ := strconv.ParseFloat(strconv.FormatFloat(t.Value, 'e', 0, 64), 64)
			ticks[i].Label = strconv.FormatFloat(rounded, 'f', -1, 64)
		}
	}
	return ticks
}

// roundTicks puts labels at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high, steps float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/steps)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > steps {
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
