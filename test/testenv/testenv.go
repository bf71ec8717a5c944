// Package testenv has the tests' helpers. When something from outside the repository is missing a
// test skips, except under CI=true, where it fails.
package testenv

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

// Capture is the real recording among the shared files.
const Capture = "captures/meters_868.95M_1600k.cu8"

// root is found before any test can change the working folder.
var root = func() string {
	dir := Must(os.Getwd())
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// Root is the top of the repository.
func Root() string { return root }

// Missing ends a test that cannot run here.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Long ends a test that takes too long for every run, unless such tests are asked for. They are found by their names.
func Long(t *testing.T) {
	t.Helper()
	if !strings.HasPrefix(t.Name(), "TestLong") {
		t.Fatal("the name of a long test must begin with TestLong")
	}
	if os.Getenv("CR_NODE_LONG_TESTS") == "" {
		t.Skip("takes long: run it with CR_NODE_LONG_TESTS=1 go test -run TestLong ./...")
	}
}

// Shared returns the path of a file in the folder "shared" beside the repository.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/"+name)
	}
	return path
}

// Reference decodes one of the shared files of independent answers.
func Reference[T any](t testing.TB, name string) (answers T) {
	t.Helper()
	data, err := os.ReadFile(Shared(t, "reference/"+name))
	if err == nil {
		err = json.Unmarshal(data, &answers)
	}
	if err != nil {
		t.Fatal(err)
	}
	return answers
}

// Must returns the value of a call that cannot fail in a sound test.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Near fails the test unless got is within tolerance of want.
func Near[G, W ~float64](t testing.TB, what string, got G, want W, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-float64(want)) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %.2g", what, float64(got), float64(want), tolerance)
	}
}

// File writes a file in the test's own folder, and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// Seeded runs a package's tests with its property tests seeded; -rapid.seed=0 draws new cases.
func Seeded(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "400"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// MostlyWaiting runs a package's tests, whose parallel ones wait for the clock far more than they compute.
// So more of them run at once than there are processors, unless -parallel says otherwise.
func MostlyWaiting(m *testing.M) {
	if err := flag.Set("test.parallel", strconv.Itoa(max(8, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	m.Run()
}
