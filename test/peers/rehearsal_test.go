package peers

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"testing"
	"time"

	"crnode/internal/network/outcome"
	"crnode/test/testenv"
)

// Twelve hosts in a ring always have a packet, on one band of 200 kHz. They are processes on the simulated air for 30 s.
func BenchmarkRehearsalAgainstAnIdleLoop(b *testing.B) {
	const hosts, slots, slot = 12, 300, 100 * time.Millisecond
	binary := build(b.TempDir())
	for name, devices := range map[string]string{"--radio=iq": "", "--rehearse": "rx = 'rtlsdr://0'\ntx = 'soapy://driver=uhd'\nallow = '868MHz-869MHz'\n"} {
		text := "slot = { duration = '100ms', sensing = '2ms', guard = '40ms', packet_bits = 4096 }\n" +
			"band = [{ name = 'b', frequency = '868.3MHz', bandwidth = '200kHz', availability = 0.8 }]\n"
		for h := range hosts {
			text += fmt.Sprintf("[[host]]\nname = 'h%d'\n%s[[user]]\nname = 'u%[1]d'\nfrom = 'h%[1]d'\nto = 'h%[3]d'\nsaturated = true\nsnr_db = 20\n",
				h, devices, (h+1)%hosts)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				idle := make(chan int, 1)
				go func() { idle <- idleMisses(b, slots, slot) }()
				up := exec.Command(binary, "up", testenv.File(b, "ring.toml", text), name, "--slots", fmt.Sprint(slots), "--json")
				var r outcome.Result
				testenv.Must(0, json.Unmarshal(testenv.Must(up.Output()), &r))
				// Only one link has the band in a slot, so each miss is counted against the slots.
				b.ReportMetric(100*float64(r.Total().MissedSlots)/slots, "ours-%")
				b.ReportMetric(100*float64(<-idle)/slots, "peer-%")
				b.ReportMetric((up.ProcessState.UserTime()+up.ProcessState.SystemTime()).Seconds()/(slots*slot).Seconds(), "cores")
				b.ReportMetric(float64(r.Total().Delivered), "delivered")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
