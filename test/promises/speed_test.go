//go:build promises && unix

package promises

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
	"time"

	"crnode/test/testenv"
)

// mesh writes a scenario of 40 hosts in a ring, 80 links to their next two neighbours, and 40 bands. It has more load
// than can be carried, so that the throughput tells how good the assignments are.
func mesh(b *testing.B) string {
	rng := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("slot = { duration = \"10ms\", sensing = \"1ms\", packet_bits = 64 }\nscheduler.policy = \"maxweight\"\n")
	for i := range 40 {
		fmt.Fprintf(&text, "[[host]]\nname = \"h%d\"\n[[band]]\nname = \"b%[1]d\"\navailability = %.2f\n", i, 0.3+0.6*rng.Float64())
	}
	for k := range 80 {
		fmt.Fprintf(&text, "[[user]]\nname = \"u%d\"\nfrom = \"h%d\"\nto = \"h%d\"\narrival_rate = %.2f\nsuccess = [", k, k%40, (k+1+k/40)%40, 0.1+0.2*rng.Float64())
		for range 40 {
			fmt.Fprintf(&text, "%.2f,", 0.4+0.6*rng.Float64())
		}
		text.WriteString("]\n")
	}
	return testenv.File(b, "mesh.toml", text.String())
}

func BenchmarkMeshMaxWeightAgainstARelease(b *testing.B) {
	const slots = 4000
	testenv.Must(0, build())
	path := mesh(b)
	sim := func(program binary, slots int) (seconds, throughput float64) {
		start := time.Now()
		out := testenv.Must(exec.Command(string(program), "sim", path, "--json", "--slots", fmt.Sprint(slots)).Output())
		var result struct {
			Users []struct{ Throughput float64 }
		}
		testenv.Must(0, json.Unmarshal(out, &result))
		for _, u := range result.Users {
			throughput += u.Throughput
		}
		return time.Since(start).Seconds(), throughput
	}
	var seconds, throughput [2]float64
	for b.Loop() {
		for side, program := range []binary{newBinary, releaseAt("51bdb88").binary} {
			planning, _ := sim(program, 1)
			seconds[side], throughput[side] = sim(program, slots)
			seconds[side] -= planning
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*seconds[0]/slots, "ours-ms/slot")
	b.ReportMetric(seconds[1]/seconds[0], "times-faster")
	b.ReportMetric(throughput[0]/throughput[1], "times-the-throughput")
}
