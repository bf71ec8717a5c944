// Package course makes a student's folder from the manual: the tutorial and each lab as a page and as a notebook, with the
// files that they name, and the rest of the manual beside them.
package course

import (
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

const tutorial, overview = "tutorial.md", "labs/README.md"

var link = regexp.MustCompile(`(!?)\[([^\]]*)\]\(([^):#]+)(#[^)]*)?\)`)

// Files returns those of a variant, by their paths with slashes. The manual is the folder docs.
func Files(manual fs.FS, v Variant) (map[string][]byte, error) {
	files := map[string][]byte{}
	err := fs.WalkDir(manual, ".", func(source string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(manual, source)
		name := placeOf(source)
		if err != nil || path.Ext(source) != ".md" {
			files[name] = data
			return err
		}
		// A checkout on Windows may have other line ends.
		page := relink(strings.ReplaceAll(string(data), "\r\n", "\n"), source)
		if isLab(source) {
			if page, err = v.apply(page); err != nil {
				return fmt.Errorf("%s: %w", source, err)
			}
		}
		files[name] = []byte(page)
		if isLab(source) || source == tutorial {
			parts := partsOf(page)
			files[strings.TrimSuffix(name, ".md")+".ipynb"] = notebookOf(parts)
			for _, p := range parts {
				if p.isFile() {
					files[path.Join(path.Dir(name), p.tag)] = []byte(p.body)
				}
			}
		}
		return nil
	})
	return files, err
}

func isLab(source string) bool { return path.Dir(source) == "labs" && source != overview }

// placeOf gives each lesson a folder of its own, in which its commands are run.
func placeOf(source string) string {
	name := path.Base(source)
	switch {
	case source == overview:
		return name
	case source == tutorial || isLab(source):
		return path.Join(strings.TrimSuffix(name, ".md"), name)
	}
	return path.Join("manual", source)
}

// relink points a page's links at the new places. Those that lead out of the manual, to the sources, keep only their words.
func relink(page, source string) string {
	return link.ReplaceAllStringFunc(page, func(whole string) string {
		m := link.FindStringSubmatch(whole)
		picture, words, target, heading := m[1], m[2], path.Join(path.Dir(source), m[3]), m[4]
		moved, err := filepath.Rel(path.Dir(placeOf(source)), placeOf(target))
		if err != nil || !fs.ValidPath(target) {
			return words
		}
		return fmt.Sprintf("%s[%s](%s%s)", picture, words, filepath.ToSlash(moved), heading)
	})
}
