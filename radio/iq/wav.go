package iq

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"crnode/unit"
)

const (
	wavInteger, wavFloat, wavExtensible = 1, 3, 0xfffe
	// auxiCenter is where SDR# and HDSDR keep the centre frequency in their "auxi" chunk.
	auxiCenter = 32
)

// openWAV reads the chunks before the samples. I is the left channel.
func (r *Recording) openWAV() (info Info, err error) {
	if err := r.openFile(r.path); err != nil {
		return info, err
	}
	var head [12]byte
	if _, err := io.ReadFull(r.file, head[:]); err != nil || string(head[8:]) != "WAVE" ||
		(string(head[:4]) != "RIFF" && string(head[:4]) != "RF64") {
		return info, errors.New("not a WAV file: it does not begin with RIFF and WAVE")
	}
	var longSize int64 // RF64's size of the data chunk
	for {
		if _, err := io.ReadFull(r.file, head[:8]); err != nil {
			return info, errors.New("the WAV file ends before its samples begin")
		}
		name, size := string(head[:4]), int64(binary.LittleEndian.Uint32(head[4:]))
		if name == "data" {
			if info.Format == (Format{}) {
				return info, errors.New("the WAV file has no fmt chunk before its samples")
			}
			if size == math.MaxUint32 {
				size = longSize
			}
			// A recorder that was killed leaves no size: read to the end.
			if size > 0 {
				r.data, r.promised = io.LimitReader(r.file, size), size
			}
			return info, nil
		}
		var body [40]byte
		read, _ := io.ReadFull(r.file, body[:min(size, int64(len(body)))])
		if _, err := io.CopyN(io.Discard, r.file, size+size%2-int64(read)); err != nil {
			return info, fmt.Errorf("the WAV file ends inside its %q chunk", name)
		}
		switch name {
		case "fmt ":
			if info.Format, info.Rate, err = wavFormat(body); err != nil {
				return info, err
			}
		case "ds64":
			longSize = int64(binary.LittleEndian.Uint64(body[8:]))
		case "auxi":
			if body[0] != '<' && body[0] != 0xff { // SDR Console keeps XML there instead
				info.Center = unit.Hertz(binary.LittleEndian.Uint32(body[auxiCenter:]))
			}
		}
	}
}

func wavFormat(chunk [40]byte) (Format, unit.Hertz, error) {
	field := func(at int) int { return int(binary.LittleEndian.Uint16(chunk[at:])) }
	tag, channels, bits := field(0), field(2), field(14)
	if tag == wavExtensible {
		tag = field(24)
	}
	rate := unit.Hertz(binary.LittleEndian.Uint32(chunk[4:]))
	switch {
	case channels != 2:
		return Format{}, 0, fmt.Errorf("I/Q samples need a WAV file of 2 channels, and this has %d: it may be demodulated audio", channels)
	case tag == wavInteger && bits == 8:
		return Format{kind: 'u', width: 1}, rate, nil
	case tag == wavInteger && (bits == 16 || bits == 24 || bits == 32):
		return Format{kind: 'i', width: bits / 8}, rate, nil
	case tag == wavFloat && (bits == 32 || bits == 64):
		return Format{kind: 'f', width: bits / 8}, rate, nil
	}
	return Format{}, 0, fmt.Errorf("WAV encoding %#x with %d bits is not plain integer or float samples", tag, bits)
}

// wavHeader starts a file with size bytes of samples.
func wavHeader(info Info, size int64) []byte {
	tag, sample := uint16(wavInteger), uint32(info.Format.Size())
	if info.Format.kind == 'f' {
		tag = wavFloat
	}
	le := binary.LittleEndian
	h := le.AppendUint32([]byte("RIFF"), uint32(min(size+36, math.MaxUint32)))
	h = le.AppendUint32(append(h, "WAVEfmt "...), 16)
	h = le.AppendUint16(le.AppendUint16(h, tag), 2)
	h = le.AppendUint32(le.AppendUint32(h, uint32(info.Rate)), uint32(info.Rate)*sample)
	h = le.AppendUint16(le.AppendUint16(h, uint16(sample)), uint16(4*sample))
	return le.AppendUint32(append(h, "data"...), uint32(min(size, math.MaxUint32)))
}
