package cli

import (
	"archive/zip"
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"crnode/internal/host/rig"
	"crnode/test/testenv"
)

func TestLongDoctorListsLocalDevicesAndSearchesTheNetworkOnlyWhenAsked(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	bench, searched := newBench(t), filepath.Join(t.TempDir(), "searched")
	for _, flags := range [][]string{nil, {"--network"}} {
		cmd := exec.Command(testenv.Must(os.Executable()), append([]string{"doctor"}, flags...)...)
		cmd.Env = append(append(cmd.Environ(), bench.environment...), "STANDIN_SEARCHED="+searched)
		out := launch(t, cmd).end().want(t, exitDone).stdout
		for _, want := range []string{`rtlsdr://1: Stand-in, serial "second"`, "soapy://driver=hackrf,serial=", "soapy://driver=air: Simulated air", "Blog V4", "99th percentile"} {
			if !strings.Contains(out, want) {
				t.Errorf("%q is not in %s", want, out)
			}
		}
		_, err := os.Stat(searched)
		if asked := flags != nil; (err == nil) != asked || strings.Contains(out, "driver=uhd") != asked || strings.Contains(out, "--network") == asked {
			t.Errorf("with %q the mark of a search gives %v, and doctor says %s", flags, err, out)
		}
	}
}

// The module sends a buffer 10 ms after it was written, and is made to seem 30 ppm off by a correction that it does not need.
func TestLongDoctorMeasuresWhenAndWhereATransmitterAirs(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	environment := testenv.SoapyAir(t)
	_, at := startAir(t, testenv.File(t, "air.toml", airScenario), "--primaries=false", "--set", "band.*.sensed_snr_db=25")
	doctor := func(t *testing.T, device string, flags ...string) ran {
		cmd := exec.Command(testenv.Must(os.Executable()), append([]string{"doctor", "rtltcp://" + at.Sense, "--json", "--duration", "100ms",
			"--sample-rate", "1.024M", "--frequency", "868.1MHz", "--bandwidth", "100kHz", "--tx", "soapy://driver=air,tx=" + port(at.Transmit) + device}, flags...)...)
		cmd.Env = append(cmd.Environ(), environment...)
		return launch(t, cmd).end()
	}
	doctor(t, "").want(t, exitBadInput, "--transmit")
	doctor(t, "", "--transmit").want(t, exitBadInput, "--allow")
	doctor(t, "", "--transmit", "--allow", "433MHz-434MHz").want(t, exitBadInput, "covers none")
	saved, consent := filepath.Join(t.TempDir(), "host.json"), []string{"--transmit", "--allow", "868MHz-868.6MHz"}
	doctor(t, ",like=untimed,loss=40?gain=40&ppm=-30", append(consent, "--save", saved)...).want(t, exitDone)
	got := testenv.Must(rig.LoadCalibration(saved)).Transmitter
	testenv.Near(t, "the offset", got.Offset, 30e-6*868.1e6, 100)
	if got.Delay.Least > 10*time.Millisecond || got.Delay.Most < 10*time.Millisecond {
		t.Errorf("the delay is %+v", got.Delay)
	}
	doctor(t, ",like=careless", consent...).want(t, exitFailed, "does not keep them", "untimed=true")
	doctor(t, "", append(consent, "--save", saved)...).want(t, exitDone)
	if got := testenv.Must(rig.LoadCalibration(saved)).Transmitter; got.Delay != nil && got.Delay.Least > 0 {
		t.Errorf("a device that keeps its times is said to be late by %+v", got.Delay)
	}
	doctor(t, ",loss=40", consent...).want(t, exitFailed, "0 of its 3 marked bursts", "raise its gain")
}

// A busy host can only make a device seem slower, so the times are checked from below.
func TestDoctorMeasuresADeviceAndRefusesWhatItCannotKeep(t *testing.T) {
	if testing.Short() {
		t.Skip("listens for seconds, which -short leaves out")
	}
	saved := filepath.Join(t.TempDir(), "dongle.json")
	o := cr("doctor", "rtltcp://"+testenv.NewRTLTCP(t).Address, "--scenario", "ism-868", "--duration", "300ms", "--save", saved, "--json")
	d := decode[diagnosis](t, o.want(t, exitBadInput, "cannot keep the scenario", "make the guard at least", "sample_rate to 2.4MHz")).Device
	const block = 128 * time.Millisecond
	if d.BestRate != 2.4e6 || d.Latency-d.BestLatency < 73*time.Millisecond {
		t.Errorf("%v is recommended, for a latency of %v in place of %v", d.BestRate, d.BestLatency, d.Latency)
	}
	if d.Latency < block || d.Retune < 40*time.Millisecond || d.Guard*3/4 < d.BestLatency || d.Slot < 2*d.Guard {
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

func TestLongABundleHasAllThatHelpsAndNoToken(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	b := newBench(t)
	doctor := func(source, bundle string) ran {
		cmd := exec.Command(testenv.Must(os.Executable()), "doctor", source, "--duration", "100ms", "--bundle", bundle)
		cmd.Env = append(append(cmd.Environ(), b.environment...), "CR_NODE_TOKEN=hunter2hunter2hunter2")
		return launch(t, cmd).end()
	}
	for source, c := range map[string]struct {
		status, samples int
		want            []string
	}{
		"soapy://driver=uhd,type=b200,password=hunter2":           {exitDone, 1024000, []string{`"port": "RX2"`, `"latency_ns"`, "libSoapySDR", "SOAPY_SDR_ROOT", "--duration=100ms"}},
		"soapy://driver=absent,remote=tcp://me:hunter2@127.0.0.1": {exitFailed, 0, []string{"finds no such device", runtime.GOARCH}},
	} {
		bundle := filepath.Join(t.TempDir(), "radio.zip")
		if out := doctor(source, bundle).want(t, c.status).stdout; c.status == exitDone && !strings.Contains(out, "RX2, and not TX/RX") {
			t.Errorf("the antenna port is not in %s", out)
		}
		doctor(source, bundle).want(t, exitBadInput, "exists already")
		archive := testenv.Must(zip.OpenReader(bundle))
		text := string(testenv.Must(fs.ReadFile(archive, "doctor.json")))
		samples, _ := fs.ReadFile(archive, "samples.sigmf-data")
		missing := slices.DeleteFunc(c.want, func(want string) bool { return strings.Contains(text, want) })
		if len(missing) > 0 || strings.Contains(text, "hunter2") || !json.Valid([]byte(text)) || len(samples) != 8*c.samples {
			t.Errorf("%s: with %d bytes of samples, %q are not in %s", source, len(samples), missing, text)
		}
		_ = archive.Close()
	}
}

func TestLongASourceWithoutAUsableWindowSaysWhy(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	b := newBench(t)
	for _, command := range [][]string{{"sense", "--tau", "1ms"}, {"doctor"}} {
		for source, want := range map[string]string{
			"zmq://" + testenv.FreeAddress() + "?bind=true": "is the flowgraph running",
			"soapy://driver=sdrplay,fault=stuck":            "no samples have come",
			"soapy://driver=sdrplay,fault=overflows":        "too slow for",
		} {
			cmd := exec.Command(testenv.Must(os.Executable()), append(command, source, "--frequency", "868.1MHz", "--bandwidth", "100kHz", "--sample-rate", "250k")...)
			cmd.Env = append(cmd.Environ(), b.environment...)
			defer func(p *process) { p.end().want(t, exitFailed, want) }(launch(t, cmd))
		}
	}
}
