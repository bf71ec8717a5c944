package course

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Variant numbers a student's networks. Variant 0 has those of the manual.
type Variant int

// LastVariant is the highest. Each lab has more combinations of values than that, so no two variants share one.
const LastVariant Variant = 999

// varying matches a line of a scenario whose first number varies, like `availability = 0.8  # varies from 0.7 to 0.9 by 0.02`.
var varying = regexp.MustCompile(`(?m)^([\w.]+ = [^\d\n-]*)(-?[\d.]+)(.*?) +# varies from (\S+) to (\S+) by (\S+)$`)

// parameter is a number that varies, on a grid of so many values. The manual has the one at the index usual.
type parameter struct {
	line         string
	low, step    float64
	count, usual int
}

func parameterOf(line string) (parameter, error) {
	m := varying.FindStringSubmatch(line)
	var numbers [4]float64
	for i, text := range []string{m[2], m[4], m[5], m[6]} {
		var err error
		if numbers[i], err = strconv.ParseFloat(text, 64); err != nil {
			return parameter{}, err
		}
	}
	usual, low, high, step := numbers[0], numbers[1], numbers[2], numbers[3]
	p := parameter{line, low, step, int(math.Round((high-low)/step)) + 1, int(math.Round((usual - low) / step))}
	if p.usual < 0 || p.usual >= p.count || math.Abs(p.value(p.usual)-usual) > step/100 {
		return p, fmt.Errorf("the number is not one of its own range: %s", line)
	}
	return p, nil
}

func (p parameter) value(index int) float64 {
	return math.Round((p.low+float64(index)*p.step)*1e6) / 1e6
}

// apply gives a lab the variant's numbers, and says so under its title. Lines that are alike vary alike.
func (v Variant) apply(page string) (string, error) {
	var parameters []parameter
	combinations, usual := 1, 0
	for _, line := range varying.FindAllString(page, -1) {
		p, err := parameterOf(line)
		if err != nil {
			return "", err
		}
		if !slices.Contains(parameters, p) {
			parameters, usual, combinations = append(parameters, p), usual+p.usual*combinations, combinations*p.count
		}
	}
	if combinations <= int(LastVariant) {
		return "", fmt.Errorf("it has only %d combinations of values", combinations)
	}
	combination := (usual + int(v)*stride(parameters, combinations)) % combinations
	for _, p := range parameters {
		value := strconv.FormatFloat(p.value(combination%p.count), 'f', -1, 64)
		page = strings.ReplaceAll(page, p.line, varying.ReplaceAllString(p.line, "${1}"+value+"${3}"))
		combination /= p.count
	}
	title, rest, _ := strings.Cut(page, "\n")
	return fmt.Sprintf("%s\n\nThis is variant %d.\n%s", title, v, rest), nil
}

// stride is the step from one variant's combination to the next. It has no factor in common with their number, so all are met
// before any comes again. Its digits are near the golden section, which sets neighbours far apart in every parameter.
func stride(parameters []parameter, combinations int) (step int) {
	for _, p := range slices.Backward(parameters) {
		step = step*p.count + int(float64(p.count)*(2-math.Phi))
	}
	for commonDivisor(step, combinations) != 1 {
		step++
	}
	return step
}

func commonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
