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

// releases are their commits, the oldest first.
var releases = []string{"4712603", "51bdb88"}

// work holds the releases' sources, and all binaries.
var work = testenv.Must(os.MkdirTemp("", "promises"))

func TestMain(m *testing.M) {
	defer func() { _ = os.RemoveAll(work) }()
	testenv.MostlyWaiting(m)
}

// binary is a build of cr-node.
type binary string

var newBinary = binary(filepath.Join(work, "new"))

// release is one's source, and its build.
type release struct {
	commit, source string
	binary         binary
}

func releaseAt(commit string) release {
	return release{commit, filepath.Join(work, commit+"-source"), binary(filepath.Join(work, commit))}
}

var build = sync.OnceValue(func() error {
	script := fmt.Sprintf("go build -o %q ./cmd/cr-node", newBinary)
	for _, commit := range releases {
		r := releaseAt(commit)
		script += fmt.Sprintf(" && mkdir %[1]q && git archive %s | tar -x -C %[1]q && go build -C %[1]q -o %[3]q ./cmd/cr-node",
			r.source, commit, r.binary)
	}
	cmd := exec.Command("sh", "-c", script)
	cmd.Dir = testenv.Root()
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
})

// eachRelease has all binaries built, and runs a test against each release, beside the other tests.
func eachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Helper()
	t.Parallel()
	for _, commit := range releases {
		if exec.Command(testenv.Tool(t, "git", "git"), "-C", testenv.Root(), "cat-file", "-e", commit).Run() != nil {
			testenv.Missing(t, "the commit "+commit+" in the repository's history")
		}
	}
	if err := build(); err != nil {
		t.Fatal(err)
	}
	for _, commit := range releases {
		t.Run(commit, func(t *testing.T) { test(t, releaseAt(commit)) })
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
