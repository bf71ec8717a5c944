//go:build unix

package cli

import (
	"crypto/x509"
	"encoding/pem"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// link is a scheduler and one link that carries numbered datagrams, about one a slot.
type link struct {
	scenario, url               string
	scheduler, sender, receiver *process
	far                         *sink
}

const linkLoad = 200

func startLink(t *testing.T) *link {
	t.Parallel()
	l := &link{scenario: networks.Crowd(t, 1, 2), far: newSink(t)}
	l.scheduler, l.url = startScheduler(t, l.scenario)
	l.receiver = startNode(t, l.url, "u0", "receiver", "--udp-out", l.far.address)
	l.sender = startNode(t, l.url, "u0", "secondary", carrying...)
	l.sender.feed(linkLoad)
	l.far.await(t, 20)
	return l
}

// wantSilence checks that no more crosses than the grants that were out can carry: eleven slots' worth.
func (l *link) wantSilence(t *testing.T) {
	time.Sleep(50 * time.Millisecond)
	before := l.far.got()
	time.Sleep(1500 * time.Millisecond)
	if after := l.far.got(); len(after) > len(before)+15 || len(after) == linkLoad {
		t.Errorf("%d datagrams had crossed, and then %d", len(before), len(after))
	}
}

func TestNodesOutliveTheirScheduler(t *testing.T) {
	l := startLink(t)
	l.scheduler.kill()
	l.wantSilence(t)
	startScheduler(t, l.scenario, "--listen", strings.TrimSuffix(strings.TrimPrefix(l.url, "ws://"), "/control"))
	l.far.wantInOrder(t, linkLoad)
	if c := l.sender.counts(); c.Dropped > 0 || c.Missed["no_grant"] < 100 {
		t.Errorf("%+v", c)
	}
}

func TestAPausedProcessResumes(t *testing.T) {
	t.Parallel()
	for _, who := range []string{"scheduler", "sender", "receiver"} {
		t.Run(who, func(t *testing.T) {
			l := startLink(t)
			paused := map[string]*process{"scheduler": l.scheduler, "sender": l.sender, "receiver": l.receiver}[who]
			_ = paused.Process.Signal(syscall.SIGSTOP)
			l.wantSilence(t)
			if who == "sender" {
				l.scheduler.logs("left")
			}
			_ = paused.Process.Signal(syscall.SIGCONT)
			l.far.wantInOrder(t, linkLoad)
		})
	}
}

func TestASenderOutlivesItsReceiver(t *testing.T) {
	l := startLink(t)
	l.receiver.kill()
	l.wantSilence(t)
	startNode(t, l.url, "u0", "secondary").end().want(t, exitFailed, "has a secondary already")
	startNode(t, l.url, "u0", "receiver", "--udp-out", l.far.address)
	var got []int
	eventually(t, "the last datagram", func() bool { got = l.far.got(); return slices.Contains(got, linkLoad-1) })
	// The packet in flight at the kill can be delivered twice, and one datagram can be cut in two.
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(got)))); distinct < linkLoad-1 || len(got) > linkLoad+2 {
		t.Errorf("%v", got)
	}
}

func TestShutdownTellsWhatWasQueued(t *testing.T) {
	_, url := startScheduler(t, networks.Crowd(t, 1, 2))
	sender := startNode(t, url, "u0", "secondary", carrying...)
	sender.feed(50)
	sender.logs("joined")
	summary := decode[struct {
		Tunnel struct{ Offered, Packed, Waiting int }
	}](t, sender.interrupt()).Tunnel
	if summary.Offered != 50 || summary.Waiting < 48 || summary.Packed+summary.Waiting != 50 {
		t.Errorf("%+v", summary)
	}
}

func TestTLSAndTheToken(t *testing.T) {
	t.Parallel()
	// This server lends only its certificate for 127.0.0.1.
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	pair := lender.TLS.Certificates[0]
	write := func(kind string, der []byte) string {
		return testenv.File(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	certificate, key := write("CERTIFICATE", pair.Certificate[0]), write("PRIVATE KEY", testenv.Must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey)))
	const secret = "the testbed's own secret"
	token := testenv.File(t, "token", secret)
	cr("scheduler", "two-users", "--listen", "0.0.0.0:0").want(t, exitBadInput, "needs a token")
	scheduler, url := startScheduler(t, "two-users", "--tls-cert", certificate, "--tls-key", key, "--token-file", token)
	startNode(t, url, "s1", "receiver", "--token-file", token).end().want(t, exitFailed, "certificate")
	startNode(t, url, "s1", "receiver", "--tls-ca", certificate).end().want(t, exitBadInput, "token")
	node := startNode(t, url, "s1", "receiver", "--tls-ca", certificate, "--token-file", token)
	node.logs("joined")
	if logs := node.interrupt().stderr + scheduler.interrupt().stderr; !strings.HasPrefix(url, "wss://") || strings.Contains(logs, secret) {
		t.Error(url, logs)
	}
}

func TestIPCrossesTheLinkBetweenNamespaces(t *testing.T) {
	for tool, from := range map[string]string{"ip": "iproute2", "ping": "iputils-ping", "iperf3": "iperf3", "nc.openbsd": "netcat-openbsd"} {
		testenv.Tool(t, tool, from)
	}
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root")
	}
	t.Parallel()
	demo := launch(t, exec.Command(filepath.Join(testenv.Root(), "scripts", "netns-demo"), testenv.Must(os.Executable()))).end().want(t, 0)
	if !strings.Contains(demo.stdout, " 10 received") || !strings.Contains(demo.stdout, "iperf Done") {
		t.Error(demo.stdout)
	}
}
