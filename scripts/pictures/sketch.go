package main

import (
	"fmt"
	"html"
	"os"
	"strings"
)

// The fills differ in lightness, so that they can be told apart in grey.
const white, pale, grey, blue = "#ffffff", "#dcecf7", "#b5b5b5", "#7fc0e8"

// sketch is a drawing of boxes and words, in pixels from its top left corner.
type sketch struct {
	width, height float64
	parts         strings.Builder
}

// box has its lines of text in the middle.
func (s *sketch) box(x, y, width, height float64, fill string, lines ...string) {
	const lineHeight = 16
	fmt.Fprintf(&s.parts, `<rect x="%g" y="%g" width="%g" height="%g" fill="%s" stroke="black"/>`+"\n", x, y, width, height, fill)
	for i, line := range lines {
		s.text(x+width/2, y+height/2+lineHeight*(float64(i)-float64(len(lines)-1)/2), "middle", line)
	}
}

// text is anchored at its start, middle or end, and centred on y.
func (s *sketch) text(x, y float64, anchor, text string) {
	fmt.Fprintf(&s.parts, `<text x="%g" y="%g" text-anchor="%s">%s</text>`+"\n", x, y+4.5, anchor, html.EscapeString(text))
}

func (s *sketch) line(x1, y1, x2, y2 float64) {
	fmt.Fprintf(&s.parts, `<path d="M%g %gL%g %g" stroke="black"/>`+"\n", x1, y1, x2, y2)
}

// tick marks a time on an axis.
func (s *sketch) tick(x, y float64, label string) {
	s.line(x, y-4, x, y+4)
	s.text(x, y+16, "middle", label)
}

// Save implements picture.
func (s *sketch) Save(path string) error {
	const frame = `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" ` +
		`font-family="Liberation Sans,Arial,Helvetica,sans-serif" font-size="13">` + "\n" +
		`<rect width="100%%" height="100%%" fill="white"/>` + "\n%s</svg>\n"
	return os.WriteFile(path, fmt.Appendf(nil, frame, s.width, s.height, s.parts.String()), 0o666)
}
