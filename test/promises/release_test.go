//go:build promises && unix

package promises

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	"crnode/test/testenv"
)

// release is the last one, which also has version 1 of every format.
const release = "4712603"

// work holds the release's source, and the two binaries.
var work = testenv.Must(os.MkdirTemp("", "promises"))

func TestMain(m *testing.M) {
	defer func() { _ = os.RemoveAll(work) }()
	testenv.MostlyWaiting(m)
}

// binary is a build of cr-node.
type binary string

var (
	oldSource = filepath.Join(work, "source")
	oldBinary = binary(filepath.Join(work, "old"))
	newBinary = binary(filepath.Join(work, "new"))
)

var build = sync.OnceValue(func() error {
	script := fmt.Sprintf("mkdir %[1]q && git archive %s | tar -x -C %[1]q && go build -o %[3]q ./cmd/cr-node && go build -C %[1]q -o %[4]q ./cmd/cr-node",
		oldSource, release, newBinary, oldBinary)
	cmd := exec.Command("sh", "-c", script)
	cmd.Dir = testenv.Root()
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
})

// begin has both binaries built, and lets the test run beside the others.
func begin(t *testing.T) {
	t.Helper()
	t.Parallel()
	if exec.Command(testenv.Tool(t, "git", "git"), "-C", testenv.Root(), "cat-file", "-e", release).Run() != nil {
		testenv.Missing(t, "the commit "+release+" in the repository's history")
	}
	if err := build(); err != nil {
		t.Fatal(err)
	}
}

// run returns the standard output of a command that must succeed.
func (b binary) run(t *testing.T, args ...string) string {
	t.Helper()
	return b.start(t, args...).wait()
}

type process struct {
	*exec.Cmd
	t      *testing.T
	stdout bytes.Buffer
	log    string
}

func (b binary) start(t *testing.T, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), string(b), args...), t: t, log: filepath.Join(t.TempDir(), "log")}
	log := testenv.Must(os.Create(p.log))
	defer func() { _ = log.Close() }()
	p.Stdout, p.Stderr, p.Env = &p.stdout, log, append(p.Environ(), "CR_NODE_TOKEN=")
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *process) logged() string { return string(testenv.Must(os.ReadFile(p.log))) }

// logs waits for a pattern on standard error, and returns its last group.
func (p *process) logs(pattern string) string {
	p.t.Helper()
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(20 * time.Millisecond) {
		if match := regexp.MustCompile(pattern).FindStringSubmatch(p.logged()); match != nil {
			return match[len(match)-1]
		}
	}
	p.t.Fatalf("%q never logs %s: %s", p.Args, pattern, p.logged())
	return ""
}

func (p *process) wait() string {
	p.t.Helper()
	if err := p.Wait(); err != nil {
		p.t.Fatalf("%q: %v: %s", p.Args, err, p.logged())
	}
	return p.stdout.String()
}

func (p *process) stop() string {
	p.t.Helper()
	_ = p.Process.Signal(os.Interrupt)
	return p.wait()
}
