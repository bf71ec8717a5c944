package figure

import (
	"image/color"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// widerFont is how much more room a text gets than ours needs. An SVG only names its font, and DejaVu Sans, which
// often takes that one's place, is a sixth wider.
const widerFont = 1.18

func textStyle() draw.TextStyle {
	return draw.TextStyle{
		Color:   color.Black,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: 8},
		Handler: plot.DefaultTextHandler,
	}
}

func roomFor(text string) vg.Length { return widerFont * textStyle().Width(text) }

// wrap breaks a text into lines of a width: between words, or inside one that is longer than a line.
func wrap(text string, width vg.Length) (lines []string) {
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && roomFor(lines[last]+" "+word) <= width {
			lines[last] += " " + word
			continue
		}
		lines = append(lines, "")
		for _, r := range word {
			if last := lines[len(lines)-1]; last != "" && roomFor(last+string(r)) > width {
				lines = append(lines, "")
			}
			lines[len(lines)-1] += string(r)
		}
	}
	return lines
}

// wrapLabel gives the unit of an axis's label a line of its own, if the whole does not fit a width.
func wrapLabel(label string, width vg.Length) string {
	lines := wrap(label, width)
	if name, unit, found := strings.Cut(label, " ("); found && len(lines) > 1 {
		lines = append(wrap(name, width), wrap("("+unit, width)...)
	}
	return strings.Join(lines, "\n")
}
