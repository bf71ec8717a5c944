package modem_test

import (
	"fmt"

	"crnode/radio"
	"crnode/radio/modem"
)

func Example() {
	config := modem.Config{SamplesPerSymbol: 4}
	m, err := modem.NewModulator(config)
	if err != nil {
		panic(err)
	}
	burst, err := m.Burst(modem.QPSK12, radio.Frame{Sequence: 7, Payload: []byte("hello")}, 0)
	if err != nil {
		panic(err)
	}
	d, err := modem.NewDemodulator(config, func(r modem.Reception) { fmt.Printf("%d %s in %v\n", r.Sequence, r.Payload, r.Scheme) })
	if err != nil {
		panic(err)
	}
	d.Write(burst)
	d.Flush()
	// Output: 7 hello in qpsk-1/2
}
