//go:build linux

package peers

import (
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"crnode/test/testenv"
)

// Each job runs as a process at one size and at ten times that, and GNU time reads its peak memory.
func BenchmarkTenTimesAgainstOnce(b *testing.B) {
	dir, timer := b.TempDir(), testenv.Tool(b, "time", "time")
	binary := filepath.Join(dir, "cr-node")
	testenv.Must(exec.Command("go", "build", "-o", binary, "crnode/cmd/cr-node").Output())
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
