package iq_test

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestRecordersNamesGiveTheRateAndTheCentre(t *testing.T) {
	for name, want := range map[string]struct {
		format       string
		rate, center unit.Hertz
	}{
		"RTL-SDR-20240101_120000-433_92MHz-0_1MSps.complex16s":    {"ci8", 100e3, 433.92e6},
		"HackRF-20240101_120000-868_3MHz-2_4MSps-2_4MHz.complex":  {"cf32_le", 2.4e6, 868.3e6},
		"LimeSDR-20240101_120000-2_44GHz-2MSps-500KHz.complex32s": {"ci16_le", 2e6, 2.44e9},
		"capture-001_433MHz_250kSps.cu8":                          {"cu8", 250e3, 433e6},
		"name-f4.339200e+08-s1.000000e+05-t20240101120000.cfile":  {"cf32_le", 100e3, 433.92e6},
		"wifi_20M.cs16":   {"ci16_le", 20e6, 0},
		"meter_868M.cs16": {"ci16_le", 0, 868e6},
		"BBD_0001.C16":    {"ci16_le", 500e3, 433.92e6},
	} {
		path := testenv.File(t, name, "")
		if stem, portaPack := strings.CutSuffix(path, ".C16"); portaPack {
			if err := os.WriteFile(stem+".TXT", []byte("sample_rate=500000\r\ncenter_frequency=433920000\r\n"), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		r := testenv.Must(iq.Open(path, iq.Info{}))
		if got := r.Info(); got.Format.String() != want.format || got.Rate != want.rate || got.Center != want.center {
			t.Errorf("%s: %+v", name, got)
		}
		if guessed := len(r.Warnings()) > 0; guessed != (name == "wifi_20M.cs16") {
			t.Errorf("%s: a warning of a guess: %t", name, guessed)
		}
		_ = r.Close()
	}
}

func chunk(name string, size int, body string) string {
	return name + string(binary.LittleEndian.AppendUint32(nil, uint32(size))) + body
}

// drain returns all that a file holds, and its warnings.
func drain(r *iq.Recording) (samples []complex64, warnings string, err error) {
	defer func() { _ = r.Close() }()
	for block := make([]complex64, 100); err == nil; {
		var n int
		n, err = r.Read(block)
		samples = append(samples, block[:n]...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return samples, strings.Join(r.Warnings(), ""), err
}

func TestNoSampleOfAWAVFileIsLost(t *testing.T) {
	head := chunk("RIFF", 0, "WAVE") + chunk("fmt ", 16, "\x01\x00\x02\x00\xe0\x2e\x00\x00\x00\x00\x00\x00\x04\x00\x10\x00")
	// The samples' bytes could be a chunk's name.
	block, note := strings.Repeat("abcd", 512), chunk("kiwi", 9, "123456789\x00")
	for name, c := range map[string]struct {
		body    string
		samples int
		warning string
	}{
		"many data chunks":    {strings.Repeat(note+chunk("data", 2048, block), 5), 5 * 512, ""},
		"notes after":         {chunk("data", 2048, block) + note + "TAG" + strings.Repeat(" ", 125), 512, ""},
		"a size that wrapped": {chunk("data", 402, block+block), 1024, "402 bytes"},
		"a chunk cut short":   {chunk("data", 2048, block) + chunk("data", 2048, block[:400]), 612, "cut short"},
	} {
		samples, warnings, err := drain(testenv.Must(iq.Open(testenv.File(t, "a.wav", head+c.body), iq.Info{})))
		if err != nil || len(samples) != c.samples || samples[c.samples-1] != samples[0] || !strings.Contains(warnings, c.warning) || (c.warning == "") != (warnings == "") {
			t.Errorf("%s: %d samples, %q, %v", name, len(samples), warnings, err)
		}
	}
}

func TestADamagedSampleIsToleratedButNotAnotherFormat(t *testing.T) {
	tolerant := func(content []byte) *iq.Recording {
		r := testenv.Must(iq.Open(testenv.File(t, "a.cf32", string(content)), iq.Info{}))
		r.Tolerate(7)
		return r
	}
	content := make([]byte, 8000)
	for i := 400; i < 4000; i += 4 {
		binary.LittleEndian.PutUint32(content[i:], math.Float32bits(float32(math.NaN())))
	}
	if samples, warnings, err := drain(tolerant(content)); err != nil || len(samples) != 1000 || samples[50] != 7 || !strings.Contains(warnings, "sample 50 ") {
		t.Errorf("%d samples, %q, %v", len(samples), warnings, err)
	}
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	if _, _, err := drain(tolerant(content)); err == nil || !strings.Contains(err.Error(), "is not cf32") {
		t.Error(err)
	}
}
