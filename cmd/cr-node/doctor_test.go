package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"crnode/internal/host/rig"
	"crnode/test/testenv"
)

func TestDoctorListsLibrariesAndDevices(t *testing.T) {
	testenv.StandInDongles(t)
	testenv.SoapyAir(t)
	out := spawn(t, "doctor").end().want(t, exitDone).stdout
	for _, want := range []string{`rtlsdr://1: Stand-in, serial "second"`, "soapy://driver=air: Simulated air", "99th percentile"} {
		if !strings.Contains(out, want) {
			t.Errorf("%q is not in %s", want, out)
		}
	}
}

// A busy host can only make a device seem slower, so the times are checked from below.
func TestDoctorMeasuresADeviceAndRefusesWhatItCannotKeep(t *testing.T) {
	if testing.Short() {
		t.Skip("listens for seconds, which -short leaves out")
	}
	saved := filepath.Join(t.TempDir(), "dongle.json")
	o := cr("doctor", "rtltcp://"+testenv.NewRTLTCP(t).Address, "--scenario", "ism-868", "--duration", "300ms", "--save", saved, "--json")
	d := decode[diagnosis](t, o.want(t, exitBadInput, "cannot keep the scenario", "make the guard at least")).Device
	const block = 128 * time.Millisecond
	if d.Latency < block || d.Retune < 40*time.Millisecond || d.Guard*3/4 < d.Latency || d.Slot < 2*d.Guard {
		t.Errorf("%+v", d)
	}
	// The noise has 2 steps in each part and its rounding, and the band is 100 kHz of 1.024 MHz.
	floors := testenv.Must(rig.LoadCalibration(saved)).Floors
	testenv.Near(t, "the floor", dbfs(floors[0].Power), dbfs(2*(4+1.0/12)/(127.5*127.5)*100/1024), 0.5)
}

func TestSenseListensToADeviceThroughADropAndRecordsIt(t *testing.T) {
	server, record := testenv.NewRTLTCP(t), filepath.Join(t.TempDir(), "site")
	band := []string{"--tau", "2ms", "--frequency", "868.1MHz", "--bandwidth", "100kHz", "--json"}
	p := spawn(t, append([]string{"sense", "rtltcp://" + server.Address, "--sample-rate", "1.024M", "--duration", "2s", "--record", record}, band...)...)
	eventually(t, "windows", func() bool { return p.stdout.String() != "" })
	server.Drop()
	live := lines[struct{ Busy bool }](t, p.end().want(t, exitDone, "samples were lost in 1 places"))
	again := lines[struct{ Busy bool }](t, cr(append([]string{"sense", record + ".sigmf-meta"}, band...)...).want(t, exitDone))
	busy := 0
	for _, w := range live {
		if w.Busy {
			busy++
		}
	}
	if size := testenv.Must(os.Stat(record + ".sigmf-data")).Size(); len(live) != 1000 || len(again) != 1000 || busy > 30 || size != 2*2048000 {
		t.Errorf("%d windows, %d of them busy, and %d from the recording's %d bytes", len(live), busy, len(again), size)
	}
}
