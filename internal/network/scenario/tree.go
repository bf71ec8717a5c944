package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// node is a TOML value that remembers its line, which go-toml's decoder does not.
type node struct {
	kind  unstable.Kind // Table, Array or a scalar's
	line  int
	key   string  // under which it stands in its table
	text  string  // of a scalar
	items []*node // of a table or an array
	from  Place   // set when the value came from the command line
}

func (n *node) get(key string) *node {
	if i := slices.IndexFunc(n.items, func(item *node) bool { return item.key == key }); i >= 0 {
		return n.items[i]
	}
	return nil
}

// child returns the value under a key, adding one of the given kind if there is none.
func (n *node) child(key string, kind unstable.Kind, line int) *node {
	if c := n.get(key); c != nil {
		return c
	}
	n.items = append(n.items, &node{kind: kind, line: line, key: key})
	return n.items[len(n.items)-1]
}

// maxKeys is far more than any real table has, and keeps the search for a key short.
const maxKeys = 256

type treeBuilder struct {
	lineEnds []uint32
	crowded  int // the line at which a table passed maxKeys
}

func (s Source) tree() (*node, error) {
	if err := s.checkSize(); err != nil {
		return nil, err
	}
	var b treeBuilder
	for i, c := range s.Text {
		if c == '\n' {
			b.lineEnds = append(b.lineEnds, uint32(i))
		}
	}
	root := &node{kind: unstable.Table}
	var p unstable.Parser
	p.Reset(s.Text)
	for table := root; p.NextExpression() && b.crowded == 0; {
		switch e := p.Expression(); e.Kind {
		case unstable.KeyValue:
			b.assign(table, e)
		case unstable.ArrayTable:
			list, line := b.descend(root, e, unstable.Array)
			table = &node{kind: unstable.Table, line: line}
			list.items = append(list.items, table)
		default:
			table, _ = b.descend(root, e, unstable.Table)
		}
	}
	if b.crowded > 0 {
		return nil, fmt.Errorf("%s:%d: this table has far too many keys for a scenario", s.Name, b.crowded)
	}
	// The decoder knows the rules that the parser does not, such as a key given twice.
	var untyped map[string]any
	if err := toml.Unmarshal(s.Text, &untyped); err != nil {
		return nil, s.syntaxError(err)
	}
	return root, nil
}

func (s Source) syntaxError(err error) error {
	cause := strings.TrimPrefix(err.Error(), "toml: ")
	var located *toml.DecodeError
	if !errors.As(err, &located) {
		return fmt.Errorf("%s: %s", s.Name, cause)
	}
	line, _ := located.Position()
	text := string(bytes.SplitN(s.Text, []byte("\n"), line+1)[line-1])
	switch value, _, _ := strings.Cut(text, "#"); {
	case strings.ContainsAny(value, "“”‘’„"):
		cause += `; use straight quotes (")`
	case strings.ContainsAny(value, "\u00a0\u202f\u200b"):
		cause += "; the line has a no-break or zero-width space"
	case strings.Contains(value, `\`):
		cause += "; write a path with / or in single quotes"
	case strings.Contains(value, "=") && !strings.ContainsAny(value, `"'[{`):
		cause += `; a number has a decimal point and a digit before it, and a word or a quantity goes in quotes, like "10ms"`
	}
	return fmt.Errorf("%s:%d: not valid TOML: %s", s.Name, line, cause)
}

func (b *treeBuilder) line(n *unstable.Node) int {
	i, _ := slices.BinarySearch(b.lineEnds, n.Raw.Offset)
	return i + 1
}

// descend follows an expression's dotted key, whose last part holds a value of the given kind.
func (b *treeBuilder) descend(at *node, e *unstable.Node, kind unstable.Kind) (_ *node, line int) {
	for parts := e.Key(); parts.Next(); {
		if at.kind == unstable.Array && len(at.items) > 0 {
			at = at.items[len(at.items)-1]
		}
		line = b.line(parts.Node())
		if len(at.items) > maxKeys {
			b.crowded = line
			return &node{}, line
		}
		if key := string(parts.Node().Data); parts.IsLast() {
			at = at.child(key, kind, line)
		} else {
			at = at.child(key, unstable.Table, line)
		}
	}
	return at, line
}

func (b *treeBuilder) assign(table *node, pair *unstable.Node) {
	target, _ := b.descend(table, pair, unstable.Table)
	b.fill(target, pair.Value())
}

func (b *treeBuilder) fill(n *node, value *unstable.Node) {
	switch value.Kind {
	case unstable.InlineTable:
		for pairs := value.Children(); pairs.Next(); {
			b.assign(n, pairs.Node())
		}
	case unstable.Array:
		n.kind = unstable.Array
		for values := value.Children(); values.Next(); {
			item := &node{kind: unstable.Table, line: max(n.line, b.line(values.Node()))}
			b.fill(item, values.Node())
			n.items = append(n.items, item)
		}
	default:
		n.kind, n.text = value.Kind, string(value.Data)
	}
}
