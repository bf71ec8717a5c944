package unit_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"crnode/unit"
)

func TestFrequenciesAsPeopleTypeThem(t *testing.T) {
	for _, text := range []string{"915MHz", "915 mhz", "915M", "915e6", " 0.915 GHz", "915_000 kHz", "915\u00a0MS/s", "915Msps"} {
		if got, err := unit.ParseHertz(text); err != nil || got != 915e6 {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{"": "not a frequency", "NaN": "not a frequency", "1e999": "not a frequency", "5ms": "not a frequency", "868,95MHz": "comma"} {
		if _, err := unit.ParseHertz(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v, want %q", text, err, cause)
		}
	}
}

func TestDurationsAsPeopleTypeThem(t *testing.T) {
	for _, text := range []string{"2.5ms", "2.5 MS", "2500µs", "2500 us", "2.5e-3s", "0.0025 sec", "2ms500us"} {
		if got, err := unit.ParseDuration(text); err != nil || got != 2500*time.Microsecond {
			t.Errorf("%q: %v, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{"10": "ambiguous", "1,5ms": "comma", "1e30s": "not a duration", "soon": "not a duration"} {
		if _, err := unit.ParseDuration(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v, want %q", text, err, cause)
		}
	}
}

func Example() {
	frequency, _ := unit.ParseHertz("868950 kHz")
	snr, _ := unit.ParseDecibel("20 dB")
	fmt.Println(frequency, snr.Ratio(), unit.BitRate(1024/9e-3))
	// Output: 868.95MHz 100 113.8kbit/s
}
