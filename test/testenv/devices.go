package testenv

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

func standIn(t testing.TB, compiler, name string, flags ...string) string {
	t.Helper()
	return Compile(t, compiler, "test/testenv/testdata/"+name, append([]string{"-shared", "-fPIC", "-fcx-limited-range"}, flags...)...)
}

// Setenv sets each NAME=VALUE until the test ends.
func Setenv(t testing.TB, settings ...string) {
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
}

// Librtlsdr builds the stand-in for that library.
func Librtlsdr(t testing.TB) string {
	t.Helper()
	Header(t, "rtl-sdr.h", "librtlsdr-dev")
	return standIn(t, "gcc", "librtlsdr.c", "-lm")
}

// StandInDongles puts the stand-in in the place of librtlsdr.
func StandInDongles(t testing.TB) {
	t.Helper()
	t.Setenv("CR_NODE_LIBRTLSDR", Librtlsdr(t))
}

// RealRTLTCP returns a function that starts Debian's rtl_tcp on loopback, for one of the stand-in's dongles,
// and returns its address.
func RealRTLTCP(t testing.TB) func(t testing.TB, serial string, environment ...string) string {
	t.Helper()
	program, library := Tool(t, "rtl_tcp", "rtl-sdr"), Librtlsdr(t)
	return func(t testing.TB, serial string, environment ...string) string {
		address := FreeAddress()
		host, port, _ := net.SplitHostPort(address)
		server := exec.Command(program, "-a", host, "-p", port, "-d", serial)
		server.Env = append(append(os.Environ(), "LD_PRELOAD="+library), environment...)
		if err := server.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _, _ = server.Process.Kill(), server.Wait() })
		AwaitListener(t, address)
		return "rtltcp://" + address
	}
}

// FreeAddress is one on loopback for a program that cannot tell which port it took. A closed connection holds the
// port for a minute: the kernel gives it to nobody else, but a server that sets SO_REUSEADDR can ask for it.
func FreeAddress() string {
	// A process that another test forks meanwhile would keep the listener open until its program has started.
	if runtime.GOOS == "linux" {
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
	}
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	client := Must(net.Dial("tcp", listener.Addr().String()))
	defer func() { _ = client.Close() }()
	// The end that closes first is the one that stays in TIME_WAIT.
	_ = Must(listener.Accept()).Close()
	_, _ = client.Read(make([]byte, 1))
	return listener.Addr().String()
}

// AwaitListener waits until something listens at an address on loopback. It does not connect, which would use
// up a server that takes one client at a time.
func AwaitListener(t testing.TB, address string) {
	t.Helper()
	entry := fmt.Appendf(nil, "0100007F:%04X 00000000:0000 0A", netip.MustParseAddrPort(address).Port())
	for start := time.Now(); !bytes.Contains(Must(os.ReadFile("/proc/net/tcp")), entry); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatal("nothing listens at", address)
		}
	}
}

// modules is the environment in which the real SoapySDR loads only some modules. A process loads them once.
func modules(t testing.TB, paths ...string) []string {
	folder := t.TempDir()
	for _, path := range paths {
		name := filepath.Base(filepath.Dir(path)) + "-" + filepath.Base(path)
		if err := os.Symlink(path, filepath.Join(folder, name)); err != nil {
			t.Fatal(err)
		}
	}
	return []string{"SOAPY_SDR_ROOT=" + t.TempDir(), "SOAPY_SDR_PLUGIN_PATH=" + folder}
}

func ownModule(t testing.TB, name string) string {
	t.Helper()
	Header(t, "SoapySDR/Device.hpp", "libsoapysdr-dev")
	return standIn(t, "g++", name, "-lSoapySDR")
}

func debianModule(t testing.TB, file, debianPackage string) string {
	t.Helper()
	found := Must(filepath.Glob("/usr/lib/*/SoapySDR/modules0.8/" + file))
	if len(found) == 0 {
		Missing(t, file+" (Debian: "+debianPackage+")")
	}
	return found[0]
}

// SoapyAir returns the environment in which testdata/soapyair.cpp is SoapySDR's only module.
func SoapyAir(t testing.TB) []string {
	t.Helper()
	return modules(t, ownModule(t, "soapyair.cpp"))
}

// SoapyDevices returns the environment in which SoapySDR has Debian's modules for HackRF, bladeRF, Airspy and RTL-SDR,
// and our own. The libraries stand in for the vendors', and must be loaded before the modules are.
func SoapyDevices(t testing.TB) (environment, libraries []string) {
	t.Helper()
	Header(t, "libhackrf/hackrf.h", "libhackrf-dev")
	Header(t, "libbladeRF.h", "libbladerf-dev")
	Header(t, "libairspy/airspy.h", "libairspy-dev")
	environment = modules(t,
		debianModule(t, "libairspySupport.so", "soapysdr0.8-module-airspy"),
		debianModule(t, "librtlsdrSupport.so", "soapysdr0.8-module-rtlsdr"),
		debianModule(t, "libHackRFSupport.so", "soapysdr0.8-module-hackrf"),
		debianModule(t, "libbladeRFSupport.so", "soapysdr0.8-module-bladerf"),
		ownModule(t, "soapyhabits.cpp"), ownModule(t, "soapyair.cpp"), ownModule(t, "soapyothers.cpp"))
	for _, library := range []string{"libhackrf.cpp", "libbladerf.cpp", "libairspy.cpp"} {
		libraries = append(libraries, standIn(t, "g++", library))
	}
	return environment, append(libraries, Librtlsdr(t))
}

// Airing is a stretch of signal that left a stand-in's antenna.
type Airing struct {
	// Start and End count from 1970.
	Start, End time.Duration
	// Holes is how long the device had nothing to send between them.
	Holes time.Duration
	// Frequency is the signal's mean. The rest are the device's settings.
	Frequency, Center, Rate, Gain, Filter float64
}

// Airings reads a stand-in's log. The latest is logged when the device is next used, or closed.
func Airings(path string) (all []Airing) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for line := range bytes.Lines(Must(text, err)[:bytes.LastIndexByte(text, '\n')+1]) {
		var a Airing
		Must(0, json.Unmarshal(line, &a))
		all = append(all, a)
	}
	return all
}

// Whole counts the airings that have no hole, and last as long as a burst does.
func Whole(aired []Airing, length time.Duration) (count int) {
	// A burst fades in and out, and a device rounds its first and last samples to zero.
	const fading = 100 * time.Microsecond
	for _, a := range aired {
		if a.Holes == 0 && a.End-a.Start > length-fading {
			count++
		}
	}
	return count
}
