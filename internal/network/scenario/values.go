package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"

	"crnode/unit"
)

// reader turns nodes into typed values. It keeps the first error and returns harmless values after
// it, so that the schema reads straight through. A nil node is a key that is not there.
type reader struct {
	source           Source
	err              error
	warnings, inputs []string
	// loadOptional is set if the scenario has flows, places or addresses, so that a user needs no load of its own.
	loadOptional bool
	// linksFollow is set if the users were made from the places.
	linksFollow bool
	// postponed are the overrides that wait for their lists to be complete.
	postponed []Override
}

func (r *reader) place(n *node) Place {
	switch {
	case n.from != "":
		return n.from
	case n.line == 0:
		return Place(r.source.Name)
	}
	return Place(fmt.Sprintf("%s:%d", r.source.Name, n.line))
}

func (r *reader) failf(n *node, format string, args ...any) {
	if r.err == nil {
		r.err = r.place(n).Errorf(format, args...)
	}
}

// fail takes an error that has its place already, or nil.
func (r *reader) fail(err error) { r.err = cmp.Or(r.err, err) }

func (r *reader) warnf(n *node, format string, args ...any) {
	r.warnings = append(r.warnings, r.place(n).Errorf(format, args...).Error())
}

func isScalar(n *node) bool { return n.kind != unstable.Table && n.kind != unstable.Array }

// shown is a value as it might have been written.
func shown(n *node) string {
	switch n.kind {
	case unstable.Table:
		return "a table"
	case unstable.Array:
		return "a list"
	case unstable.String:
		return fmt.Sprintf("%.60q", n.text)
	default:
		return n.text
	}
}

// table checks that n is a table with no keys but the given ones.
func (r *reader) table(n *node, name string, keys ...string) *node {
	if n == nil {
		return &node{}
	}
	if n.kind != unstable.Table {
		r.failf(n, "%s must be one table, not %s", name, shown(n))
		return &node{}
	}
	for _, item := range n.items {
		if !slices.Contains(keys, item.key) {
			r.failf(item, "unknown key %.60q in %s: %s", item.key, name, hint(item.key, keys))
		}
	}
	return n
}

func hint(key string, keys []string) string {
	if key == "transmit" {
		return "consent to sending on the air is never in a file: give --transmit on the command line"
	}
	for _, table := range tables {
		if slices.Contains(table.keys, key) {
			return fmt.Sprintf("it belongs %s; the nearest key here is %q", table.where, nearest(key, keys))
		}
	}
	return fmt.Sprintf("did you mean %q?", nearest(key, keys))
}

// list returns the tables written as [[key]].
func (r *reader) list(root *node, key string, most int) []*node {
	n := root.get(key)
	switch {
	case n == nil:
		return nil
	case n.kind != unstable.Array:
		r.failf(n, "write each %s under [[%s]], with two brackets", key, key)
		return nil
	case len(n.items) > most:
		r.failf(n.items[most], "there are %d of [[%s]], and the limit is %d", len(n.items), key, most)
		return nil
	}
	return n.items
}

func (r *reader) required(table *node, name, key string) *node {
	n := table.get(key)
	if n == nil {
		r.failf(table, "%s needs %s", name, key)
	}
	return n
}

// oneOf checks that exactly one of the keys is there.
func (r *reader) oneOf(table *node, name string, keys ...string) {
	var first *node
	for _, n := range table.items {
		switch {
		case !slices.Contains(keys, n.key):
		case first == nil:
			first = n
		default:
			r.failf(n, "%s has both %s and %s: keep one", name, first.key, n.key)
		}
	}
	if first == nil {
		last := len(keys) - 1
		r.failf(table, "%s needs %s or %s", name, strings.Join(keys[:last], ", "), keys[last])
	}
}

func (r *reader) text(n *node) string {
	if n == nil {
		return ""
	}
	text := strings.TrimSpace(n.text)
	switch {
	case n.kind != unstable.String:
		r.failf(n, "%s must be text in quotes, not %s", n.key, shown(n))
	case text == "":
		r.failf(n, "%s is empty", n.key)
	case strings.ContainsRune(text, utf8.RuneError):
		r.failf(n, "%s is not in UTF-8: save the file in that encoding", n.key)
	case strings.ContainsFunc(text, unicode.IsControl):
		r.failf(n, "%s has a control character: %s", n.key, shown(n))
	}
	return text
}

// name reads a text, or a whole number, since the hosts of a measured site have numbers for names.
func (r *reader) name(n *node) string {
	if n != nil && n.kind == unstable.Integer {
		return n.text
	}
	return r.text(n)
}

// scalar reads a text, a number, true or false, as it is written.
func (r *reader) scalar(n *node) string {
	if n.kind == unstable.Table || n.kind == unstable.Array || n.kind == unstable.String {
		return r.text(n)
	}
	return n.text
}

