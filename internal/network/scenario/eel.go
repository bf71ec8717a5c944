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

	"crnode/internal/network/propagation"
	"crnode/internal/offline/powerlog"
	"crnode/unit"
)

// eelEvent is a line of EMANE's emulation event log: a time in seconds, a module, an event and its arguments.
var eelEvent = regexp.MustCompile(`(?i)^\s*([-+]?(?:inf|[\d.]+(?:e[-+]?\d+)?))\s+([a-z]+):(\d+)\s+([a-z]\S*)([^#]*)`)

// readEEL reads the path losses and the locations, and warns of all other events.
func (f *siteFile) readEEL(lines *powerlog.Lines) error {
	var others []string
	for lines.Next() {
		if strings.HasPrefix(strings.TrimSpace(lines.Text), "#") {
			continue
		}
		parts := eelEvent.FindStringSubmatch(lines.Text)
		if parts == nil {
			return lines.Errorf("%.40q is not an event, like 0.0 nem:1 pathloss nem:2,90", lines.Text)
		}
		seconds, err := strconv.ParseFloat(parts[1], 64)
		switch event, arguments := strings.ToLower(parts[4]), strings.Fields(parts[5]); {
		case err != nil:
			err = fmt.Errorf("%.40q is not a time in seconds", parts[1])
		case strings.EqualFold(parts[2], "nem") && event == "pathloss":
			err = f.addPathloss(seconds, f.host(parts[3]), arguments)
		case strings.EqualFold(parts[2], "nem") && event == "location":
			err = f.addLocation(seconds, f.host(parts[3]), arguments)
		case !slices.Contains(others, event):
			others = append(others, event)
		}
		if err != nil {
			return lines.Errorf("%w", err)
		}
	}
	slices.SortStableFunc(f.paths, func(a, b measuredPath) int { return cmp.Compare(a.seconds, b.seconds) })
	slices.SortStableFunc(f.fixes, func(a, b fix) int { return cmp.Compare(a.seconds, b.seconds) })
	if others != nil {
		f.warnings = append(f.warnings, fmt.Sprintf("these events are not modelled, and do nothing: %.200s", strings.Join(others, ", ")))
	}
	return nil
}

// addPathloss takes arguments like nem:2,90 or nem:2,90,85. The first loss is from the line's own radio, and the second,
// or else the same, is back to it.
func (f *siteFile) addPathloss(seconds float64, from string, arguments []string) error {
	if len(arguments) == 0 {
		return errors.New("pathloss needs a radio and a loss, like nem:2,90")
	}
	for _, argument := range arguments {
		to, losses, _ := strings.Cut(strings.TrimPrefix(strings.ToLower(argument), "nem:"), ",")
		values := numbers(losses)
		if _, err := strconv.ParseUint(to, 10, 16); err != nil || len(values) == 0 || len(values) > 2 || slices.Min(values) < 0 {
			return fmt.Errorf("%.40q is not a radio and its losses in decibels, like nem:2,90 or nem:2,90,85", argument)
		}
		if to = f.host(to); to != from {
			f.paths = append(f.paths,
				measuredPath{seconds: seconds, from: from, to: to, loss: unit.Decibel(values[0])},
				measuredPath{seconds: seconds, from: to, to: from, loss: unit.Decibel(values[len(values)-1])})
		}
	}
	return nil
}

// addLocation takes the altitude for a height. One at or below the ground is a little above it.
func (f *siteFile) addLocation(seconds float64, host string, arguments []string) error {
	const lowest = 0.1
	var values []float64
	if len(arguments) == 2 && strings.EqualFold(arguments[0], "gps") {
		values = numbers(strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(arguments[1]), ",msl"), ",agl"))
	}
	if len(values) != 3 || !(propagation.Coordinates{Latitude: values[0], Longitude: values[1]}).Valid() || values[2] > furthest {
		return errors.New("location needs a latitude, a longitude and an altitude, like gps 40.025,-74.315,3.0")
	}
	f.fixes = append(f.fixes, fix{seconds, host, propagation.Coordinates{Latitude: values[0], Longitude: values[1]}, max(lowest, values[2])})
	return nil
}

// numbers reads some with commas between them. It returns nil unless all are numbers.
func numbers(text string) (values []float64) {
	for field := range strings.SplitSeq(text, ",") {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(value) {
			return nil
		}
		values = append(values, value)
	}
	return values
}
