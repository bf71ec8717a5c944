//go:build promises && unix

package promises

import (
	"encoding/json"
	"strings"
	"testing"
)

// Under each scheduler, the four links have each mixture of old and new ends.
func TestOldAndNewProcessesWorkTogether(t *testing.T) {
	eachRelease(t, func(t *testing.T, old release) {
		var results, summaries [2]string
		builds := [2]binary{old.binary, newBinary}
		for i, build := range builds {
			scheduler := build.start(t, "scheduler", "four-users", "--json", "--listen", "127.0.0.1:0", "--slots", "300", "--set", "slot.duration=20ms")
			url := scheduler.logs(`url=(ws\S+)`)
			var senders, receivers []*process
			for k, name := range []string{"s1", "s2", "s3", "s4"} {
				flags := []string{"node", "--json", "--scheduler", url, "--name", name}
				senders = append(senders, builds[k%2].start(t, flags...))
				receivers = append(receivers, builds[k/2].start(t, append(flags, "--role", "receiver")...))
			}
			results[i] = scheduler.wait()
			type counts struct{ Delivered, Arrived int }
			var result struct{ Users []counts }
			if err := json.Unmarshal([]byte(results[i]), &result); err != nil {
				t.Fatal(err)
			}
			for k, link := range result.Users {
				summaries[k%2] = senders[k].stop()
				var far struct{ Nodes []counts }
				if err := json.Unmarshal([]byte(receivers[k].stop()), &far); err != nil {
					t.Fatal(err)
				}
				if link.Delivered < 20 || link.Delivered < link.Arrived/2 || far.Nodes[0].Delivered < link.Delivered {
					t.Errorf("under the %s scheduler link %d has %+v, and its receiver %+v", build, k, link, far)
				}
			}
			if log := scheduler.logged(); strings.Contains(log, "refused") || strings.Contains(log, "no sense") {
				t.Error(log)
			}
		}
		wantKeys(t, "scheduler", results[0], results[1])
		wantKeys(t, "node", summaries[0], summaries[1])
	})
}
