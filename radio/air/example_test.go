package air_test

import (
	"fmt"
	"math/cmplx"
	"slices"
	"time"

	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/unit"
)

func Example() {
	const rate, center = unit.MHz, 915 * unit.MHz
	spectrum := air.New(air.Config{Path: func(_, _ int, _ unit.Hertz) air.Path { return air.Path{Gain: -20} }})
	sender, listener := spectrum.NewDevice(rate, air.Flaws{}), spectrum.NewDevice(rate, air.Flaws{})

	// A carrier for the first millisecond.
	err := sender.Send(iq.Burst{Samples: slices.Repeat([]complex64{1}, 1000), Rate: rate, Center: center, Low: center - unit.KHz, High: center + unit.KHz})
	if err == nil {
		_, err = listener.Tune(center)
	}
	heard := make([]complex64, 1)
	for at := 500 * time.Microsecond; err == nil && at < 2*time.Millisecond; at += time.Millisecond {
		err = listener.Capture(heard, at)
		fmt.Printf("%v: %.2f\n", at, cmplx.Abs(complex128(heard[0])))
	}
	// Output:
	// 500µs: 0.10
	// 1.5ms: 0.00
}
