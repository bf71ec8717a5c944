//go:build linux

package cli

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// lab is three hosts as network namespaces. The hub has the scheduler, and routes between west and east.
type lab struct {
	t               *testing.T
	hub, west, east string
	scheduler       *process
}

func newLab(t *testing.T) *lab {
	testenv.Tool(t, "ip", "iproute2")
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root")
	}
	t.Parallel()
	prefix := fmt.Sprint("cr-", os.Getpid(), "-", strings.ReplaceAll(t.Name(), "/", "-"))
	l := &lab{t: t, hub: prefix + "-hub", west: prefix + "-west", east: prefix + "-east"}
	for _, host := range []string{l.hub, l.west, l.east} {
		l.must("ip netns add " + host)
		t.Cleanup(func() { l.must("ip netns delete " + host) })
		l.on(host, "ip link set lo up")
	}
	for i, host := range []string{l.west, l.east} {
		l.on(l.hub, fmt.Sprintf("ip link add to%d type veth peer name lab netns %s", i, host))
		l.on(l.hub, fmt.Sprintf("ip address add 10.77.%d.1/24 dev to%[1]d", i), fmt.Sprintf("ip link set to%d up", i))
		l.on(host, fmt.Sprintf("ip address add 10.77.%d.2/24 dev lab", i), "ip link set lab up", fmt.Sprintf("ip route add default via 10.77.%d.1", i))
	}
	l.scheduler = l.start(l.hub, "scheduler", networks.Crowd(t, 1, 2), "--listen", "0.0.0.0:7868", "--set", "slot.duration=20ms")
	l.scheduler.logs("listening")
	return l
}

func (l *lab) must(command string) {
	l.t.Helper()
	if out, err := exec.Command("sh", "-c", command).CombinedOutput(); err != nil {
		l.t.Fatalf("%s: %v: %s", command, err, out)
	}
}

func (l *lab) on(host string, commands ...string) {
	l.t.Helper()
	for _, command := range commands {
		l.must(fmt.Sprintf("ip netns exec %s sh -c '%s'", host, command))
	}
}

func (l *lab) route() { l.on(l.hub, "echo 1 > /proc/sys/net/ipv4/ip_forward") }

func (l *lab) start(host string, args ...string) *process {
	cmd := exec.Command("ip", append([]string{"netns", "exec", host, testenv.Must(os.Executable())}, append(args, "--json")...)...)
	cmd.Env = append(cmd.Environ(), "CR_NODE_TOKEN=the lab's own secret")
	return launch(l.t, cmd)
}

func (l *lab) node(host, role, scheduler string, flags ...string) *process {
	return l.start(host, append([]string{"node", "--name", "u0", "--role", role, "--scheduler", scheduler + ":7868"}, flags...)...)
}

// wantDeliveries waits until the progress line shows ten.
func (l *lab) wantDeliveries() {
	l.scheduler.logs(`slot \d+: [1-9]\d+ delivered`)
	if link := decode[runResult](l.t, l.scheduler.interrupt()).Users[0]; len(link.Warnings) > 0 {
		l.t.Errorf("%+v", link)
	}
}

func TestADeadPathIsNamedAndMayComeBack(t *testing.T) {
	l := newLab(t)
	l.on(l.hub, "echo 0 > /proc/sys/net/ipv4/ip_forward")
	l.node(l.west, "secondary", "10.77.0.1")
	l.node(l.east, "receiver", "10.77.1.1")
	l.scheduler.logs(`UDP path of \\"u0\\" is dead from the secondary to the receiver at 10\.77\.1\.2:\d+.*from the receiver to the secondary at 10\.77\.0\.2`)
	l.route()
	l.scheduler.logs("path works now")
	l.wantDeliveries()
}

func TestANodeOnTheSchedulersHostIsReachedFromAnother(t *testing.T) {
	l := newLab(t)
	l.node(l.hub, "receiver", "127.0.0.1")
	l.node(l.west, "secondary", "10.77.0.1")
	l.wantDeliveries()
}

func TestANodeOnAnotherHostThatOffersLoopback(t *testing.T) {
	l := newLab(t)
	l.route()
	l.node(l.west, "secondary", "10.77.0.1")
	bound := l.node(l.east, "receiver", "10.77.1.1", "--udp", "127.0.0.1:5000")
	l.scheduler.logs(`dead from the secondary to the receiver at 10\.77\.1\.2:5000 \(it offered 127\.0\.0\.1:5000\)`)
	bound.interrupt()
	// A port alone is on loopback only for as long as that will do.
	l.node(l.east, "receiver", "10.77.1.1", "--udp", "5000")
	l.wantDeliveries()
}
