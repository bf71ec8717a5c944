//go:build linux

package peers

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/test/testenv"
)

// Each job runs as a process at one size and at ten times that, and GNU time reads its peak memory.
func BenchmarkTenTimesAgainstOnce(b *testing.B) {
	dir, timer := b.TempDir(), testenv.Tool(b, "time", "time")
	binary := build(dir)
	for _, job := range []struct {
		name string
		args func(size int) []string
	}{
		{"sim", func(size int) []string { return []string{"sim", "four-users", "--slots", strconv.Itoa(size * 1e6)} }},
		{"sim-iq", func(size int) []string {
			return []string{"sim", "ism-868", "--radio", "iq", "--slots", strconv.Itoa(size * 300)}
		}},
		{"sweep", func(size int) []string {
			loads := "user.s1.arrival_rate=0:0.5:" + strconv.FormatFloat(0.008/float64(size), 'g', -1, 64)
			return []string{"sweep", "two-users", "--vary", loads, "--vary", "seed=1:100:1", "--seeds", "1", "--slots", "10"}
		}},
		{"sense", func(size int) []string {
			file := testenv.Must(os.Create(filepath.Join(dir, "noise_868M_250k.cu8")))
			defer func() { _ = file.Close() }()
			testenv.Must(io.CopyN(file, rand.NewChaCha8([32]byte{}), int64(size)*70e6))
			return []string{"sense", file.Name(), "--tau", "1ms", "--bandwidth", "100kHz"}
		}},
		{"survey", func(size int) []string { return []string{"survey", site(dir, 15*size, 8), "--channels", siteChannels} }},
	} {
		b.Run(job.name, func(b *testing.B) {
			var seconds, peak [2]float64
			for b.Loop() {
				for i, size := range []int{1, 10} {
					measured := filepath.Join(dir, "peak")
					run := exec.Command(timer, append([]string{"-f", "%M", "-o", measured, binary}, job.args(size)...)...)
					if err := run.Run(); err != nil {
						b.Fatal(err)
					}
					seconds[i] = (run.ProcessState.UserTime() + run.ProcessState.SystemTime()).Seconds()
					peak[i] = testenv.Must(strconv.ParseFloat(strings.TrimSpace(string(testenv.Must(os.ReadFile(measured)))), 64)) / 1024
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(seconds[1]/seconds[0], "times-the-time")
			b.ReportMetric(peak[0], "MiB-once")
			b.ReportMetric(peak[1], "MiB-tenfold")
		})
	}
}

func build(dir string) string {
	binary := filepath.Join(dir, "cr-node")
	testenv.Must(exec.Command("go", "build", "-o", binary, "crnode/cmd/cr-node").Output())
	return binary
}

const siteChannels = "867.04MHz:868.96MHz:30kHz"

// site writes a dongle's recording of 64 channels. One in every few has a carrier 10 dB over its noise, a quarter of the time.
func site(dir string, seconds, every int) string {
	const rate, burst, noise = 2_400_000, 48_000, 2e-3
	rng, second, ones := rand.New(rand.NewPCG(1, 1)), make([]complex64, rate), slices.Repeat([]complex64{1}, burst)
	dsp.AddNoise(second, noise, rng)
	for part := range slices.Chunk(second, burst) {
		for channel := 0; channel < 64; channel += every {
			if rng.IntN(4) == 0 {
				dsp.MixAdd(part, ones, complex(math.Sqrt(10*noise/80), 0), (float64(channel)-31.5)/80)
			}
		}
	}
	file, bytes := testenv.Must(os.Create(filepath.Join(dir, "site_868M_2400k.cu8"))), testenv.Must(iq.ParseFormat("cu8")).Append(nil, second)
	defer func() { _ = file.Close() }()
	for range seconds {
		testenv.Must(file.Write(bytes))
	}
	return file.Name()
}

// The two take five turns at 30 s of samples, and each side's best counts.
func BenchmarkSurveyAgainstSense(b *testing.B) {
	dir := b.TempDir()
	binary := build(dir)
	for _, every := range []int{8, 1} {
		b.Run(fmt.Sprintf("%d-in-use", 64/every), func(b *testing.B) {
			path, best := site(dir, 30, every), [2]float64{math.Inf(1), math.Inf(1)}
			for turn := range 10 {
				args := [][]string{{"sense", path, "--tau", "1ms", "--frequency", "868.255MHz", "--bandwidth", "30kHz"}, {"survey", path, "--channels", siteChannels}}
				start := time.Now()
				testenv.Must(exec.Command(binary, args[turn%2]...).Output())
				best[turn%2] = min(best[turn%2], time.Since(start).Seconds())
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(best[0], "s-sense")
			b.ReportMetric(best[1], "s-survey")
			b.ReportMetric(best[1]/best[0], "times-as-long")
		})
	}
}
