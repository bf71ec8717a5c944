package radio_test

import (
	"fmt"
	"time"

	"crnode/mac"
	"crnode/radio"
)

// printer is a radio of one's own. Its bands are busy in the even slots.
type printer struct{}

func (printer) Sense(s radio.Span) (busy bool, err error) { return s.Slot%2 == 0, nil }

func (printer) Transmit(s radio.Span, f radio.Frame) error {
	fmt.Printf("slot %d, band %d: %q from %v for %v\n", s.Slot, s.Band, f.Payload, s.Start, s.Length)
	return nil
}

func Example() {
	queue := mac.NewQueue(0, 10)
	queue.Offer(0, []byte("hi"))
	sender := mac.NewSecondary(mac.Timing{Duration: 10 * time.Millisecond, Sensing: time.Millisecond, PacketBits: 16}, queue, printer{}, printer{})
	for _, slot := range []radio.Slot{2, 3} {
		fmt.Println(sender.Step(slot, mac.Grant{Slot: slot, Band: 1}))
	}
	// Output:
	// deferred <nil>
	// slot 3, band 1: "hi" from 1ms for 9ms
	// sent <nil>
}
