package figure

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Style is what a user may choose of a chart.
type Style struct {
	LogX, LogY     bool
	XLabel, YLabel string
	Labels         []Relabel
	// Caption has the chart's note drawn under it.
	Caption bool
}

// Relabel puts other words in the place of a name in the legend, or under the x axis. Of a name like "policy = lp, user s1",
// Old is the whole, one of its parts, or a part's last word.
type Relabel struct{ Old, New string }

// relabelling splits at the first equals sign without a space before it, since the names have some of their own.
var relabelling = regexp.MustCompile(`^(.*?\S)=(.+)$`)

// ParseRelabel reads OLD=NEW.
func ParseRelabel(text string) (Relabel, error) {
	parts := relabelling.FindStringSubmatch(text)
	if parts == nil {
		return Relabel{}, fmt.Errorf(`%q is not OLD=NEW, like 'lp=Linear program'`, text)
	}
	return Relabel{strings.TrimSpace(parts[1]), strings.TrimSpace(parts[2])}, nil
}

// Apply returns a chart in the style, and warns of what that could not do.
func (s Style) Apply(c Chart, warn func(string)) Chart {
	if s.LogX && c.Categories != nil {
		warn("the x axis has names and not numbers, so it cannot be logarithmic")
	}
	c.X.Log, c.Y.Log = c.X.Log || (s.LogX && c.Categories == nil), c.Y.Log || s.LogY
	c.X.Label, c.Y.Label = cmp.Or(s.XLabel, c.X.Label), cmp.Or(s.YLabel, c.Y.Label)
	if !s.Caption {
		c.Note = ""
	}
	var names []string
	used := map[string]bool{}
	rename := func(name string) string {
		names = append(names, name)
		return s.relabel(name, used)
	}
	c.Series, c.Categories = slices.Clone(c.Series), slices.Clone(c.Categories)
	for i, series := range c.Series {
		if c.Series[i].Label = rename(cmp.Or(series.Label, series.Name)); c.Series[i].Label == series.Label {
			// The legend's words may be longer than the name in the tables, which the user can give as well.
			if byName := s.relabel(series.Name, used); byName != series.Name {
				c.Series[i].Label = byName
			}
		}
	}
	for i, name := range c.Categories {
		c.Categories[i] = rename(name)
	}
	for _, l := range s.Labels {
		if !used[l.Old] {
			warn(fmt.Sprintf("the figure has no label %q, only %q", l.Old, names))
		}
	}
	return c
}

// relabel marks the old names that it finds.
func (s Style) relabel(name string, used map[string]bool) string {
	parts := strings.Split(name, ", ")
	for _, l := range s.Labels {
		if l.Old == name {
			used[l.Old] = true
			return l.New
		}
		for i, part := range strings.Split(name, ", ") {
			if strings.HasSuffix(" "+part, " "+l.Old) {
				parts[i], used[l.Old] = l.New, true
			}
		}
	}
	return strings.Join(parts, ", ")
}
