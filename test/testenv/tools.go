package testenv

import (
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
	// Reading it makes the test cache depend on it.
	Must(os.ReadFile(source))
	built := filepath.Join(t.TempDir(), "built.so")
	args := append([]string{"-Wall", "-Werror", "-O2", "-o", built, source}, flags...)
	if out, err := exec.Command(Tool(t, compiler, compiler), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return built
}

// StandInDongles puts testdata/librtlsdr.c in the place of librtlsdr.
func StandInDongles(t testing.TB) {
	t.Helper()
	Header(t, "rtl-sdr.h", "librtlsdr-dev")
	t.Setenv("CR_NODE_LIBRTLSDR", Compile(t, "gcc", "test/testenv/testdata/librtlsdr.c", "-shared", "-fPIC", "-lm"))
}

// SoapyAir makes testdata/soapyair.cpp the only module that the real SoapySDR loads. A process loads its
// modules once.
func SoapyAir(t testing.TB) {
	t.Helper()
	for _, setting := range SoapyAirFor(t) {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
}

// SoapyAirFor returns the environment that does the same for another process.
func SoapyAirFor(t testing.TB) []string {
	t.Helper()
	Header(t, "SoapySDR/Device.hpp", "libsoapysdr-dev")
	module := Compile(t, "g++", "test/testenv/testdata/soapyair.cpp", "-shared", "-fPIC", "-lSoapySDR")
	return []string{"SOAPY_SDR_ROOT=" + t.TempDir(), "SOAPY_SDR_PLUGIN_PATH=" + filepath.Dir(module)}
}
