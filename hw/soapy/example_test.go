package soapy_test

import (
	"fmt"

	"crnode/hw/soapy"
)

// What this prints depends on the host, so the tests only compile it.
func ExampleList() {
	_, found, err := soapy.List("driver=hackrf")
	if err != nil {
		fmt.Println(err)
	}
	for _, device := range found {
		fmt.Println(device.Label, device.Serial)
	}
}
