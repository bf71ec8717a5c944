//go:build linux

package library

import (
	"runtime"
	"testing"

	"crnode/test/testenv"
)

// On 32-bit ARM a double travels in a register of its own, and a 64-bit integer on an even place of the stack.
func TestCallsOfSoapySDRsShapesArrive(t *testing.T) {
	compiler := "gcc"
	if runtime.GOARCH == "arm" {
		compiler = "arm-linux-gnueabihf-gcc"
	}
	c, _, err := Load[struct {
		Tune  func(d uintptr, way int32, channel uintptr, hertz float64, args *int32) float64                `c:"tune"`
		Write func(d, s uintptr, buffers *int32, count uintptr, flags *int32, ns int64, timeoutUs int) int64 `c:"write_at"`
	}]("", []string{testenv.Compile(t, compiler, "hw/internal/library/testdata/shapes.c", "-shared", "-fPIC")}, "")
	if err != nil {
		t.Fatal(err)
	}
	if got := c.Tune(1, 20, 300, 868.1e6, new(int32(4000))); got != 868104321 {
		t.Errorf("the sum is %v", got)
	}
	if got := c.Write(1, 20, new(int32(300)), 4000, new(int32(50000)), 1<<40, -600000); got != 1<<40+54321-600000 {
		t.Errorf("the sum is %v", got)
	}
}
