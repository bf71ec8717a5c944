package iq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Raw samples do not say their format, but a receiver's are mostly far under full scale. Read rightly they take few bits
// to describe, and read as another format they look like random bytes.
const (
	// A guess is made from the first guessedBytes, if there are at least leastGuessed.
	guessedBytes, leastGuessed = 1 << 14, 1 << 10
	// Another format is named if it saves plainSaving of each byte's eight bits.
	plainSaving = 0.8
)

// guessable has the narrower of two that fit alike first.
var guessable = []Format{
	{kind: 'u', width: 1}, {kind: 'i', width: 1}, {kind: 'i', width: 2}, {kind: 'u', width: 2}, {kind: 'i', width: 2, bigEndian: true},
	{kind: 'f', width: 4}, {kind: 'f', width: 4, bigEndian: true}, {kind: 'f', width: 8},
}

// likelyFormat returns the format that fits a file's first bytes plainly better than the one that it is taken for,
// which may be unknown. It returns the zero Format if none does.
func likelyFormat(head []byte, taken Format) (likely Format) {
	if len(head) < leastGuessed {
		return Format{}
	}
	fewest := 8.0
	if taken != (Format{}) {
		fewest = taken.bitsPerByte(head)
	}
	fewest -= plainSaving
	for _, f := range guessable {
		if bits := f.bitsPerByte(head); bits < fewest && f != taken && !f.splitsWiderValues(head) {
			likely, fewest = f, bits
		}
	}
	return likely
}

// bitsPerByte is the entropy of bytes that are Gaussian samples in this format, up to that of random ones.
func (f Format) bitsPerByte(head []byte) float64 {
	var values []float64
	for ; len(head) >= f.width; head = head[f.width:] {
		values = append(values, float64(f.value(head)))
	}
	if f.kind == 'f' {
		// Floats need many bits, but other bytes hardly ever pass for them. Two that are read as one still do.
		wild := func(v float64) bool { return v != 0 && !(math.Abs(v) > 1e-12 && math.Abs(v) < 1e10) }
		if tame := slices.DeleteFunc(slices.Clone(values), wild); len(tame) < len(values)*99/100 || slices.Max(tame) == slices.Min(tame) {
			return 8
		}
		return float64(f.width)/100 - 2*plainSaving
	}
	// A converter of fewer bits may leave the low ones at zero.
	half, used := math.Exp2(float64(8*f.width-1)), int64(0)
	for _, v := range values {
		used |= int64(math.Round((v - values[0]) * half))
	}
	steps := stat.StdDev(values, nil) * half / float64(max(1, used&-used))
	return min(8, math.Log2(max(1, steps*math.Sqrt(2*math.Pi*math.E)))/float64(f.width))
}

// splitsWiderValues reports whether what would be I and Q in 8 bits are unlike each other, or the very same, as the halves
// of a wider value can be.
func (f Format) splitsWiderValues(head []byte) bool {
	if f.width > 1 {
		return false
	}
	var parts [2][]float64
	for i := range len(head) &^ 1 {
		parts[i%2] = append(parts[i%2], float64(f.value(head[i:])))
	}
	i, q := stat.StdDev(parts[0], nil), stat.StdDev(parts[1], nil)
	return i > 2*q || q > 2*i || slices.Equal(parts[0], parts[1])
}

// usualName is the one that flags and file names give a format by.
func (f Format) usualName() string {
	switch f {
	case Format{kind: 'i', width: 1}:
		return "cs8"
	case Format{kind: 'i', width: 2}:
		return "cs16"
	case Format{kind: 'f', width: 4}:
		return "cf32"
	}
	return f.String()
}
