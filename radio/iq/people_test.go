package iq_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func noise(count int, level unit.Decibel) []complex64 {
	samples := make([]complex64, count)
	dsp.AddNoise(samples, level.Ratio(), rand.New(rand.NewPCG(1, 2)))
	return samples
}

func stored(format string, samples []complex64) string {
	return string(testenv.Must(iq.ParseFormat(format)).Append(nil, samples))
}

// readThrough also gives the stream's rate at each retune.
func readThrough(path string, given iq.Info) (samples []complex64, rates []unit.Hertz, warnings string, err error) {
	r, err := iq.Open(path, given)
	if err != nil {
		return nil, nil, "", err
	}
	defer func() { _ = r.Close() }()
	for block := make([]complex64, 1000); !errors.Is(err, io.EOF); {
		var n int
		if n, err = r.Read(block); errors.Is(err, iq.ErrRetuned) {
			rates = append(rates, r.Info().Rate)
		} else if err != nil && !errors.Is(err, io.EOF) {
			return nil, nil, "", err
		}
		samples = append(samples, block[:n]...)
	}
	return samples, rates, strings.Join(r.Warnings(), "\n"), nil
}

func TestRawSamplesThatLookLikeAnotherFormatSayWhich(t *testing.T) {
	formats := []string{"cu8", "cs8", "cs16", "cf32"}
	for _, level := range []unit.Decibel{-45, -30, -18} {
		for _, truth := range formats {
			path := testenv.File(t, "a.iq", stored(truth, noise(20000, level)))
			if _, err := iq.Open(path, iq.Info{}); !errors.Is(err, iq.ErrUnknownFormat) || !strings.HasSuffix(err.Error(), "look like "+truth) {
				t.Errorf("%s at %v: %v", truth, level, err)
			}
			for _, taken := range formats {
				_, _, warnings, err := readThrough(path, iq.Info{Format: testenv.Must(iq.ParseFormat(taken))})
				if said := fmt.Sprint(warnings, err); (taken == truth) == strings.Contains(said, "like "+truth) || (taken == truth && said != "<nil>") {
					t.Errorf("%s at %v, read as %s: %s", truth, level, taken, said)
				}
			}
		}
	}
	// A converter of 8 or 12 bits may fill the high bits of 16.
	for _, step := range []float64{128, 2048} {
		samples := noise(20000, -30)
		for i, s := range samples {
			samples[i] = complex64(complex(math.Round(float64(real(s))*step)/step, math.Round(float64(imag(s))*step)/step))
		}
		if _, _, warnings, err := readThrough(testenv.File(t, "a.cs16", stored("cs16", samples)), iq.Info{}); err != nil || warnings != "" {
			t.Error(step, warnings, err)
		}
	}
}

func TestAFileThatIsNotRawSamplesNeverGetsTheAdviceOfAFormat(t *testing.T) {
	for content, want := range map[string]string{
		"MATLAB 5.0 MAT-file, Platform: posix": "numpy.save",
		"\x89HDF\r\n\x1a\n\x00":                "HDF5",
		"\x93NUMPY\x01\x00\x76":                "header is damaged",
		strings.Repeat("0.013, -0.2\n", 100):   "it is text",
		"\x1f\x8b\x08\x00":                     "cut short",
	} {
		for _, name := range []string{"a.bin", "a.cu8"} {
			if _, err := iq.Open(testenv.File(t, name, content), iq.Info{}); err == nil || errors.Is(err, iq.ErrUnknownFormat) || !strings.Contains(err.Error(), want) {
				t.Errorf("%.20q: %v", content, err)
			}
		}
	}
}

