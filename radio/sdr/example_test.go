package sdr_test

import (
	"fmt"
	"time"

	"crnode/radio"
	"crnode/radio/air"
	"crnode/radio/sdr"
	"crnode/unit"
)

// A frame crosses the simulated air. Any other [sdr.Source] and [sdr.Sink] would do.
func Example() {
	layout, err := sdr.NewLayout([]sdr.Band{{Frequency: 868.3 * unit.MHz, Width: 100 * unit.KHz}}, 0)
	if err != nil {
		panic(err)
	}
	config := sdr.Config{Slot: 20 * time.Millisecond, Layout: layout}
	spectrum := air.New(air.Config{Noise: 1e-9, Path: func(_, _ int, _ unit.Hertz) air.Path { return air.Path{} }})
	tx, rx := sdr.NewTransmitter(config, spectrum.NewDevice(layout.Rate, air.Flaws{})), sdr.NewReceiver(config, spectrum.NewDevice(layout.Rate, air.Flaws{}))

	span := radio.Span{Start: time.Millisecond, Length: 19 * time.Millisecond}
	if err := tx.Transmit(span, radio.Frame{Link: 7, Payload: []byte("hello")}); err != nil {
		panic(err)
	}
	frame, ok, err := rx.Receive(span, 7)
	fmt.Printf("%s %t %v\n", frame.Payload, ok, err)
	// Output: hello true <nil>
}
