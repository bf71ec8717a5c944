package duty

import (
	"fmt"
	"strconv"
	"strings"

	"crnode/unit"
)

// Allowance is a range in which an operator lets a node send. With a Share above zero it has a duty cycle.
type Allowance Rule

// ParseAllowance reads 868MHz-868.6MHz, 868MHz-868.6MHz@1% or, with another window than an hour, 868MHz-868.6MHz@1%/10m.
func ParseAllowance(text string) (a Allowance, err error) {
	frequencies, cycle, limited := strings.Cut(text, "@")
	if a.Range, err = ParseRange(frequencies); err != nil || !limited {
		return a, err
	}
	share, window, hasWindow := strings.Cut(cycle, "/")
	number, isPercent := strings.CutSuffix(strings.TrimSpace(share), "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if !isPercent || err != nil || !(percent > 0 && percent <= 100) {
		return a, fmt.Errorf("%q: the duty cycle after @ is a percentage above 0 and up to 100, like @1%% or @0.1%%/1h", text)
	}
	a.Share, a.Window = percent/100, DefaultWindow
	if hasWindow {
		if a.Window, err = unit.ParseDuration(window); err != nil || a.Window <= 0 {
			return a, fmt.Errorf("%q: the window after / is a time, like 1h or 10m", text)
		}
	}
	return a, nil
}

// String is what ParseAllowance reads.
func (a Allowance) String() string {
	if a.Share == 0 {
		return a.Range.String()
	}
	return fmt.Sprintf("%v@%.10g%%/%v", a.Range, 100*a.Share, a.Window)
}
