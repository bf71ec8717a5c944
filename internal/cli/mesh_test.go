package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/test/testenv"
)

// meshOf has the campus's west and east, with slots of 10 ms and a link each way between some pairs of hosts.
func meshOf(more, flows string, pairs ...string) string {
	text := `slot = { duration = "10ms", sensing = "100us", packet_bits = 24320 }
band = [{ name = "b1", availability = 0.95 }, { name = "b2", availability = 0.7 }]
host = [
  { name = "west", ssh = "10.77.0.1", address = "10.78.0.1/24" },
  { name = "relay", ssh = "10.77.0.2" },
  { name = "east", ssh = "10.77.0.3", address = "10.79.0.3/32", subnets = "192.168.5.0/24" },` + more + "\n]\nflow = [" + flows + "]\n"
	for _, pair := range pairs {
		a, b, _ := strings.Cut(pair, " ")
		const link = "[[user]]\nname = \"%s-%s\"\nfrom = %[1]q\nto = %[2]q\nsuccess = 0.95\n"
		text += fmt.Sprintf(link, a, b) + fmt.Sprintf(link, b, a)
	}
	return text
}

const bothWays = `{ name = "bulk", from = "west", to = "east", arrival_rate = 0.25 }, { from = "east", to = "west", arrival_rate = 0.1 },`

func (l *campus) startTCP(seconds int) *process {
	launch(l.t, l.command(east, "iperf3", "--server", "--one-off", "--bind", eastAddress))
	l.awaitPort("-t", "5201")
	return launch(l.t, l.command(west, "iperf3", "--client", eastAddress, "--time", fmt.Sprint(seconds), "--omit", "3", "--json"))
}

// iperfResult is what iperf3 says of a transfer.
type iperfResult struct {
	End struct {
		Received struct {
			Rate float64 `json:"bits_per_second"`
		} `json:"sum_received"`
	}
}

func (l *campus) endTCP(client *process) (result iperfResult) {
	testenv.Must(0, json.Unmarshal([]byte(client.end().want(l.t, 0).stdout), &result))
	return result
}

// The relay's sshd goes with it, so that `up` cannot start it again. The other way leads through a host on the desk.
func TestLongTrafficLeavesAKilledRelay(t *testing.T) {
	testenv.Long(t)
	for _, settings := range [][]string{nil, {"--set", "scheduler.routing=optimal", "--set", "scheduler.policy=maxweight"}} {
		t.Run(fmt.Sprint(settings), func(t *testing.T) {
			l := newCampus(t)
			scenario := meshOf(`{ name = "spare" }`, bothWays, "west relay", "relay east", "west spare", "spare east")
			up := l.upWith(scenario, "LogLevel error", append(settings, "--json")...)
			l.awaitTheMesh()
			client := l.startTCP(10)
			ping := launch(t, l.command(west, "ping", "-D", "-i", "0.05", "-c", "200", "-W", "1", eastAddress))
			eventually(t, "some pings", func() bool { return strings.Contains(ping.stdout.String(), "icmp_seq=60 ") })
			for id := range strings.FieldsSeq(l.do(exec.Command("ip", "netns", "pids", l.namespace(relay)))) {
				_ = testenv.Must(os.FindProcess(testenv.Must(strconv.Atoi(id)))).Kill()
			}
			var last, silence float64
			replies := regexp.MustCompile(`\[([\d.]+)\] \d+ bytes`).FindAllStringSubmatch(ping.end().stdout, -1)
			for i, reply := range replies {
				at := testenv.Must(strconv.ParseFloat(reply[1], 64))
				if i > 0 {
					silence = max(silence, at-last)
				}
				last = at
			}
			tcp := l.endTCP(client)
			t.Logf("%d of 200 pings are answered, with a silence of %.2f s; TCP has %.0f bit/s", len(replies), silence, tcp.End.Received.Rate)
			if silence > 2 || len(replies) < 150 || tcp.End.Received.Rate < 0.2*24320/0.01 {
				t.Error("that is not enough")
			}
			result := decode[outcome.Result](t, up.interrupt())
			if result.Users[0].Delivered == 0 || len(result.Hosts[1].Outages) != 1 || result.Flows[0].UnroutedSlots > 0 {
				t.Errorf("%+v", result)
			}
		})
	}
}

// mgenDelays are those in a receiver's log, in order of size. All namespaces have one clock.
func mgenDelays(log string) (delays []float64, jitter float64) {
	for _, line := range regexp.MustCompile(`(?m)^(\S+) RECV .* sent>(\S+)`).FindAllStringSubmatch(log, -1) {
		at := func(text string) time.Time { return testenv.Must(time.Parse("15:04:05.000000", text)) }
		delay := math.Mod(at(line[1]).Sub(at(line[2])).Seconds()+86400, 86400)
		if len(delays) > 0 {
			jitter += math.Abs(delay - delays[len(delays)-1])
		}
		delays = append(delays, delay)
	}
	slices.Sort(delays)
	return delays, jitter / float64(len(delays)-1)
}

