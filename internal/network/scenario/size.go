package scenario

import (
	"bytes"
	"fmt"
)

// A parser takes hundreds of bytes for each value, so a file is measured before it is parsed. The largest
// real scenario has a value for each band and user, and a few more for each of them and each change.
const (
	mostValues, mostLines = maxBands*maxUsers + 1<<17, 4 * maxBands * maxUsers
	mostTables            = 8 * (maxBands + maxUsers + maxChanges)
	// A list of bands, users or changes may be written inline.
	longestList, deepestNesting = 2 * maxChanges, 16
)

// checkSize refuses a file that no scenario can be, in one pass and without memory. It leaves what is not
// valid TOML for the parser to find.
func (s Source) checkSize() error {
	var (
		values, tables, depth, dots int
		// By depth: the items so far, and the line on which the list began.
		items, began [deepestNesting + 1]int
	)
	refuse := func(line int, format string, most int) error {
		return fmt.Errorf("%s:%d: "+format+", far more than a scenario of %d bands and %d users can have", s.Name,
			line, most, maxBands, maxUsers)
	}
	for text, line := s.Text, 1; len(text) > 0; {
		length := 1
		switch text[0] {
		case '#':
			length = len(text)
			if end := bytes.IndexByte(text, '\n'); end >= 0 {
				length = end
			}
		case '"', '\'':
			length = stringLength(text)
			line += bytes.Count(text[:length], []byte("\n"))
		case '\n':
			line, dots = line+1, 0
		case '.':
			dots++
		case '=':
			values, dots = values+1, 0
		case ',':
			values, dots = values+1, 0
			items[depth]++
		case '[', '{':
			if depth == deepestNesting {
				return refuse(line, "lists are nested over %d deep", deepestNesting)
			}
			tables, depth = tables+1, depth+1
			items[depth], began[depth] = 0, line
		case ']', '}':
			depth = max(0, depth-1)
		}
		switch {
		case depth > 0 && items[depth] > longestList:
			return refuse(began[depth], "this list has over %d entries", longestList)
		case dots > 4*deepestNesting:
			return refuse(line, "this key has over %d parts", 4*deepestNesting)
		case values > mostValues:
			return refuse(line, "the file has over %d values", mostValues)
		case tables > mostTables:
			return refuse(line, "the file has over %d tables and lists", mostTables)
		case line > mostLines:
			return refuse(line, "the file has over %d lines", mostLines)
		}
		text = text[length:]
	}
	return nil
}

// stringLength is that of the string at the start of a text, with its quotes. One that is not closed ends
// where it must.
func stringLength(text []byte) int {
	quote := text[:1]
	if bytes.HasPrefix(text, bytes.Repeat(quote, 3)) {
		quote = text[:3]
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\\' && quote[0] == '"':
			i++
		case text[i] == '\n' && len(quote) == 1:
			return i
		case bytes.HasPrefix(text[i:], quote):
			end := i + len(quote)
			// A string of several lines may end in quotes of its own.
			for len(quote) == 3 && end < min(len(text), i+5) && text[end] == quote[0] {
				end++
			}
			return end
		}
	}
	return len(text)
}
