package testenv

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Pluto is Debian's iiod on loopback, over the stand-in for a Pluto's kernel and radio.
type Pluto struct {
	// Host has the port too. Log and Samples are the files in which it tells what aired.
	Host, Log, Samples string

	root   string
	server *exec.Cmd
}

// Plutos returns a function that starts one, until the test ends.
func Plutos(t testing.TB) func(t testing.TB, environment ...string) *Pluto {
	t.Helper()
	program, library := Tool(t, "/usr/sbin/iiod", "iiod"), standIn(t, "g++", "pluto.cpp", "-U_FORTIFY_SOURCE")
	return func(t testing.TB, environment ...string) *Pluto {
		p := &Pluto{Host: FreeAddress(), root: t.TempDir()}
		p.Log, p.Samples = filepath.Join(p.root, "log"), filepath.Join(p.root, "samples")
		_, port, _ := net.SplitHostPort(p.Host)
		p.server = exec.Command(program, "--port", port)
		p.server.Env = append(os.Environ(), "LD_PRELOAD="+library, "STANDIN_ROOT="+p.root, "STANDIN_LOG="+p.Log, "STANDIN_SAMPLES="+p.Samples)
		p.server.Env = append(p.server.Env, environment...)
		if err := p.server.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(p.Unplug)
		AwaitListener(t, p.Host)
		return p
	}
}

// Address is the device's.
func (p *Pluto) Address() string { return "pluto://" + p.Host }

// Unplug ends it.
func (p *Pluto) Unplug() { _, _ = p.server.Process.Kill(), p.server.Wait() }

// Attribute reads one of its files, like iio:device0/in_voltage0_hardwaregain.
func (p *Pluto) Attribute(name string) string {
	return strings.TrimSpace(string(Must(os.ReadFile(filepath.Join(p.root, "sys/bus/iio/devices", name)))))
}

// PlutosOnUSB returns the environment in which the real libiio finds some on USB, by their serials.
func PlutosOnUSB(t testing.TB, bySerial map[string]*Pluto) []string {
	t.Helper()
	Header(t, "iio.h", "libiio-dev")
	list := "STANDIN_PLUTOS="
	for serial, p := range bySerial {
		list += " " + serial + "@ip:" + p.Host
	}
	return []string{"CR_NODE_LIBIIO=" + standIn(t, "gcc", "iioscan.c", "-Wl,--no-as-needed", "-liio"), list}
}