func TestArraysAsNumPySavesThem(t *testing.T) {
	dir := t.TempDir()
	script := testenv.File(t, "save.py", `
import json, os, sys
import numpy as np
os.chdir(json.load(sys.stdin))
x = np.arange(100) / 128 - 1j * np.arange(100) / 256
pairs = np.stack([x.real, x.imag], 1)
for name, array in dict(c64=x.astype("c8"), c128=x, big=x.astype(">c8"), row=x[None], pairs=pairs.astype("f4"), rows=pairs.T,
        shorts=(pairs * 32768).astype("i2"), real=x.real, channels=np.stack([x, x]), planes=pairs.T.copy(), objects=np.array([{}])).items():
    np.save(name, array)
np.savez_compressed("packed", x=x)
with open("v3.npy", "wb") as file:
    np.lib.format.write_array(file, x, version=(3, 0))
print(0)`)
	testenv.SciPy[int](t, script, dir)
	for _, name := range []string{"c64.npy", "c128.npy", "big.npy", "row.npy", "pairs.npy", "rows.npy", "shorts.npy", "packed.npz", "v3.npy"} {
		if samples, _, warnings, err := readThrough(filepath.Join(dir, name), iq.Info{}); err != nil || len(samples) != 100 || samples[64] != 0.5-0.25i || warnings != "" {
			t.Errorf("%s: %d samples, %q, %v", name, len(samples), warnings, err)
		}
	}
	for name, want := range map[string]string{"real": "real numbers", "channels": "one stream", "planes": "real numbers", "objects": "plain numbers"} {
		if _, err := iq.Open(filepath.Join(dir, name+".npy"), iq.Info{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func gzipped(content string) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(content))
	_ = w.Close()
	return out.Bytes()
}

func TestSDRangelsRatesAndBitsAreReadAlsoWhenTheSamplesArePacked(t *testing.T) {
	meta := testenv.File(t, "a.sigmf-meta", `{"global": {"core:datatype": "ci32_le", "core:sample_rate": 1000, "sdrangel:rx_bits": 24, "core:trailing_bytes": 16},
		"captures": [{"core:sample_start": 2, "sdrangel:sample_rate": 1000}, {"core:sample_start": 5, "sdrangel:sample_rate": 3000}]}`)
	data := strings.Repeat("\x00\x00\x40\x00\x00\x00\xe0\xff", 12)
	testenv.Must(0, os.WriteFile(strings.TrimSuffix(meta, "meta")+"data.gz", gzipped(data), 0o600))
	samples, rates, _, err := readThrough(meta, iq.Info{})
	if err != nil || len(samples) != 10 || samples[9] != 0.5-0.25i || fmt.Sprint(rates) != "[3kHz]" {
		t.Error(samples, rates, err)
	}
	r := testenv.Must(iq.Open(strings.TrimSuffix(meta, "meta")+"data.gz", iq.Info{}))
	defer func() { _ = r.Close() }()
	if r.Provenance().Undescribed != 2 {
		t.Error(r.Provenance())
	}
}

func TestAPackedRecordingThatIsCutIsReadAsFarAsItGoes(t *testing.T) {
	whole := gzipped(stored("cu8", noise(400000, -30)))
	samples, _, warnings, err := readThrough(testenv.File(t, "a_868M_250k.cu8.gz", string(whole[:len(whole)/2])), iq.Info{})
	if err != nil || len(samples) < 150000 || !strings.Contains(warnings, "cut short") {
		t.Error(len(samples), warnings, err)
	}
}

func TestANameThatMayGiveABandwidthIsWarnedOf(t *testing.T) {
	for name, doubtful := range map[string]bool{
		"chirp_125k_868M.cu8": true, "868M_bw_125k.cu8": true, "g001_868M_250k.cu8": false, "site_250k.cu8": false, "2Msps_868M.cu8": false,
	} {
		if _, _, warnings, _ := readThrough(testenv.File(t, name, "\x80\x7f"), iq.Info{}); strings.Contains(warnings, "bandwidth") != doubtful {
			t.Errorf("%s: %q", name, warnings)
		}
	}
}

func TestAWAVFileWithTheSameAudioInBothChannelsIsRefused(t *testing.T) {
	samples := append(make([]complex64, 20000), noise(20000, -20)...)
	for i, s := range samples {
		samples[i] = complex(real(s), real(s))
	}
	path := filepath.Join(t.TempDir(), "a.wav")
	recorder := testenv.Must(iq.Create(path, iq.Info{Rate: 48000, Format: testenv.Must(iq.ParseFormat("cs16"))}))
	testenv.Must(0, errors.Join(recorder.Write(samples), recorder.Close()))
	if _, err := iq.Open(path, iq.Info{}); err == nil || !strings.Contains(err.Error(), "demodulated audio") {
		t.Error(err)
	}
}
