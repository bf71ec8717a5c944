package iq_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/cmplx"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func write(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(t *testing.T, path string, given iq.Info) *iq.Recording {
	t.Helper()
	r, err := iq.Open(path, given)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func expect(t *testing.T, r iq.Reader, end error, want ...complex64) {
	t.Helper()
	got := make([]complex64, len(want)+3)
	n, err := iq.ReadFull(r, got)
	if !errors.Is(err, end) || !slices.EqualFunc(got[:n], want, func(a, b complex64) bool { return cmplx.Abs(complex128(a-b)) < 0.012 }) {
		t.Fatalf("read %v, %v; want %v, %v", got[:n], err, want, end)
	}
}

func TestFormatsFromTheirBytes(t *testing.T) {
	for name, data := range map[string]string{
		"cu8": "\xbf\x00", "cs8": "\x40\x80", "cs16": "\x00\x40\x00\x80", "ci16_be": "\x40\x00\x80\x00",
		"cu16_le": "\xff\xbf\x00\x00", "ci32_le": "\x00\x00\x00\x40\x00\x00\x00\x80",
		"cf32": "\x00\x00\x00\x3f\x00\x00\x80\xbf", "cf32_be": "\x3f\x00\x00\x00\xbf\x80\x00\x00",
		"cf64_le": "\x00\x00\x00\x00\x00\x00\xe0\x3f\x00\x00\x00\x00\x00\x00\xf0\xbf",
	} {
		r := open(t, write(t, t.TempDir(), "x."+name, data), iq.Info{})
		expect(t, r, io.EOF, 0.5-1i)
		if got := r.Info().Format.Append(nil, []complex64{0.5 - 1i}); string(got) != data {
			t.Errorf("%s is written as %x", name, got)
		}
	}
}

