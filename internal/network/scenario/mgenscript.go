package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"crnode/internal/network/flow"
	"crnode/internal/network/traffic"
)

const (
	// leastMessage is the smallest that MGEN sends.
	leastMessage     = 28
	mostScriptEvents = 10000
)

var (
	// scriptEvent is a line that starts or changes traffic, or one that only a script for receiving has.
	scriptEvent = regexp.MustCompile(`(?im)^[ \t]*([\d.]+[ \t]+)?((ON|MOD)[ \t]+\d+[ \t]+[A-Z\\]|LISTEN[ \t]+(UDP|TCP)[ \t]+\d)`)
	brackets    = strings.NewReplacer("[", " [ ", "]", " ] ")
)

// scriptReader reads an MGEN script.
type scriptReader struct {
	script traffic.Script
	// events are by the script's number for a flow, and numbers has those in the order in which they came.
	events  map[int][]scriptLine
	numbers []int
	count   int
	ports   []uint16
}

type scriptLine struct {
	traffic.Event
	on   bool
	line int
}

// readScript also returns the port that all its messages go to, or zero.
func readScript(path string, text []byte, slot time.Duration) (_ *traffic.Script, port uint16, err error) {
	r := scriptReader{script: traffic.Script{Slot: slot.Seconds(), Text: text}, events: map[int][]scriptLine{}}
	var joined string
	for i, line := range strings.Split(string(text)+"\n", "\n") {
		line, _, _ = strings.Cut(line, "#")
		line, continued := strings.CutSuffix(strings.TrimSpace(line), `\`)
		if joined += " " + line; continued {
			continue
		}
		if err := r.read(strings.Fields(brackets.Replace(strings.ToUpper(joined))), i+1); err != nil {
			return nil, 0, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		joined = ""
	}
	for _, number := range r.numbers {
		lines, on := r.events[number], false
		slices.SortStableFunc(lines, func(a, b scriptLine) int { return cmp.Compare(a.At, b.At) })
		var events []traffic.Event
		for _, l := range lines {
			if l.on == on {
				return nil, 0, fmt.Errorf("%s:%d: flow %d is %s at %g s", path, l.line, number, map[bool]string{true: "on already", false: "not on"}[on], l.At)
			}
			on, events = !l.Off, append(events, l.Event)
		}
		r.script.Sources = append(r.script.Sources, events)
	}
	if r.script.Rate, r.script.MeanSize = r.script.Mean(); r.script.Rate == 0 {
		return nil, 0, fmt.Errorf("%s: this MGEN script sends nothing: is it the receiver's?", path)
	}
	if r.ports = slices.Compact(r.ports); len(r.ports) == 1 {
		port = r.ports[0]
	}
	return &r.script, port, nil
}

// read takes a line's words. Global commands and a receiver's events make no traffic.
func (r *scriptReader) read(words []string, line int) (err error) {
	e := scriptLine{line: line}
	if len(words) > 0 && strings.ContainsAny(words[0][:1], "0123456789.-+") {
		if e.At, err = scriptNumber(words, 0, "an event's time in seconds", 1e12); err != nil {
			return err
		}
		if words = words[1:]; len(words) == 0 || !slices.Contains([]string{"ON", "MOD", "OFF", "LISTEN", "IGNORE", "JOIN", "LEAVE"}, words[0]) {
			return errors.New("after its time an event has ON, MOD, OFF, LISTEN, IGNORE, JOIN or LEAVE")
		}
	}
	switch {
	case len(words) == 0:
		return nil
	case words[0] == "INPUT" || words[0] == "OFFSET":
		return fmt.Errorf("%s is not followed: put the events into this file, at their times in the run", words[0])
	case words[0] == "ON" || words[0] == "MOD" || words[0] == "OFF":
	case slices.Contains(words, "DST"):
		return fmt.Errorf("%.40q is not a time, ON or MOD", words[0])
	default:
		return nil
	}
	number, err := strconv.Atoi(wordAt(words, 1))
	if err != nil {
		return fmt.Errorf("%s needs a flow's number", words[0])
	}
	e.on, e.Off = words[0] == "ON", words[0] == "OFF"
	if err := r.options(&e.Event, words[2:]); err != nil {
		return err
	}
	switch r.count++; {
	case e.on && e.Timing == nil:
		return errors.New("ON needs a pattern, like PERIODIC [10 1024]; there are also POISSON, JITTER and BURST")
	case r.count > mostScriptEvents:
		return fmt.Errorf("a script can have at most %d events", mostScriptEvents)
	case r.events[number] == nil:
		r.numbers = append(r.numbers, number)
	}
	r.events[number] = append(r.events[number], e)
	return nil
}

func (r *scriptReader) options(e *traffic.Event, words []string) (err error) {
	for i := 0; i < len(words) && err == nil; i++ {
		switch word := words[i]; {
		case word == "DST":
			_, text, _ := strings.Cut(wordAt(words, i+1), "/")
			port, _ := strconv.ParseUint(text, 10, 16)
			r.ports = append(r.ports, uint16(port))
		case word == "COUNT":
			// After a comma it says whether the socket stays open.
			text, _, _ := strings.Cut(wordAt(words, i+1), ",")
			count, wrong := strconv.Atoi(text)
			if e.Count = &count; wrong != nil {
				err = errors.New("COUNT needs a number of messages")
			}
		case word == "CLONE":
			err = errors.New("CLONE is not played: give its capture as the trace")
		case wordAt(words, i+1) == "[" && word != "DATA":
			var rest []string
			e.Timing, rest, err = r.timing(words[i:])
			words, i = rest, -1
		}
	}
	return err
}

// timing reads a pattern with its brackets, and returns the words after it.
func (r *scriptReader) timing(words []string) (t *traffic.Timing, rest []string, err error) {
	isPattern := func(name string) bool { return len(wordAt(words, 0)) > 2 && strings.HasPrefix(name, words[0]) }
	switch {
	case isPattern("BURST"):
		return r.bursts(words[2:])
	case wordAt(words, 1) != "[" || !slices.ContainsFunc([]string{"PERIODIC", "POISSON", "JITTER"}, isPattern):
		return nil, nil, fmt.Errorf("%.40q is none of the patterns PERIODIC, POISSON, JITTER and BURST", wordAt(words, 0))
	case strings.HasPrefix(wordAt(words, 2), "-1"):
		return nil, nil, errors.New("the rate -1 is as fast as can be: give saturated = true in the place of the trace")
	}
	t, end := &traffic.Timing{Poisson: isPattern("POISSON")}, 4
	t.Rate, err = scriptNumber(words, 2, "a rate in messages a second", traffic.MaxArrivals/r.script.Slot)
	least, most, _ := strings.Cut(wordAt(words, 3), ":")
	a, _ := strconv.Atoi(least)
	b, _ := strconv.Atoi(cmp.Or(most, least))
	if t.Least, t.Most = min(a, b), max(a, b); err == nil && (t.Least < leastMessage || t.Most > flow.LargestSize) {
		err = fmt.Errorf("%.40q is not a size from %d to %d bytes, or two like 64:1024", wordAt(words, 3), leastMessage, flow.LargestSize)
	}
	if isPattern("JITTER") && err == nil {
		t.Jitter, err = scriptNumber(words, end, "a jitter, as a share of the gap", 0.5)
		end++
	}
	rest, closeErr := closing(words, end)
	return t, rest, cmp.Or(err, closeErr)
}

// bursts reads what follows BURST and its bracket.
func (r *scriptReader) bursts(words []string) (t *traffic.Timing, rest []string, err error) {
	wrong := errors.New("BURST is like [RANDOM 10 PERIODIC [10 256] EXP 5], with REGULAR or RANDOM, and FIXED or EXP")
	is := func(name string) bool { return len(wordAt(words, 0)) > 1 && strings.HasPrefix(name, words[0]) }
	b := &traffic.Bursts{RandomEvery: is("RANDOM")}
	if (!b.RandomEvery && !is("REGULAR")) || strings.HasPrefix(wordAt(words, 2), "B") {
		return nil, nil, wrong
	}
	if b.Every, err = scriptNumber(words, 1, "the seconds from one burst to the next", 1e12); err != nil {
		return nil, nil, err
	}
	if t, words, err = r.timing(words[2:]); err != nil {
		return nil, nil, err
	}
	if t.Bursts, b.RandomLength = b, is("EXPONENTIAL"); !b.RandomLength && !is("FIXED") {
		return nil, nil, wrong
	}
	b.Length, err = scriptNumber(words, 1, "a burst's length in seconds", 1e12)
	rest, closeErr := closing(words, 2)
	return t, rest, cmp.Or(err, closeErr)
}

// closing returns the words after a bracket.
func closing(words []string, at int) ([]string, error) {
	if wordAt(words, at) != "]" {
		return nil, errors.New("a pattern has too many or too few values before its ]")
	}
	return words[at+1:], nil
}

func wordAt(words []string, i int) string {
	if i >= len(words) {
		return ""
	}
	return words[i]
}

func scriptNumber(words []string, i int, what string, most float64) (float64, error) {
	value, err := strconv.ParseFloat(wordAt(words, i), 64)
	if err != nil || math.IsNaN(value) || value < 0 || value > most {
		return 0, fmt.Errorf("%.40q is not %s, from 0 to %g", wordAt(words, i), what, most)
	}
	return value, nil
}
