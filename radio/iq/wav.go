package iq

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"crnode/unit"
)

const (
	wavInteger, wavFloat, wavExtensible = 1, 3, 0xfffe
	// auxiCenter is where SDR# and HDSDR keep the centre frequency in their "auxi" chunk.
	auxiCenter = 32
)

// isWAV reports whether a stream begins as a WAV file does.
func isWAV(in *bufio.Reader) bool {
	head, _ := in.Peek(12)
	return len(head) == 12 && string(head[8:]) == "WAVE" && (string(head[:4]) == "RIFF" || string(head[:4]) == "RF64")
}

// openWAV reads the chunks before the samples. I is the left channel.
func (r *Recording) openWAV(in *bufio.Reader) (info Info, err error) {
	_, _ = in.Discard(12)
	var head [8]byte
	var longSize int64 // RF64's size of the data chunk
	for {
		if _, err := io.ReadFull(in, head[:]); err != nil {
			return info, errors.New("the WAV file ends before its samples begin")
		}
		name, size := string(head[:4]), int64(binary.LittleEndian.Uint32(head[4:]))
		if name == "data" {
			if info.Format == (Format{}) {
				return info, errors.New("the WAV file has no fmt chunk before its samples")
			}
			if hasEqualChannels(in, info.Format, size) {
				return info, errors.New("I/Q samples need a WAV file of 2 channels, and this has 1, twice over: it may be demodulated audio")
			}
			if size == math.MaxUint32 {
				size = longSize
			}
			// A recorder that was killed leaves no size: read to the end.
			r.data = in
			if size > 0 {
				r.data, r.promised = &wavChunks{recording: r, in: in, left: size, odd: size%2 == 1}, size
			}
			return info, nil
		}
		var body [40]byte
		read, _ := io.ReadFull(in, body[:min(size, int64(len(body)))])
		if _, err := io.CopyN(io.Discard, in, size+size%2-int64(read)); err != nil {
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

// hasEqualChannels reports whether the first samples vary, and I and Q are the same but for dither.
func hasEqualChannels(in *bufio.Reader, f Format, size int64) bool {
	// A pipe is waited for only while it is silent. The channels differ by under alike (−40 dB) of their power.
	const step, alike = 1 << 14, 1e-4
	for length := step; length <= in.Size(); length *= 2 {
		head, _ := in.Peek(length)
		samples := make([]complex64, min(int64(len(head)), cmp.Or(size, math.MaxInt64))/int64(f.Size()))
		f.Decode(samples, head)
		var change, difference float64
		for i := 1; i < len(samples); i++ {
			left := float64(real(samples[i]) - real(samples[0]))
			right := float64(imag(samples[i]) - imag(samples[0]))
			change, difference = change+left*left+right*right, difference+(left-right)*(left-right)
		}
		if change > 0 || len(head) < length {
			return difference < alike*change
		}
	}
	return false
}

// wavChunks reads a WAV file's samples: those of all its data chunks, and any that its sizes leave out.
type wavChunks struct {
	recording *Recording
	in        *bufio.Reader
	left      int64 // of the present chunk
	odd       bool  // so a byte of padding follows it
}

func (w *wavChunks) Read(dst []byte) (int, error) {
	for w.left == 0 {
		if err := w.next(); err != nil {
			return 0, err
		}
	}
	n, err := w.in.Read(dst[:min(int64(len(dst)), w.left)])
	w.left -= int64(n)
	return n, err
}

var chunkName = regexp.MustCompile(`^[A-Za-z_][\w ]{3}$`)

// next goes on to the next data chunk. If what follows is no chunk, the last one's size was too small.
func (w *wavChunks) next() error {
	// A chunk that holds no samples is taken to be under largestNote, and an ID3v1 tag has tagSize bytes.
	const largestNote, tagSize = 16 << 20, 128
	padding := 0
	if w.odd {
		padding = 1
	}
	ahead, _ := w.in.Peek(padding + tagSize + 1)
	head := ahead[min(padding, len(ahead)):]
	if len(head) < 8 || (len(head) == tagSize && string(head[:3]) == "TAG") {
		return io.EOF
	}
	name, size := string(head[:4]), int64(binary.LittleEndian.Uint32(head[4:]))
	if name != "data" && (!chunkName.MatchString(name) || size > largestNote) {
		w.recording.warnf("its header gives %d bytes of samples, and more bytes follow, which are read as samples too: "+
			"a recorder's size is wrong past 4 GiB, or when it was stopped", w.recording.promised)
		w.left = math.MaxInt64
		return nil
	}
	_, _ = w.in.Discard(padding + 8)
	w.odd = size%2 == 1
	if name == "data" {
		w.left = size
		w.recording.promised += size
		return nil
	}
	_, err := w.in.Discard(int(size))
	return err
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
		return Format{}, 0, fmt.Errorf("I/Q samples need a WAV file of 2 channels, and this has %d: it may be demodulated audio",
			channels)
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
