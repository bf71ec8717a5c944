package cli

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/test/testenv"
)

// The relay's name would make a file, if it ever reached a shell.
const lineOfThree = `
slot = { duration = "8ms", sensing = "100us", packet_bits = 24320 }
band = [{ name = "b1", availability = 0.95 }, { name = "b2", availability = 0.7 }]
host = [
  { name = "west", ssh = "root@10.77.0.1", address = "10.78.0.1/24" },
  { name = "../x'; touch $XDG_CACHE_HOME/ran", ssh = "ssh://10.77.0.2:22", address = "10.78.0.2/24" },
  { name = "east", ssh = "10.77.0.3", address = "10.79.0.3/32" },
]
user = [
  { name = "e1", from = "west", to = "../x'; touch $XDG_CACHE_HOME/ran", success = 0.95 },
  { name = "e2", from = "../x'; touch $XDG_CACHE_HOME/ran", to = "east", success = 0.95 },
  { name = "w1", from = "east", to = "../x'; touch $XDG_CACHE_HOME/ran", success = 0.95 },
  { name = "w2", from = "../x'; touch $XDG_CACHE_HOME/ran", to = "west", success = 0.95 },
]
flow = [{ from = "west", to = "east", arrival_rate = 0.25 }, { from = "east", to = "west", arrival_rate = 0.125 }]
`

const desk, west, relay, east, eastAddress = 0, 1, 2, 3, "10.79.0.3"

// campus is network namespaces on one bridge: a desk, and three hosts that each run Debian's sshd.
type campus struct {
	t   *testing.T
	dir string
}

func (l *campus) namespace(n int) string { return fmt.Sprintf("cr-lab-%d-%d", os.Getpid(), n) }

func (l *campus) command(n int, args ...string) *exec.Cmd {
	return exec.Command("ip", append([]string{"netns", "exec", l.namespace(n)}, args...)...)
}

func (l *campus) do(cmd *exec.Cmd) string {
	l.t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		l.t.Fatalf("%q: %v: %s", cmd.Args, err, out)
	}
	return string(out)
}

func (l *campus) ip(n int, format string, args ...any) {
	l.t.Helper()
	l.do(l.command(n, strings.Fields("ip "+fmt.Sprintf(format, args...))...))
}

func newCampus(t *testing.T) *campus {
	for tool, from := range map[string]string{
		"ip": "iproute2", "ping": "iputils-ping", "iperf3": "iperf3", "mgen": "mgen", "ssh": "openssh-client", "/usr/sbin/sshd": "openssh-server",
	} {
		testenv.Tool(t, tool, from)
	}
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root")
	}
	l := &campus{t: t, dir: t.TempDir()}
	key := filepath.Join(l.dir, "key")
	l.do(exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key))
	testenv.Must(0, os.MkdirAll("/run/sshd", 0o755))
	for n := range 4 {
		l.do(exec.Command("ip", "netns", "add", l.namespace(n)))
		t.Cleanup(func() { l.do(exec.Command("ip", "netns", "delete", l.namespace(n))) })
		l.ip(n, "link set lo up")
		if n == desk {
			l.ip(n, "link add lab up type bridge")
			l.ip(n, "address add 10.77.0.100/24 dev lab")
			continue
		}
		l.ip(desk, "link add port%d up master lab type veth peer name lab netns %s", n, l.namespace(n))
		l.ip(n, "address add 10.77.0.%d/24 dev lab", n)
		l.ip(n, "link set lab up")
		daemon := launch(t, l.command(n, "/usr/sbin/sshd", "-D", "-e", "-f", testenv.File(t, "sshd", fmt.Sprintf(
			"ListenAddress 10.77.0.%d\nHostKey %s\nAuthorizedKeysFile %[2]s.pub\nStrictModes no\nPidFile none\nSetEnv %s=1 XDG_CACHE_HOME=%s/cache%[1]d\n",
			n, key, asCommand, l.dir))))
		daemon.logs("listening")
	}
	return l
}

func (l *campus) up(flags ...string) *process {
	return l.upWith(lineOfThree, "LogLevel error", flags...)
}

// upWith puts some lines before the rest of ssh's configuration.
func (l *campus) upWith(scenario, config string, flags ...string) *process {
	config += fmt.Sprintf("\nHost *\nIdentityFile %s/key\nUserKnownHostsFile %[1]s/known\nStrictHostKeyChecking accept-new\n", l.dir)
	args := []string{testenv.Must(os.Executable()), "up", testenv.File(l.t, "line.toml", scenario), "--ssh-config", testenv.File(l.t, "ssh", config)}
	return launch(l.t, l.command(desk, append(args, flags...)...))
}

// programs counts the processes of a namespace, but for sshd's own.
func (l *campus) programs(n int) (count int) {
	for id := range strings.FieldsSeq(l.do(exec.Command("ip", "netns", "pids", l.namespace(n)))) {
		if name, _ := os.ReadFile("/proc/" + id + "/comm"); !strings.HasPrefix(string(name), "sshd") && alive(testenv.Must(strconv.Atoi(id))) {
			count++
		}
	}
	return count
}

