package iq

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"crnode/internal/dsp"
)

// Format is a way of storing samples as I, Q, I, Q, and so on. The zero Format means unknown.
type Format struct {
	kind      byte // 'u'nsigned, 'i'nteger or 'f'loat
	width     int  // bytes in one of I and Q
	bigEndian bool
}

var (
	formatAliases = map[string]string{
		"cs8": "ci8", "cs16": "ci16", "cs32": "ci32", "sc8": "ci8", "sc16": "ci16", "fc32": "cf32",
		"cfile": "cf32", "complex": "cf32", "complex16u": "cu8", "complex16s": "ci8",
		"complex32u": "cu16", "complex32s": "ci16", "c16": "ci16", "c8": "ci8",
	}
	sigmfDatatype = regexp.MustCompile(`^([cr])(?:([iu])(8|16|32)|(f)(32|64))(_le|_be)?$`)
)

// ParseFormat reads cu8, cs8, cs16, cf32, or any complex SigMF datatype such as ci16_be.
func ParseFormat(name string) (Format, error) {
	canonical := strings.ToLower(strings.TrimSpace(name))
	if alias, ok := formatAliases[canonical]; ok {
		canonical = alias
	}
	parts := sigmfDatatype.FindStringSubmatch(canonical)
	if parts == nil {
		return Format{}, fmt.Errorf("unknown sample format %q: use cu8, cs8, cs16 or cf32", name)
	}
	if parts[1] == "r" {
		return Format{}, fmt.Errorf("%q holds real samples, and I/Q samples are needed", name)
	}
	bits, _ := strconv.Atoi(parts[3] + parts[5])
	return Format{(parts[2] + parts[4])[0], bits / 8, parts[6] == "_be" && bits > 8}, nil
}

// String is the SigMF datatype.
func (f Format) String() string {
	name := fmt.Sprintf("c%c%d", f.kind, 8*f.width)
	switch {
	case f.width == 1:
		return name
	case f.bigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// Size is the number of bytes in one sample.
func (f Format) Size() int { return 2 * f.width }

// Decode fills dst from the first len(dst)·Size bytes of src.
func (f Format) Decode(dst []complex64, src []byte) {
	src = src[:len(dst)*f.Size()]
	switch f {
	case Format{kind: 'u', width: 1}:
		dsp.FromBytes(dst, src)
	case Format{kind: 'f', width: 4}:
		for i := range dst {
			pair := binary.LittleEndian.Uint64(src[8*i:])
			dst[i] = complex(math.Float32frombits(uint32(pair)), math.Float32frombits(uint32(pair>>32)))
		}
	default:
		for i := range dst {
			dst[i] = complex(f.value(src[2*i*f.width:]), f.value(src[(2*i+1)*f.width:]))
		}
	}
}

func (f Format) value(src []byte) float32 {
	var bits uint64
	for i := range f.width {
		bits |= uint64(src[i]) << f.shift(i)
	}
	half := float64(uint64(1) << (8*f.width - 1))
	switch {
	case f.kind == 'u':
		return float32(float64(bits)/(half-0.5) - 1)
	case f.kind == 'i':
		unused := 64 - 8*f.width
		return float32(float64(int64(bits<<unused)>>unused) / half)
	case f.width == 4:
		return math.Float32frombits(uint32(bits))
	}
	return float32(math.Float64frombits(bits))
}

// shift is the place, in bits, of a value's i-th byte.
func (f Format) shift(i int) int {
	if f.bigEndian {
		return 8 * (f.width - 1 - i)
	}
	return 8 * i
}

// Append appends the samples' bytes to dst. Integer formats clip at full scale.
func (f Format) Append(dst []byte, samples []complex64) []byte {
	if f == (Format{kind: 'u', width: 1}) {
		for _, s := range samples {
			dst = append(dst, byte(max(0, min(255, real(s)*dsp.ByteScale+128))), byte(max(0, min(255, imag(s)*dsp.ByteScale+128))))
		}
		return dst
	}
	if f == (Format{kind: 'f', width: 4}) {
		for _, s := range samples {
			dst = binary.LittleEndian.AppendUint64(dst, uint64(math.Float32bits(real(s)))|uint64(math.Float32bits(imag(s)))<<32)
		}
		return dst
	}
	half := float64(uint64(1) << (8*f.width - 1))
	for _, s := range samples {
		for _, v := range [2]float64{float64(real(s)), float64(imag(s))} {
			var bits uint64
			switch {
			case f.kind == 'u':
				bits = uint64(math.Round((max(-1, min(1, v)) + 1) * (half - 0.5)))
			case f.kind == 'i':
				bits = uint64(int64(max(-half, min(half-1, math.Round(v*half)))))
			case f.width == 4:
				bits = uint64(math.Float32bits(float32(v)))
			default:
				bits = math.Float64bits(v)
			}
			for i := range f.width {
				dst = append(dst, byte(bits>>f.shift(i)))
			}
		}
	}
	return dst
}
