package rtlsdr_test

import (
	"fmt"

	"crnode/hw/rtlsdr"
)

// What this prints depends on the host, so the tests only compile it.
func ExampleList() {
	_, dongles, err := rtlsdr.List()
	if err != nil {
		fmt.Println(err)
	}
	for _, d := range dongles {
		fmt.Println(d.Index, d.Name, d.Serial)
	}
}
