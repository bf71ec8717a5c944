// Package report makes one self-contained page of a run's record, or of several side by side.
package report

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/record"
	"crnode/radio"
)

// largestMatrix is the most users, and bands, whose shares are listed.
const largestMatrix = 32

var (
	//go:embed *.html
	pageFiles embed.FS
	pages     = template.Must(template.New("").Funcs(template.FuncMap{
		"delay": outcome.Milliseconds,
		"mark":  analysis.Mark,
		"fixed": func(decimals int, v float64) string { return analysis.Number(v).Text(decimals) },
		"ms":    func(seconds float64) float64 { return 1000 * seconds },
	}).ParseFS(pageFiles, "*.html"))
)

type picture struct {
	Caption  string
	SVG, CSV template.URL
}

type content struct {
	*record.Record
	// Recorded is the number of slots in the table, which after a crash can pass the summary's.
	Recorded radio.Slot
	Pictures []picture
	// Last is the last plan, if it is small enough to show.
	Last *record.Plan
}

// Policies names those that the run had, in order.
func (c content) Policies() string {
	text := "policy " + c.Summary.Policy
	for i, p := range c.Plans {
		if i == 0 {
			text = "policy " + cmp.Or(p.Running, c.Summary.Policy)
		} else if p.Running != c.Plans[i-1].Running {
			text += fmt.Sprintf(", then %s from slot %d", p.Running, p.Start)
		}
	}
	return text
}

// Write writes the page.
func Write(w io.Writer, r *record.Record) (err error) {
	c, h := content{Record: r}, newHistory(len(r.Users))
	if c.Recorded, err = r.Rows(h.add); err != nil {
		return err
	}
	if len(r.Plans) > 0 && max(len(r.Users), len(r.Bands)) <= largestMatrix {
		c.Last = &r.Plans[len(r.Plans)-1]
	}
	delays, err := DelayChart([]Run{{Record: r}})
	if err != nil {
		return err
	}
	if c.Pictures, err = pictures(append(figures(r, h), withCaption(delays)...)); err != nil {
		return err
	}
	return pages.ExecuteTemplate(w, "report.html", c)
}

func pictures(figures []captioned) (all []picture, err error) {
	for _, f := range figures {
		p := picture{Caption: f.caption}
		if p.SVG, err = dataURL("image/svg+xml", f.WriteSVG); err != nil {
			return nil, err
		}
		if p.CSV, err = dataURL("text/csv", f.WriteCSV); err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}

func dataURL(kind string, write func(io.Writer) error) (template.URL, error) {
	var data bytes.Buffer
	err := write(&data)
	return template.URL("data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(data.Bytes())), err
}

// drawing is a chart or a map, and its data.
type drawing interface {
	WriteSVG(w io.Writer) error
	WriteCSV(w io.Writer) error
}

type captioned struct {
	drawing
	caption string
}
