package networks

import (
	"fmt"
	"strings"
	"testing"

	"crnode/test/testenv"
)

// Crowd writes a scenario of users u0, u1, … and bands b0, b1, …, loaded to about half of what it can
// carry, and returns its path.
func Crowd(t testing.TB, users, bands int) string {
	var text strings.Builder
	text.WriteString("slot = { duration = \"10ms\", sensing = \"100us\", packet_bits = 1024 }\n")
	for j := range bands {
		fmt.Fprintf(&text, "[[band]]\nname = \"b%d\"\navailability = %g\n", j, 0.5+0.4*float64(j)/float64(bands))
	}
	for k := range users {
		fmt.Fprintf(&text, "[[user]]\nname = \"u%d\"\narrival_rate = %g\nsuccess = %g\n",
			k, 0.3*min(1, float64(bands)/float64(users)), 0.7+0.05*float64(k%5))
	}
	return testenv.File(t, "crowd.toml", text.String())
}