func (r *reader) flag(n *node) bool {
	if n == nil {
		return false
	}
	value, err := strconv.ParseBool(n.text)
	if err != nil {
		r.failf(n, "%s must be true or false, not %s", n.key, shown(n))
	}
	return value
}

// number reads a number, also one in quotes.
func (r *reader) number(n *node) float64 {
	text := strings.TrimSpace(n.text)
	if whole, err := strconv.ParseInt(text, 0, 64); err == nil && n.kind == unstable.Integer {
		return float64(whole)
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		r.failf(n, "%s must be a finite number, not %s", n.key, shown(n))
		return 0
	}
	return value
}

func (r *reader) integer(n *node, fallback, least, most int64) int64 {
	if n == nil {
		return fallback
	}
	whole, err := strconv.ParseInt(n.text, 10, 64)
	if err != nil {
		value := r.number(n)
		whole = int64(value)
		if float64(whole) != value {
			r.failf(n, "%s must be a whole number, not %s", n.key, shown(n))
		}
	}
	if whole < least || whole > most {
		r.failf(n, "%s (%s) must be between %d and %d", n.key, n.text, least, most)
		return least
	}
	return whole
}

func (r *reader) between(n *node, fallback, least, most float64) float64 {
	if n == nil {
		return fallback
	}
	value := r.number(n)
	if value < least || value > most {
		r.failf(n, "%s (%s) must be between %g and %g", n.key, n.text, least, most)
	}
	return value
}

func (r *reader) probability(n *node, fallback float64) float64 {
	if n == nil {
		return fallback
	}
	value := r.number(n)
	if value < 0 || value > 1 {
		r.failf(n, "%s (%s) is a probability, so it must be between 0 and 1", n.key, n.text)
	}
	return value
}

// target reads a probability that a threshold can give: neither 0 nor 1.
func (r *reader) target(n *node) float64 {
	value := r.probability(n, 0)
	if n != nil && (value == 0 || value == 1) {
		r.failf(n, "%s must be above 0 and below 1: no threshold gives %s", n.key, n.text)
	}
	return value
}

// quantity reads a scalar with one of package unit's parsers.
func quantity[T ~float64 | ~int64](r *reader, n *node, fallback T, parse func(string) (T, error)) T {
	if n == nil {
		return fallback
	}
	value, err := parse(n.text)
	switch {
	case n.kind == unstable.Array || n.kind == unstable.Table:
		r.failf(n, "%s must be one value, not %s", n.key, shown(n))
	case strings.ContainsRune(n.text, utf8.RuneError):
		r.text(n)
	case err != nil:
		r.failf(n, "%s: %w", n.key, err)
	}
	return value
}

func (r *reader) duration(n *node) time.Duration {
	value := quantity(r, n, 0, unit.ParseDuration)
	if value < 0 || value > time.Hour {
		r.failf(n, "%s (%v) must be between zero and an hour", n.key, value)
	}
	return value
}

func (r *reader) hertz(n *node) unit.Hertz {
	value := quantity(r, n, 0, unit.ParseHertz)
	if n != nil && value <= 0 {
		r.failf(n, "%s (%v) must be positive", n.key, value)
	}
	return value
}

func (r *reader) decibels(n *node, fallback unit.Decibel) unit.Decibel {
	value := quantity(r, n, fallback, unit.ParseDecibel)
	if value < -100 || value > 100 {
		r.failf(n, "%s (%v) must be between −100 and 100 dB", n.key, value)
	}
	return value
}

// loss reads decibels that cannot be negative.
func (r *reader) loss(n *node, fallback unit.Decibel) unit.Decibel {
	value := r.decibels(n, fallback)
	if value < 0 {
		r.failf(n, "%s (%v) cannot be negative", n.key, value)
	}
	return value
}

// power reads dBm, with or without that unit.
func (r *reader) power(n *node, fallback unit.Decibel) unit.Decibel {
	if n != nil && strings.HasSuffix(strings.ToLower(n.text), "dbm") {
		n.text = n.text[:len(n.text)-1]
	}
	return r.decibels(n, fallback)
}

// choice returns the index of the name that n holds, or fallback.
func (r *reader) choice(n *node, fallback int, what string, names []string) int {
	if n == nil {
		return fallback
	}
	i, err := find(what, r.text(n), names)
	if err != nil {
		r.failf(n, "%w", err)
	}
	return i
}

// perBand reads a list with a value for each band, or one value for all of them.
func perBand[T ~float64](r *reader, n *node, bands int, read func(*node, T) T) []T {
	switch {
	case n == nil:
		return nil
	case n.kind != unstable.Array:
		return slices.Repeat([]T{read(n, 0)}, bands)
	case len(n.items) != bands:
		r.failf(n, "%s has %d values, and there are %d bands: give one for each", n.key, len(n.items), bands)
		return nil
	}
	values := make([]T, bands)
	for j, item := range n.items {
		item.key = n.key
		values[j] = read(item, 0)
	}
	return values
}
