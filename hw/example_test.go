package hw_test

import (
	"fmt"
	"log"

	"crnode/hw"
	"crnode/radio/iq"
	"crnode/unit"
)

// This needs a dongle, so the tests only compile it.
func ExampleOpenReceiver() {
	device, err := hw.OpenReceiver("rtlsdr://0?gain=20", 2048*unit.KHz, 868*unit.MHz)
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = device.Close() }()
	fmt.Println(iq.ReadFull(device, make([]complex64, 2048)))
}

func ExampleIsDevice() {
	fmt.Println(hw.IsDevice("rtltcp://127.0.0.1:1234"), hw.IsDevice("site.cu8"))
	// Output: true false
}
