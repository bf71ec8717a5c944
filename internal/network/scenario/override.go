package scenario

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Override sets a key from outside the file. Key is a dotted path, in which an element of a list is
// picked by its name, by its number from 1, or with * for all: user.s1.arrival_rate, band.*.bandwidth,
// user.s1.success.2.
type Override struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// ParseOverride reads KEY=VALUE.
func ParseOverride(text string) (Override, error) {
	key, value, found := strings.Cut(text, "=")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	if !found || key == "" || value == "" {
		return Override{}, fmt.Errorf("%q is not KEY=VALUE, like slot.sensing=2ms", text)
	}
	return Override{key, value}, nil
}

func (o Override) place() Place { return Place(o.Key + "=" + o.Value) }

func (o Override) apply(root *node) error {
	if err := o.set(root, o.Key); err != nil {
		return o.place().Errorf("%w", err)
	}
	return nil
}

// set leaves the value as text: the schema reads numbers and flags from that too, and finds unknown keys.
func (o Override) set(n *node, path string) error {
	step, rest, _ := strings.Cut(path, ".")
	switch {
	case path == "":
		*n = node{kind: unstable.String, key: n.key, text: o.Value, from: o.place()}
		return nil
	case n.kind == unstable.Table:
		child := n.child(step, unstable.Table, 0)
		if child.line == 0 {
			child.from = o.place()
		}
		return o.set(child, rest)
	case n.kind != unstable.Array:
		return fmt.Errorf("%s is one value, with no %q in it", n.key, step)
	case step == "*":
		for _, item := range n.items {
			if err := o.set(item, rest); err != nil {
				return err
			}
		}
		return nil
	}
	// A name may have dots of its own.
	names := make([]string, len(n.items))
	for i, item := range n.items {
		names[i] = strconv.Itoa(i + 1)
		if name := item.get("name"); name != nil {
			names[i] = name.text
			if strings.HasPrefix(path, name.text+".") && name.text != step {
				return o.set(item, path[len(name.text)+1:])
			}
		}
	}
	if len(names) == 0 {
		return errors.New(n.key + " is an empty list")
	}
	i, err := findOrCount(n.key, step, names)
	if err != nil {
		return err
	}
	return o.set(n.items[i], rest)
}
