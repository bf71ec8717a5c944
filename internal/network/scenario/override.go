package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Override sets a key from outside the file. Key is a dotted path, in which an element of a list is
// picked by its name, by its number from 1, or with * for all: user.s1.arrival_rate, band.*.bandwidth,
// user.s1.success.2. Value is a word, or a list or a table as TOML writes it. A table that is given
// to an element which does not exist, or to the element +, is added to the list.
type Override struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

var (
	// namedLists and plainLists are the keys that are written as [[key]].
	namedLists, plainLists = []string{"band", "user", "host", "flow"}, []string{"change", "duty"}
	// freeTextKeys have values that may begin with a bracket.
	freeTextKeys = []string{"name", "user", "band", "host", "from", "to", "fixed_band", "file", "column", "trace", "recording",
		"calibration", "state", "ssh"}
	// rivals are keys of which a table can have only one group. To set one takes the other groups away.
	rivals = [][][]string{
		slices.AppendSeq([][]string{slices.Concat([]string{"recording"}, recordingKeys)}, slices.Chunk(activityKeys, 1)),
		{{"arrival_rate", "burst_slots"}, {"saturated"}, {"trace"}},
		{{"success"}, {"snr_db"}},
		{{"false_alarm"}, {"detection"}},
	}
)

// ParseOverride reads KEY=VALUE.
func ParseOverride(text string) (Override, error) {
	key, value, found := strings.Cut(text, "=")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	if !found || key == "" || value == "" {
		return Override{}, fmt.Errorf("%q is not KEY=VALUE, like slot.sensing=2ms", text)
	}
	return Override{key, value}, nil
}

func (o Override) place() Place {
	const longest = 120
	if value := []rune(o.Value); len(value) > longest {
		return Place(o.Key + "=" + string(value[:longest]) + "…")
	}
	return Place(o.Key + "=" + o.Value)
}

func (o Override) apply(root *node) error {
	if list, rest, _ := strings.Cut(o.Key, "."); rest != "" && slices.Contains(slices.Concat(namedLists, plainLists), list) {
		root.child(list, unstable.Array, 0)
	}
	if err := o.set(root, o.Key); err != nil {
		return o.place().Errorf("%w", err)
	}
	return nil
}

// value makes a new node for a key. A word stays text: the schema reads numbers and flags from that too.
func (o Override) value(key string) (*node, error) {
	word := &node{kind: unstable.String, key: key, text: o.Value, from: o.place()}
	isText := slices.Contains(freeTextKeys, key) && strings.Contains(o.Key, ".")
	if isText || strings.IndexAny(o.Value, "[{") != 0 {
		return word, nil
	}
	table, err := Source{Text: []byte("value = " + o.Value)}.tree()
	if err != nil || len(table.items) != 1 {
		return nil, errors.New(`write a list or a table as in the file, with words in quotes: [9, 6] or { mean_idle = "20ms" }`)
	}
	n := table.items[0]
	n.key = key
	n.moveTo(o.place())
	return n, nil
}

// moveTo has a value, and all that is in it, come from the command line.
func (n *node) moveTo(place Place) {
	n.line, n.from = 0, place
	for _, item := range n.items {
		item.moveTo(place)
	}
}

func (o Override) set(n *node, path string) error {
	switch {
	case path == "":
		value, err := o.value(n.key)
		if err == nil {
			*n = *value
		}
		return err
	case n.kind == unstable.Table:
		step, rest, _ := strings.Cut(path, ".")
		if on, err := strconv.ParseBool(o.Value); step != "saturated" || on || err != nil {
			n.dropRivals(step)
		}
		child := n.child(step, unstable.Table, 0)
		if child.line == 0 {
			child.from = o.place()
		}
		return o.set(child, rest)
	case n.kind != unstable.Array:
		step, _, _ := strings.Cut(path, ".")
		return fmt.Errorf("%s is one value, with no %q in it", n.key, step)
	}
	return o.setInList(n, path)
}

// dropRivals takes from a table the keys that cannot stand beside one.
func (n *node) dropRivals(key string) {
	for _, groups := range rivals {
		own := slices.IndexFunc(groups, func(group []string) bool { return group[0] == key })
		for i := 0; own >= 0 && i < len(groups); i++ {
			n.items = slices.DeleteFunc(n.items, func(item *node) bool { return i != own && slices.Contains(groups[i], item.key) })
		}
	}
}

func (o Override) setInList(list *node, path string) error {
	step, rest, _ := strings.Cut(path, ".")
	if step == "*" && len(list.items) > 0 {
		for _, item := range list.items {
			if err := o.setElement(item, rest); err != nil {
				return err
			}
		}
		return nil
	}
	// A name may have dots of its own.
	names := make([]string, len(list.items))
	for i, item := range list.items {
		names[i] = strconv.Itoa(i + 1)
		if name := item.get("name"); name != nil {
			names[i] = name.text
			if strings.HasPrefix(path+".", name.text+".") && name.text != step {
				return o.setElement(item, strings.TrimPrefix(path[len(name.text):], "."))
			}
		}
	}
	i, err := 0, fmt.Errorf("there is no %s yet", list.key)
	if len(names) > 0 {
		i, err = findOrCount(list.key, step, names)
	}
	switch isNamed := slices.Contains(namedLists, list.key); {
	case err == nil:
		return o.setElement(list.items[i], rest)
	case rest == "" && step != "*" && strings.HasPrefix(o.Value, "{"):
		item := &node{kind: unstable.Table}
		if isNamed && step != "+" {
			item = tableOf(o.place(), "name", step)
		}
		list.items = append(list.items, item)
		return o.setElement(item, "")
	case isNamed && step != "*":
		return fmt.Errorf("%w; to add one, give it a whole table, like '%s.%s={ KEY = VALUE, … }'", err, list.key, step)
	}
	return err
}

// setElement leaves an element its name, if it is replaced by a table without one.
func (o Override) setElement(item *node, path string) error {
	name := item.get("name")
	err := o.set(item, path)
	if name != nil && item.kind == unstable.Table && item.get("name") == nil {
		item.items = append(item.items, name)
	}
	return err
}
