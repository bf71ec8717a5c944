package scenario

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func TestWhatNoScenarioCanBeIsRefusedWithoutMemory(t *testing.T) {
	for want, text := range map[string]string{
		"big.toml:3: this list has over": "# [[[ it's\nname = \"[\\\"[\"\nsuccess = [\n" + strings.Repeat("1,", 5e6) + "]",
		"nested":                         "a = " + strings.Repeat("[", 5e6),
		"parts":                          strings.Repeat("a.", 5e6) + "a = 1",
		"tables":                         strings.Repeat("[[user]]\n", 1e6),
		"values":                         strings.Repeat("[[user]]\nsuccess = ["+strings.Repeat("1,", 1000)+"]\n", 3000),
		"lines":                          strings.Repeat("\n", 1e7),
	} {
		source := Source{Name: "big.toml", Text: []byte(text)}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := source.Parse()
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), want) || after.TotalAlloc-before.TotalAlloc > 1<<20 {
			t.Errorf("%s: %v, after %d bytes", want, err, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

func TestTheLargestScenarioLoads(t *testing.T) {
	var text strings.Builder
	text.WriteString("slot = { duration = \"10ms\", sensing = \"1ms\", packet_bits = 64 }\n")
	for i := range maxBands {
		fmt.Fprintf(&text, "[[band]]\nname = \"b%d\"\navailability = 0.5\n", i)
		fmt.Fprintf(&text, "[[user]]\nname = \"u%d\"\narrival_rate = 0.1\nsuccess = [\n%s]\n", i, strings.Repeat("0.5,\n", maxBands))
	}
	for i := range maxChanges {
		fmt.Fprintf(&text, "[[change]]\nslot = %d\nuser = \"u0\"\narrival_rate = 0.2\n", i+1)
	}
	s, err := Source{Name: "largest.toml", Text: []byte(text.String())}.Parse()
	if err != nil || len(s.Users) != maxUsers || len(s.Users[maxUsers-1].Success) != maxBands {
		t.Fatal(err)
	}
}
