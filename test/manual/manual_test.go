//go:build unix

package manual

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"crnode/test/testenv"
)

func TestMain(m *testing.M) { testenv.MostlyWaiting(m) }

var fenced = regexp.MustCompile("(?ms)^```(\\w+) ?(\\S*)\n(.*?)^```$")

var redraw = flag.Bool("redraw", false, "replace the figures that the pages' commands draw")

func pages(patterns ...string) (paths []string) {
	for _, pattern := range patterns {
		paths = append(paths, testenv.Must(fs.Glob(os.DirFS(testenv.Root()), pattern))...)
	}
	return paths
}

func read(page string) string {
	return string(testenv.Must(os.ReadFile(filepath.Join(testenv.Root(), page))))
}

// freePorts returns the first of four in a row, from a port on.
func freePorts(first int) int {
	for port := first; port < first+4; port++ {
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err != nil || l.Close() != nil {
			first = port + 1
		}
	}
	return first
}

// shell runs a script in a folder, and ends all that it started.
func shell(t *testing.T, dir, bin, script string) string {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	log := testenv.Must(os.Create(filepath.Join(t.TempDir(), "log")))
	defer func() { _ = log.Close() }()
	cmd := exec.CommandContext(ctx, testenv.Tool(t, "bash", "bash"), "-euo", "pipefail", "-c", script)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = dir, log, log, &syscall.SysProcAttr{Setpgid: true}
	cmd.Env = append(cmd.Environ(), "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"), "CR_NODE_TOKEN=")
	err := cmd.Run()
	if cmd.Process != nil {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
	}
	out := string(testenv.Must(os.ReadFile(log.Name())))
	if err != nil {
		t.Fatalf("%v:\n%s", err, out[max(0, len(out)-3000):])
	}
	return out
}

// clone copies the sources. Reading them also makes the test cache depend on them.
func clone(t *testing.T) string {
	dir, root := t.TempDir(), os.DirFS(testenv.Root())
	for _, entry := range testenv.Must(fs.ReadDir(root, ".")) {
		var err error
		if name := entry.Name(); entry.IsDir() && name != ".git" && name != "dist" && name != "python" {
			err = os.CopyFS(filepath.Join(dir, name), testenv.Must(fs.Sub(root, name)))
		} else if strings.HasPrefix(name, "go.") || strings.HasSuffix(name, ".go") {
			err = os.WriteFile(filepath.Join(dir, name), []byte(read(name)), 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// lesson is a page's commands, and what they should give.
type lesson struct {
	script, quoted string
	// figures are those that the commands draw. They lie in a folder of docs/figures that is named after the page.
	figures []string
}

func readLesson(page string, standIns *strings.Replacer) lesson {
	text := read(page)
	// This test is a part of `go test` already.
	l := lesson{script: `go() { [[ $1 == test ]] || command go "$@"; }` + "\n"}
	for _, block := range fenced.FindAllStringSubmatch(text, -1) {
		switch language, name, body := block[1], block[2], block[3]; {
		case language == "output":
			l.quoted += body
		case name == "" && language == "sh":
			l.script += standIns.Replace(body)
		case name != "" && name != "manual":
			l.script += fmt.Sprintf("mkdir -p $(dirname %[1]s)\ncat > %[1]s <<'END'\n%[2]sEND\n", name, body)
		}
	}
	folder := "figures/" + strings.TrimSuffix(path.Base(page), ".md") + "/"
	for _, link := range regexp.MustCompile(folder+`([^)]+)\)`).FindAllStringSubmatch(text, -1) {
		l.figures = append(l.figures, "docs/"+folder+link[1])
	}
	return l
}

func (l lesson) checkOutput(t *testing.T, out string) {
	out = regexp.MustCompile(`[ \t]+`).ReplaceAllString(out, " ")
	for line := range strings.Lines(l.quoted) {
		pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.Join(strings.Fields(line), " ")), "…", ".*")
		if !regexp.MustCompile("(?m)^" + pattern + " ?$").MatchString(out) {
			t.Errorf("nothing printed %q", line)
		}
	}
	if t.Failed() {
		t.Log(out)
	}
}

// checkFigures holds the page's charts to those that were drawn into a folder. A spectrogram's image depends on the
// processor's rounding, so that need only be there.
func (l lesson) checkFigures(t *testing.T, folder string) {
	for _, figure := range l.figures {
		drawn, kept := testenv.Must(os.ReadFile(filepath.Join(folder, path.Base(figure)))), filepath.Join(testenv.Root(), figure)
		if *redraw {
			testenv.Must(0, errors.Join(os.MkdirAll(filepath.Dir(kept), 0o777), os.WriteFile(kept, drawn, 0o666)))
		}
		if shown := read(figure); shown != string(drawn) && !strings.Contains(shown, "<image") {
			t.Errorf("%s is not what the page's commands draw; -redraw replaces it", figure)
		}
	}
}

func TestLongTheCommandsWorkAndGiveWhatIsShown(t *testing.T) {
	testenv.Long(t)
	sources, installed := clone(t), t.TempDir()
	shell(t, sources, installed, "go install ./cmd/cr-node")
	var building sync.Mutex
	// These lie below the ports that the system hands out.
	port := 20000 + os.Getpid()%100*100
	for _, page := range pages("README.md", "docs/*.md") {
		port = freePorts(port + 4)
		l := readLesson(page, strings.NewReplacer(
			"--slots 0 ", "--slots 20 ", "--http 8080", "--http 0", ":1234", fmt.Sprint(":", port), ":7868", fmt.Sprint(":", port+3)))
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			if strings.Contains(l.script, "python3") {
				testenv.Tool(t, "python3", "python3")
			}
			dir, drawn := t.TempDir(), t.TempDir()
			// Pages that build take turns at the one copy, which is compiled already.
			if strings.Contains(l.script, " ./cmd/cr-node") || strings.Contains(l.script, "go mod") {
				building.Lock()
				defer building.Unlock()
				dir = sources
			}
			for _, figure := range l.figures {
				l.script += fmt.Sprintf("cp %s %q\n", path.Base(figure), drawn)
			}
			l.checkOutput(t, shell(t, dir, installed, l.script))
			l.checkFigures(t, drawn)
		})
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, page := range pages("README.md", "docs/*.md", "docs/labs/*.md", "instructor/*.md") {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(read(page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			text, err := os.ReadFile(filepath.Join(testenv.Root(), target))
			heading := regexp.MustCompile(`(?im)^#+ ` + strings.ReplaceAll(regexp.QuoteMeta(link[2]), "-", `,?[- ]`) + `$`)
			plain := strings.NewReplacer("`", "", "[", "", "]", "", "'", "").Replace(string(text))
			if err != nil || (link[2] != "" && !heading.MatchString(plain)) {
				t.Errorf("%s links to %s#%s", page, target, link[2])
			}
		}
	}
}
