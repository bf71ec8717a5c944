package cli

import (
	"bytes"
	"encoding/binary"
	"net"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"crnode/test/testenv"
)

// Tests with processes go by the wall clock. They wait for what must come, and check what must never.

// asCommand makes the test binary be cr-node.
const asCommand = "CR_NODE_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		Main()
	}
	testenv.MostlyWaiting(m)
}

// processors keeps a browser, which takes all that it can get, apart from tests whose samples must come on time.
var processors sync.RWMutex

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(b)
}

// String is the whole lines so far.
func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return string(s.text.Bytes()[:bytes.LastIndexByte(s.text.Bytes(), '\n')+1])
}

type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr transcript
	ended          chan struct{}
}

func command(args ...string) *exec.Cmd { return exec.Command(testenv.Must(os.Executable()), args...) }

func spawn(t *testing.T, args ...string) *process { return launch(t, command(args...)) }

func launch(t *testing.T, cmd *exec.Cmd) *process {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	p := &process{Cmd: cmd, t: t, ended: make(chan struct{})}
	p.Env, p.Stdout, p.Stderr, p.WaitDelay = append(cmd.Environ(), asCommand+"=1"), &p.stdout, &p.stderr, time.Second
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() { _ = p.Wait(); close(p.ended) }()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() || strings.Contains(p.stderr.String(), "DATA RACE") {
			t.Errorf("%q:\n%.3000s%.3000s", p.Args[1:], p.stderr.String(), p.stdout.String())
		}
	})
	return p
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > 2*time.Minute {
			t.Fatal("waited in vain for", what)
		}
	}
}

func (p *process) over() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// logs waits for a pattern on stderr, and returns its last group.
func (p *process) logs(pattern string) string {
	p.t.Helper()
	var match []string
	eventually(p.t, pattern, func() bool {
		over := p.over()
		match = regexp.MustCompile(pattern).FindStringSubmatch(p.stderr.String())
		return match != nil || over
	})
	if match == nil {
		p.t.Fatal("the process ended without", pattern)
	}
	return match[len(match)-1]
}

func (p *process) end() ran {
	p.t.Helper()
	eventually(p.t, "the process to end", p.over)
	return ran{p.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

func (p *process) kill() { _ = p.Process.Kill(); <-p.ended }

func (p *process) interrupt() ran {
	p.t.Helper()
	_ = p.Process.Signal(os.Interrupt)
	return p.end().want(p.t, exitDone)
}

func startScheduler(t *testing.T, scenario string, flags ...string) (p *process, url string) {
	p = spawn(t, append([]string{"scheduler", scenario, "--json", "--listen", "127.0.0.1:0"}, flags...)...)
	return p, p.logs(`url=(ws\S+)`)
}

func startNode(t *testing.T, url, name, role string, flags ...string) *process {
	return launch(t, nodeProcess(url, name, role, flags...))
}

func nodeProcess(url, name, role string, flags ...string) *exec.Cmd {
	args := append([]string{"node", "--json", "--scheduler", url, "--name", name, "--role", role}, flags...)
	return command(args...)
}

type nodeCounts struct {
	Arrived, Delivered, Queued, Dropped, Sent int
	Missed                                    map[string]int `json:"missed_by_cause"`
}

func (p *process) counts() nodeCounts {
	p.t.Helper()
	return decode[struct{ Nodes []nodeCounts }](p.t, p.interrupt()).Nodes[0]
}

// sink takes numbered datagrams from a link's far end.
type sink struct {
	address string
	mu      sync.Mutex
	numbers []int
}

func numbered(n int) []byte {
	return bytes.Repeat(binary.BigEndian.AppendUint32(nil, uint32(n)), 25)
}

func newSink(t *testing.T) *sink {
	conn := testenv.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	s := &sink{address: conn.LocalAddr().String()}
	var reader sync.WaitGroup
	reader.Go(func() {
		for buffer := make([]byte, 1<<16); ; {
			size, _, err := conn.ReadFrom(buffer)
			if err != nil {
				return
			}
			n := int(binary.BigEndian.Uint32(buffer))
			if !bytes.Equal(buffer[:size], numbered(n)) {
				t.Errorf("a datagram was changed on its way: %x", buffer[:size])
			}
			s.mu.Lock()
			s.numbers = append(s.numbers, n)
			s.mu.Unlock()
		}
	})
	t.Cleanup(func() { _ = conn.Close(); reader.Wait() })
	return s
}

func (s *sink) got() []int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.numbers[:len(s.numbers):len(s.numbers)]
}

func (s *sink) await(t *testing.T, count int) []int {
	t.Helper()
	var numbers []int
	eventually(t, "datagrams to cross the link", func() bool { numbers = s.got(); return len(numbers) >= count })
	return numbers
}

func (s *sink) wantInOrder(t *testing.T, count int) {
	t.Helper()
	for i, n := range s.await(t, count) {
		if i != n {
			t.Fatalf("datagram %d came in place %d", n, i)
		}
	}
}

// carrying are the flags of a secondary that feed can use.
var carrying = []string{"--udp-in", "0", "--max-delay", "10m"}

func (p *process) feed(count int) {
	conn := testenv.Must(net.Dial("udp", p.logs(`taking datagrams" address=(\S+)`)))
	defer func() { _ = conn.Close() }()
	for n := range count {
		// A socket's buffer holds only so many.
		testenv.Must(conn.Write(numbered(n)))
		if n%50 == 49 {
			time.Sleep(50 * time.Millisecond)
		}
	}
}
