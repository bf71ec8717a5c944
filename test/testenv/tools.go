package testenv

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// Tool returns the path of a program from a Debian package.
func Tool(t testing.TB, name, debianPackage string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" (Debian: "+debianPackage+")")
	}
	return path
}

// Header ends a test unless a Debian package's header is installed.
func Header(t testing.TB, name, debianPackage string) {
	t.Helper()
	if _, err := os.Stat(filepath.Join("/usr/include", name)); err != nil || runtime.GOOS != "linux" {
		Missing(t, name+" (Debian: "+debianPackage+")")
	}
}

// Compile builds a file of the repository with gcc or g++, and returns the result's path.
func Compile(t testing.TB, compiler, source string, flags ...string) string {
	t.Helper()
	source = filepath.Join(Root(), source)
	// Reading them makes the test cache depend on the file and its headers.
	for _, path := range append(Must(filepath.Glob(filepath.Join(filepath.Dir(source), "*.hpp"))), source) {
		Must(os.ReadFile(path))
	}
	built := filepath.Join(t.TempDir(), "built.so")
	args := append([]string{"-Wall", "-Werror", "-O2", "-o", built, source}, flags...)
	if out, err := exec.Command(Tool(t, compiler, compiler), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return built
}

// GNURadio returns the command that runs Python with Debian's GNU Radio, which keeps its settings in a folder of the test's.
func GNURadio(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	Tool(t, "grcc", "gnuradio")
	cmd := exec.Command("/usr/bin/python3", args...)
	cmd.Env = append(os.Environ(), "HOME="+t.TempDir())
	return cmd
}

// SciPy runs a script that needs it, with a question on its input and an answer on its output, both in JSON.
func SciPy[Answer, Question any](t testing.TB, script string, q Question) (answer Answer) {
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import scipy").Run() != nil {
			continue
		}
		cmd := exec.CommandContext(t.Context(), python, script)
		cmd.Stdin = bytes.NewReader(Must(json.Marshal(q)))
		if err := json.Unmarshal(Must(cmd.Output()), &answer); err != nil {
			t.Fatal(err)
		}
		return answer
	}
	Missing(t, "python3-scipy")
	return answer
}

// Sabotaged runs the tests of the present folder over a product in which one file has a text replaced.
func Sabotaged(t testing.TB, file, old, replacement string, flags ...string) (output string, err error) {
	path := filepath.Join(Root(), file)
	source := string(Must(os.ReadFile(path)))
	if strings.Count(source, old) != 1 {
		t.Fatalf("%s does not have %q once", file, old)
	}
	overlay := map[string]map[string]string{"Replace": {path: File(t, "changed.go", strings.Replace(source, old, replacement, 1))}}
	args := []string{"test", "-vet=off", "-overlay", File(t, "overlay.json", string(Must(json.Marshal(overlay)))), "."}
	out, err := exec.Command("go", append(args, flags...)...).CombinedOutput()
	return string(out), err
}
