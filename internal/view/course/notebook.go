package course

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
)

// part is a page's prose, or one of its fenced blocks. A block's tag follows its language: the name of a file to save it as,
// "manual" for commands that need a device or a browser, or "refused" for one that is meant to fail.
type part struct {
	text                string
	language, tag, body string
}

var (
	fenced = regexp.MustCompile("(?ms)^```(\\w+) ?(\\S*)\n(.*?)^```$")
	figure = regexp.MustCompile(`--(?:plot|cdf) (\S+\.svg)`)
	// literal keeps IPython from taking a part of a command for an expression.
	literal = strings.NewReplacer("{", "{{", "}", "}}", "$", "$$")
)

func partsOf(page string) (parts []part) {
	for i, prose := range fenced.Split(page, -1) {
		if i > 0 {
			m := fenced.FindStringSubmatch(page)
			parts, page = append(parts, part{m[0], m[1], m[2], m[3]}), page[len(m[0]):]
		}
		parts, page = append(parts, part{text: prose}), page[len(prose):]
	}
	return parts
}

func (p part) isFile() bool { return strings.Contains(p.tag, ".") }

// code is what a notebook runs for a part, or is empty if it only shows it. A command that goes on until it is stopped would
// hold up all cells after it.
func (p part) code() string {
	if p.isFile() {
		return "%%writefile " + p.tag + "\n" + p.body
	}
	if p.language != "sh" || p.tag == "manual" || strings.Contains(p.body, "--slots 0 ") {
		return ""
	}
	var code strings.Builder
	for line := range strings.Lines(p.body) {
		code.WriteString("!" + literal.Replace(line))
		for _, drawn := range figure.FindAllStringSubmatch(line, -1) {
			fmt.Fprintf(&code, "display(SVG(filename=%q))\n", drawn[1])
		}
	}
	return code.String()
}

// setUp is each notebook's first cell of code. A kernel may have been started without its environment's programs on the path.
const setUp = `# Run this cell first. It lets the commands find cr-node and this Python.
import os
import sys
import sysconfig

from IPython.display import SVG, display

os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.path.dirname(sys.executable), os.environ["PATH"]])`

// cell is one of nbformat 4.5, in which only those of code have a count and outputs.
type cell struct {
	ID       string          `json:"id"`
	Type     string          `json:"cell_type"`
	Metadata struct{}        `json:"metadata"`
	Source   string          `json:"source"`
	Count    json.RawMessage `json:"execution_count,omitempty"`
	Outputs  json.RawMessage `json:"outputs,omitempty"`
}

func notebookOf(parts []part) []byte {
	var cells []cell
	var prose strings.Builder
	add := func(kind, source string) {
		c := cell{ID: fmt.Sprint("cell-", len(cells)), Type: kind, Source: strings.TrimSpace(source)}
		if kind == "code" {
			c.Count, c.Outputs = json.RawMessage("null"), json.RawMessage("[]")
		}
		if c.Source != "" {
			cells = append(cells, c)
		}
	}
	add("code", setUp)
	for _, p := range parts {
		if code := p.code(); code == "" {
			prose.WriteString(p.text)
		} else {
			add("markdown", prose.String())
			add("code", code)
			prose.Reset()
		}
	}
	add("markdown", prose.String())
	text, _ := json.MarshalIndent(struct { // it has no value that JSON lacks
		Cells    []cell          `json:"cells"`
		Metadata json.RawMessage `json:"metadata"`
		Major    int             `json:"nbformat"`
		Minor    int             `json:"nbformat_minor"`
	}{cells, json.RawMessage(`{"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}`), 4, 5}, "", " ")
	return append(text, '\n')
}