func (l *campus) awaitNothingRunning() {
	l.t.Helper()
	for n := range 4 {
		eventually(l.t, "a namespace to be empty", func() bool { return l.programs(n) == 0 })
	}
}

func (l *campus) awaitTheMesh() {
	l.t.Helper()
	eventually(l.t, "a ping over two hops", func() bool {
		out, _ := l.command(west, "ping", "-c", "1", "-W", "1", eastAddress).Output()
		return strings.Contains(string(out), "ttl=63")
	})
}

// roundTrip is the mean of some pings in milliseconds, with a type of service.
func (l *campus) roundTrip(service string) float64 {
	out := l.do(l.command(west, "ping", "-q", "-c", "100", "-i", "0.13", "-Q", service, eastAddress))
	return testenv.Must(strconv.ParseFloat(regexp.MustCompile(`= [\d.]+/([\d.]+)/`).FindStringSubmatch(out)[1], 64))
}

func (l *campus) awaitPort(protocol, number string) {
	eventually(l.t, "a server", func() bool { return l.do(l.command(east, "ss", "-Hln", protocol, "sport = "+number)) != "" })
}

// bulk runs iperf3, and returns its bits a second and the round trip of marked pings meanwhile.
func (l *campus) bulk() (rate, marked float64) {
	client := l.startTCP(30)
	l.do(l.command(west, "ping", "-q", "-c", "3", "-Q", "0xb8", eastAddress))
	marked = l.roundTrip("0xb8")
	l.t.Logf("a ping that is not marked takes %.0f ms", l.roundTrip("0"))
	return l.endTCP(client).End.Received.Rate, marked
}

// stream has mgen send so many bits a second, and returns how many arrive.
func (l *campus) stream(rate float64) float64 {
	const size, seconds = 1472, 20
	log := filepath.Join(l.dir, "mgen.log")
	sink := launch(l.t, l.command(east, "mgen", "flush", "event", "listen udp 5000", "output", log))
	l.awaitPort("-u", "5000")
	script := fmt.Sprintf("0 ON 1 UDP DST %s/5000 PERIODIC [%.2f %d]\n%d OFF 1\n", eastAddress, rate/8/size, size, seconds)
	l.do(l.command(west, "timeout", "60", "mgen", "input", testenv.File(l.t, "script", script)))
	// What was still on its way is ahead of this.
	l.awaitTheMesh()
	sink.kill()
	return float64(strings.Count(string(testenv.Must(os.ReadFile(log))), " RECV ")) * size * 8 / seconds
}

func TestLongIPCrossesTwoHopsOfHostsStartedThroughSSH(t *testing.T) {
	testenv.Long(t)
	l := newCampus(t)
	planned := float64(decode[analysis.Report](t, cr("plan", testenv.File(t, "line.toml", lineOfThree), "--json")).Flows[0].Rate)
	dir := filepath.Join(l.dir, "run")
	up := l.up("--out", dir)
	l.awaitTheMesh()
	idle := l.roundTrip("0xb8")
	tcp, marked := l.bulk()
	udp := l.stream(0.97 * planned)
	t.Logf("of the plan's %.0f bit/s, iperf3 has %.3f and mgen %.3f; a marked ping takes %.0f ms, and %.0f when idle", planned, tcp/planned, udp/planned, marked, idle)
	if min(tcp, udp) < 0.85*planned || marked > 2*idle {
		t.Error("that is not enough")
	}
	logs := up.interrupt().stderr
	l.awaitNothingRunning()
	folders := testenv.Must(filepath.Glob(filepath.Join(dir, "hosts", "*", "summary.json")))
	if ran, _ := filepath.Glob(filepath.Join(l.dir, "cache*", "ran")); len(ran) > 0 || len(folders) != 3 || strings.Count(logs, "copying the program") != 3 {
		t.Error(ran, folders)
	}
}

func TestLongNothingOutlivesABrokenConnectionOrAKilledUp(t *testing.T) {
	testenv.Long(t)
	l := newCampus(t)
	l.up("--set", "host.east.ssh=nobody@10.77.0.3").end().want(t, exitFailed, `host "east"`, "Permission denied")
	l.up("--set", "host.east.address=10.77.0.9/24").end().want(t, exitFailed, `host "east"`, "has 10.77.0.3 already")
	l.awaitNothingRunning()

	up := l.up()
	l.awaitTheMesh()
	l.ip(desk, "link set port%d down", relay)
	eventually(t, "the host that is cut off to end", func() bool { return l.programs(relay) == 0 })
	l.ip(desk, "link set port%d up", relay)
	l.awaitTheMesh()
	up.kill()
	l.awaitNothingRunning()
	if logs := up.stderr.String(); strings.Contains(logs, "copying") || !strings.Contains(logs, "started again") {
		t.Error(logs)
	}
}
