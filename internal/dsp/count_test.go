package dsp

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

var counted = flag.String("counted", "", "for BenchmarkInstructions: a kernel, whether to use vectors, and how many times to run it")

const countedSamples = 2400

func countedKernels() map[string]func() {
	raw, f := make([]byte, 2*countedSamples), NewFFT(countedSamples)
	return map[string]func(){
		"FromBytes":   func() { FromBytes(f.Input, raw) },
		"ByteMoments": func() { ByteMoments(raw) },
		"Moments":     func() { Moments(f.Input) },
		"FFT":         f.Transform,
	}
}

// BenchmarkInstructions counts those of arm64 under qemu, which can log each one, and cannot time any. It starts
// itself to run a kernel more and less often, and takes the difference.
func BenchmarkInstructions(b *testing.B) {
	var kernel string
	var times int
	if _, err := fmt.Sscan(*counted, &kernel, &useVectors, &times); err == nil {
		for run := countedKernels()[kernel]; times > 0; times-- {
			run()
		}
		os.Exit(0)
	}
	if runtime.GOARCH != "arm64" {
		b.Skip("run it with GOARCH=arm64 and -exec qemu-aarch64")
	}
	code := ownCode()
	count := func(kernel string, vectors bool, times int) (instructions int) {
		log, err := exec.Command("qemu-aarch64", "-singlestep", "-d", "exec,nochain", "-dfilter", code, "-D", "/dev/stdout",
			os.Args[0], "-test.run=^$", "-test.bench=Instructions", "-counted", fmt.Sprint(kernel, " ", vectors, " ", times)).Output()
		if err != nil {
			b.Fatal(err)
		}
		return bytes.Count(log, []byte("\n"))
	}
	for kernel := range countedKernels() {
		b.Run(kernel, func(b *testing.B) {
			idle := count(kernel, false, 0)
			b.ReportMetric(float64(count(kernel, false, 1)-idle)/countedSamples, "go/sample")
			b.ReportMetric(float64(count(kernel, true, 1)-idle)/countedSamples, "neon/sample")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// ownCode is the range of this package's addresses, which leaves out what the runtime does meanwhile.
func ownCode() string {
	inside := func(address uintptr) bool {
		function := runtime.FuncForPC(address)
		if function == nil {
			return false
		}
		// The name at an address may be that of an inlined function.
		return strings.HasPrefix(runtime.FuncForPC(function.Entry()).Name(), "crnode/internal/dsp.")
	}
	const reach = 1 << 20
	middle := reflect.ValueOf(Moments).Pointer()
	var ranges []string
	for address, first := middle-reach, uintptr(0); address < middle+reach; address += 4 {
		if in := inside(address); in && first == 0 {
			first = address
		} else if !in && first != 0 {
			ranges, first = append(ranges, fmt.Sprintf("%#x..%#x", first, address-1)), 0
		}
	}
	return strings.Join(ranges, ",")
}
