package scenario

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// find returns a name's index, or an error that offers the choices or the nearest of them.
func find(what, name string, names []string) (int, error) {
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	}
	if len(names) <= 8 {
		return 0, fmt.Errorf("there is no %s %q: choose from %s", what, name, strings.Join(names, ", "))
	}
	return 0, fmt.Errorf("there is no %s %q: did you mean %q?", what, name, nearest(name, names))
}

// nearest prefers a candidate that contains the word or is contained in it, then the fewest edits.
func nearest(word string, candidates []string) string {
	const longest = 64
	word = strings.ToLower(word[:min(len(word), longest)])
	distance := func(candidate string) int {
		d := levenshtein.ComputeDistance(word, candidate)
		if len(word) > 2 && (strings.Contains(candidate, word) || strings.Contains(word, candidate)) {
			return d
		}
		return 3 * d
	}
	return slices.MinFunc(candidates, func(a, b string) int { return distance(a) - distance(b) })
}

// findOrCount is find that also takes a position, counted from 1.
func findOrCount(what, name string, names []string) (int, error) {
	if i, err := strconv.Atoi(name); err == nil && i >= 1 && i <= len(names) && !slices.Contains(names, name) {
		return i - 1, nil
	}
	return find(what, name, names)
}
