package analysis

import (
	"encoding/json"
	"math"
	"strconv"
)

// Number is a figure that may not exist, such as the mean delay of no packets. It is then NaN or
// infinite, null in JSON, and a dash in a table.
type Number float64

// NoNumber is a figure that does not exist.
var NoNumber = Number(math.NaN())

// Exists reports whether f is finite.
func (f Number) Exists() bool { return !math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0) }

// Text gives so many decimals.
func (f Number) Text(decimals int) string {
	if !f.Exists() {
		return "-"
	}
	return strconv.FormatFloat(float64(f), 'f', decimals, 64)
}

// MarshalJSON implements [json.Marshaler].
func (f Number) MarshalJSON() ([]byte, error) {
	if !f.Exists() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (f *Number) UnmarshalJSON(text []byte) error {
	*f = NoNumber // which null leaves as it is
	return json.Unmarshal(text, (*float64)(f))
}