func TestLongVoiceKeepsItsDeadlineBesideTCP(t *testing.T) {
	testenv.Long(t)
	const messages, size = 1000, 172
	l := newCampus(t)
	script := testenv.File(t, "voice.mgn", fmt.Sprintf("0 ON 1 UDP DST %s/5000 PERIODIC [50 %d] COUNT %d\n21 OFF 1\n", eastAddress, size, messages))
	voice := fmt.Sprintf(`{ name = "voice", from = "west", to = "east", trace = %q, deadline = "200ms" }`, script)
	scenario := meshOf("", bothWays+voice, "west relay", "relay east")
	left := float64(decode[analysis.Report](t, cr("plan", testenv.File(t, "line.toml", scenario), "--json")).Flows[0].Rate)
	up, log := l.upWith(scenario, "LogLevel error", "--json"), filepath.Join(l.dir, "mgen.log")
	l.awaitTheMesh()
	sink := launch(t, l.command(east, "mgen", "flush", "event", "listen udp 5000", "output", log))
	l.awaitPort("-u", "5000")
	client := l.startTCP(20)
	l.do(l.command(west, "timeout", "60", "mgen", "input", script))
	tcp := l.endTCP(client).End.Received.Rate
	sink.kill()

	f := decode[outcome.Result](t, up.interrupt()).Flows[2]
	delays, jitter := mgenDelays(string(testenv.Must(os.ReadFile(log))))
	onTime, _ := slices.BinarySearch(delays, 0.2)
	t.Logf("%d of %d are on time, and TCP has %.3f of what is left: %+v", onTime, messages, tcp/left, f)
	if onTime < 0.99*messages || tcp < 0.8*left || f.Arrived != messages || f.Delivered != int64(len(delays)) {
		t.Error("that is not enough")
	}
	var sum float64
	for _, delay := range delays {
		sum += delay
	}
	// The kernels and mgen itself add a little.
	testenv.Near(t, "the mean", float64(f.Delay.Mean), sum/float64(len(delays)), 0.002)
	testenv.Near(t, "the median", float64(f.Delay.P50), delays[len(delays)/2], 0.002)
	testenv.Near(t, "the 95th percentile", float64(f.Delay.P95), delays[len(delays)*95/100], 0.004)
	testenv.Near(t, "the jitter", float64(f.Jitter), jitter, 0.002)
}

func TestLongSubnetsBroadcastsAndMulticastsCrossTheMesh(t *testing.T) {
	testenv.Long(t)
	l := newCampus(t)
	// The desk stands behind the east host, on a cable of its own.
	l.ip(east, "link add back up type veth peer name back netns %s", l.namespace(desk))
	l.ip(east, "address add 192.168.5.1/24 dev back")
	l.ip(desk, "address add 192.168.5.2/24 dev back")
	l.ip(desk, "link set back up")
	l.ip(desk, "route add 10.78.0.0/24 via 192.168.5.1")
	l.do(l.command(east, "sh", "-c", "echo 1 >/proc/sys/net/ipv4/ip_forward"))
	// Without flows the links are served all the same.
	up := l.upWith(meshOf("", "", "west relay", "relay east"), "LogLevel error", "--set", "host.east.address=10.78.0.3/24", "--json")
	eventually(t, "a ping of the subnet", func() bool { return l.command(west, "ping", "-c", "1", "-W", "1", "192.168.5.2").Run() == nil })

	log := filepath.Join(l.dir, "mgen.log")
	sink := launch(t, l.command(east, "mgen", "flush", "event", "listen udp 5000", "event", "join 239.1.2.3 port 5000", "output", log))
	l.awaitPort("-u", "5000")
	const script = "0.5 ON 1 UDP DST 239.1.2.3/5000 PERIODIC [10 64] COUNT 5\n0.5 ON 2 UDP DST 10.78.0.255/5000 PERIODIC [10 64] COUNT 5 BROADCAST on\n" +
		"0.5 ON 3 UDP DST 10.78.0.99/5000 PERIODIC [10 64] COUNT 5\n2 OFF 1\n2 OFF 2\n2 OFF 3\n"
	l.do(l.command(west, "timeout", "60", "mgen", "input", testenv.File(t, "script", script)))
	for _, to := range []string{"239.1.2.3", "10.78.0.255"} {
		eventually(t, "five for "+to, func() bool { return strings.Count(string(testenv.Must(os.ReadFile(log))), "dst>"+to) == 5 })
	}
	sink.kill()
	end := up.interrupt()
	if flows := decode[outcome.Result](t, end).Flows; !strings.Contains(end.stderr, "10.78.0.99") || flows[0].Name != "ip:west-east" {
		t.Error(flows, end.stderr)
	}
}