func TestFileNames(t *testing.T) {
	for name, want := range map[string][2]unit.Hertz{
		"g001_433.92M_250k.cu8":                         {433.92e6, 250e3},
		"G001_868.95M_1600K (1).CU8":                    {868.95e6, 1.6e6},
		"site_915MHz_2.4Msps.cs16":                      {915e6, 2.4e6},
		"gqrx_20240101_120000_868950000_1800000_fc.raw": {868.95e6, 1.8e6},
		"baseband_100000000Hz_12-00-00_01-01-2024.cf32": {100e6, 0},
		"rtlsdr_868.950M_1M6_samples2.cu8":              {868.95e6, 0},
		"two_868M_2M_250k_1024k.cu8":                    {0, 0},
		"capture_20240101_2048000.cu8":                  {0, 0},
	} {
		if got := open(t, write(t, t.TempDir(), name, ""), iq.Info{}).Info(); got.Center != want[0] || got.Rate != want[1] {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

const meta = `{"global": {"core:datatype": "ci8", "core:version": "1.0.0", "core:sample_rate": 1e6},
 "captures": [{"core:sample_start": 0, "core:frequency": 915e6}, {"core:sample_start": 1, "core:frequency": 915e6},
              {"core:sample_start": 2, "core:frequency": 916e6, "core:header_bytes": 3}],
 "annotations": [{"core:sample_start": 0}]}`

func TestSigMF(t *testing.T) {
	const data = "\x40\x00\x00\x40xxx\xc0\x00"
	dir := t.TempDir()
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, f := range [][2]string{{"a/a.sigmf-data", data}, {"a/a.sigmf-meta", meta}} {
		_ = w.WriteHeader(&tar.Header{Name: f[0], Size: int64(len(f[1]))})
		_, _ = w.Write([]byte(f[1]))
	}
	_ = w.Close()
	for _, path := range []string{
		write(t, dir, "a.sigmf-meta", "\ufeff"+meta), write(t, dir, "a.sigmf-data", data), filepath.Join(dir, "a"),
		write(t, dir, "a.sigmf", archive.String()),
	} {
		r := open(t, path, iq.Info{})
		if info := r.Info(); info.Rate != 1e6 || info.Center != 915e6 {
			t.Fatal(info)
		}
		expect(t, r, iq.ErrRetuned, 0.5, 0.5i)
		expect(t, r, io.EOF, -0.5)
		if r.Info().Center != 916e6 {
			t.Fatal(r.Info())
		}
	}
}

// SoX converts both ways, so neither the reader nor the writer is its own judge.
func TestWAVAgainstSox(t *testing.T) {
	if _, err := exec.LookPath("sox"); err != nil {
		testenv.Missing(t, "sox")
	}
	dir, samples := t.TempDir(), []complex64{0.5 - 0.25i, -0.75, 0.125i}
	ours := filepath.Join(dir, "ours.wav")
	w, err := iq.Create(ours, iq.Info{Rate: 250e3})
	if err != nil || w.Write(samples) != nil || w.Close() != nil {
		t.Fatal("cannot write", err)
	}
	for _, encoding := range []string{"-b 8", "-b 16", "-b 24", "-b 32", "-e float -b 32", "-e float -b 64"} {
		theirs := filepath.Join(dir, "SDRSharp_20240101_120000Z_868950kHz_IQ.wav")
		args := slices.Concat([]string{"-D", ours}, strings.Fields(encoding), []string{theirs})
		if out, err := exec.CommandContext(t.Context(), "sox", args...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		r := open(t, theirs, iq.Info{})
		expect(t, r, io.EOF, samples...)
		if info := r.Info(); info.Rate != 250e3 || info.Center != 868.95e6 || len(r.Warnings()) > 0 {
			t.Fatal(encoding, info)
		}
	}
}

func wav(channels byte, chunks string) string {
	return "RIFF\x00\x00\x00\x00WAVEfmt \x10\x00\x00\x00\x01\x00" + string(channels) + "\x00\x40\x1f\x00\x00\x00\x00\x00\x00\x04\x00\x10\x00" + chunks
}

func TestOddFilesAreReadWithAWarning(t *testing.T) {
	const sample = "\x00\x40\x00\x00"
	for name, c := range map[string][2]string{
		"cut.cs16":     {sample + "\x01\x02\x03", "middle of a sample"},
		"short.wav":    {wav(2, "data\x10\x00\x00\x00"+sample), "cut short"},
		"unclosed.wav": {wav(2, "odd \x01\x00\x00\x00x\x00data\x00\x00\x00\x00"+sample), ""},
		"trailing.wav": {wav(2, "data\x04\x00\x00\x00"+sample+"LIST\x00\x00\x00\x00"), ""},
		"x_250k.cs16":  {sample, "using 8kHz as asked"},
	} {
		r := open(t, write(t, t.TempDir(), name, c[0]), iq.Info{Rate: 8000})
		expect(t, r, io.EOF, 0.5)
		if got := strings.Join(r.Warnings(), "\n"); !strings.Contains(got, c[1]) || (got == "") != (c[1] == "") {
			t.Errorf("%s warns %q", name, got)
		}
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	for name, c := range map[string][2]string{
		"x.bin":            {"", "format is unknown"},
		"mono.wav":         {wav(1, ""), "2 channels"},
		"text.wav":         {"hello, world", "not a WAV"},
		"empty.wav":        {wav(2, ""), "ends before"},
		"real.sigmf-meta":  {`{"global": {"core:datatype": "rf32_le"}}`, "real samples"},
		"alone.sigmf-meta": {meta, "alone.sigmf-data"},
		"alone.sigmf-data": {"", "alone.sigmf-meta"},
		"rate.sigmf-meta":  {`{"global": {"core:sample_rate": "1M"}}`, "core:sample_rate"},
		"nan.cf32":         {"\x00\x00\xc0\x7f\x00\x00\x00\x00", "sample 0 is"},
	} {
		r, err := iq.Open(write(t, t.TempDir(), name, c[0]), iq.Info{})
		if err == nil {
			_, err = r.Read(make([]complex64, 8))
			_ = r.Close()
		}
		if err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: %v, want %q", name, err, c[1])
		}
	}
}

func FuzzOpen(f *testing.F) {
	endings := []string{".wav", ".sigmf-meta", ".sigmf", ".cf32", ".cu8"}
	f.Add(uint8(0), []byte(wav(2, "auxi\x24\x00\x00\x00"+strings.Repeat("\x01", 36)+"data\x04\x00\x00\x00abcd")))
	f.Add(uint8(1), []byte(meta))
	f.Add(uint8(3), []byte("12345678abc"))
	dir := f.TempDir()
	write(f, dir, "x.sigmf-data", "0123456789abcdef")
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		r, err := iq.Open(write(t, dir, "x"+endings[int(kind)%len(endings)], string(data)), iq.Info{})
		if err != nil {
			return
		}
		defer func() { _ = r.Close() }()
		for reads := 0; err == nil || errors.Is(err, iq.ErrRetuned); reads++ {
			_, err = r.Read(make([]complex64, 5))
			if reads > len(data)+16 {
				t.Fatal("the recording does not end")
			}
		}
	})
}

func Example() {
	dir, _ := os.MkdirTemp("", "iq")
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "tone.sigmf-data")

	w, _ := iq.Create(path, iq.Info{Rate: 2 * unit.MHz, Center: 915 * unit.MHz})
	_ = w.Write([]complex64{1, 1i, -1})
	_ = w.Close()

	r, _ := iq.Open(path, iq.Info{})
	defer func() { _ = r.Close() }()
	samples := make([]complex64, 8)
	n, _ := iq.ReadFull(r, samples)
	fmt.Println(r.Info(), samples[:n])
	// Output: {cf32_le 2MHz 915MHz} [(1+0i) (0+1i) (-1+0i)]
}
