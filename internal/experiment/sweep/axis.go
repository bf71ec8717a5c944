package sweep

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"crnode/internal/network/scenario"
	"crnode/internal/view/figure"
)

const maxValues = 10000

// Axis is a scenario key and the values that it takes.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

var quantity = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([\pL/]*)$`)

// split parts 2.5ms into its number and its unit.
func split(text string) (number float64, unit string, ok bool) {
	parts := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, "", false
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	return number, parts[2], err == nil
}

// ParseAxis reads KEY=A,B,C or KEY=FROM:TO:STEP; a list may hold ranges.
func ParseAxis(text string) (Axis, error) {
	o, err := scenario.ParseOverride(text)
	if err != nil {
		return Axis{}, fmt.Errorf("%q is not KEY=A,B,C or KEY=FROM:TO:STEP, like slot.sensing=1ms:5ms:1ms", text)
	}
	axis := Axis{Key: o.Key}
	for _, item := range splitList(o.Value) {
		values := []string{strings.TrimSpace(item)}
		bounds := strings.Split(item, ":")
		if _, _, numeric := split(bounds[0]); numeric && len(bounds) > 1 {
			if values, err = expand(bounds); err != nil {
				return Axis{}, fmt.Errorf("%s=%s: %w", o.Key, item, err)
			}
		}
		for _, value := range values {
			if value == "" {
				return Axis{}, fmt.Errorf("%s: a value is empty", text)
			}
			if !slices.Contains(axis.Values, value) {
				axis.Values = append(axis.Values, value)
			}
		}
	}
	return axis, nil
}

// splitList leaves the commas that are inside a list or a table.
func splitList(text string) (items []string) {
	start, depth := 0, 0
	for i, r := range text {
		switch {
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth <= 0:
			items, start = append(items, text[start:i]), i+1
		}
	}
	return append(items, text[start:])
}

func expand(bounds []string) (values []string, err error) {
	var numbers []float64
	_, unit, _ := split(bounds[0])
	for _, bound := range bounds {
		if number, u, ok := split(bound); ok && u == unit {
			numbers = append(numbers, number)
		}
	}
	if len(bounds) != 3 || len(numbers) != 3 {
		return nil, fmt.Errorf("a range is FROM:TO:STEP, all in one unit")
	}
	steps := math.Floor((numbers[1]-numbers[0])/numbers[2] + 1e-9)
	if !(steps >= 0 && steps < maxValues) {
		return nil, fmt.Errorf("the step must lead from the first value to the last, in fewer than %d steps", maxValues)
	}
	for i := range int(steps) + 1 {
		// Twelve digits of the range's scale, so that 0.1 + 0.2 reads 0.3.
		scale := math.Pow(10, 12-math.Ceil(math.Log10(math.Abs(numbers[0])+math.Abs(numbers[1])+math.Abs(numbers[2]))))
		value := math.Round((numbers[0]+float64(i)*numbers[2])*scale)/scale + 0
		values = append(values, strconv.FormatFloat(value, 'f', -1, 64)+unit)
	}
	return values, nil
}

// name is the last part of the key.
func (a Axis) name() string { return a.Key[strings.LastIndex(a.Key, ".")+1:] }

// keyWords are those of the keys that do not read as words by themselves.
var keyWords = map[string]string{
	"sensing": "sensing time", "duration": "slot duration", "guard": "guard time", "snr_db": "SNR", "sensed_snr_db": "sensed SNR",
	"packet_bits": "packet size", "max_packets": "longest burst", "max_collision": "collision cap", "power_dbm": "power (dBm)",
	"hold_slots": "hold time", "burst_slots": "burst length", "memory_slots": "memory", "exponent": "path loss exponent",
}

// words is the key for a figure: "arrival rate of s1" for user.s1.arrival_rate.
func (a Axis) words() string {
	words := cmp.Or(keyWords[a.name()], strings.ReplaceAll(a.name(), "_", " "))
	parts := strings.Split(a.Key, ".")
	if _, err := strconv.Atoi(a.name()); err == nil {
		return a.Key
	}
	if len(parts) > 3 && parts[len(parts)-2] == "primary" {
		words = "primary's " + words
	}
	if len(parts) > 2 && parts[1] != "*" {
		words += " of " + parts[1]
	}
	return words
}

// keyUnits are those of the keys whose values are written without one.
var keyUnits = map[string]string{
	"arrival_rate": "packets per slot", "snr_db": "dB", "sensed_snr_db": "dB", "packet_bits": "bits", "queue_limit": "packets",
	"max_packets": "packets", "observation_delay": "slots", "memory_slots": "slots", "hold_slots": "slots", "burst_slots": "slots",
	"availability": "share of the slots", "false_alarm": "probability", "detection": "probability", "success": "probability",
}

// chart places the values: by their numbers if they share a unit, and otherwise in order.
func (a Axis) chart() (figure.Chart, map[string]float64) {
	chart, positions := figure.Chart{X: figure.Axis{Label: a.words()}}, map[string]float64{}
	_, first, _ := split(a.Values[0])
	for _, value := range a.Values {
		number, unit, ok := split(value)
		positions[value] = number
		if !ok || unit != first {
			chart.Categories = a.Values
		}
	}
	for i, value := range chart.Categories {
		positions[value] = float64(i)
	}
	if unit := cmp.Or(first, keyUnits[a.name()]); chart.Categories == nil && unit != "" {
		chart.X.Label = fmt.Sprintf("%s (%s)", a.words(), unit)
	}
	return chart, positions
}
