package sweep

import (
	"strings"
	"testing"
)

func TestAxes(t *testing.T) {
	for text, want := range map[string]string{
		"k=0.1:0.4:0.1":       "0.1 0.2 0.3 0.4",
		"k=1ms:2ms:0.5ms,5ms": "1ms 1.5ms 2ms 5ms",
		"k=0.3:-0.3:-0.3":     "0.3 0 -0.3",
		"k= lp , fixed,lp":    "lp fixed",
		`k=C:\a.cu8`:          `C:\a.cu8`,
	} {
		if axis, err := ParseAxis(text); err != nil || strings.Join(axis.Values, " ") != want {
			t.Errorf("%s: %v, %v", text, axis, err)
		}
	}
	for _, text := range []string{"k", "k=1,,2", "k=1:2", "k=1:2:0", "k=2:1:1", "k=1ms:1s:1ms", "k=0:1:1e-9"} {
		if axis, err := ParseAxis(text); err == nil {
			t.Errorf("%s reads as %v", text, axis)
		}
	}
}
