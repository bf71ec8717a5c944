package iq

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"crnode/internal/unpack"
	"crnode/unit"
)

// maxMetadata leaves room for a long run's record, which has an annotation for each frame.
const maxMetadata = 1 << 30

// longestTrailer bounds the bytes after the samples, which are held in memory.
const longestTrailer = 64 << 20

type sigmfCapture struct {
	SampleStart int64      `json:"core:sample_start"`
	Frequency   unit.Hertz `json:"core:frequency,omitempty"`
	HeaderBytes int64      `json:"core:header_bytes,omitempty"`
	// SDRangel gives each capture a rate of its own.
	SampleRate unit.Hertz `json:"sdrangel:sample_rate,omitempty"`
}

type sigmfMeta struct {
	Global struct {
		Datatype      string     `json:"core:datatype"`
		Version       string     `json:"core:version"`
		SampleRate    unit.Hertz `json:"core:sample_rate,omitempty"`
		Channels      int        `json:"core:num_channels,omitempty"`
		Dataset       string     `json:"core:dataset,omitempty"`
		Offset        int64      `json:"core:offset,omitempty"`
		TrailingBytes int64      `json:"core:trailing_bytes,omitempty"`
		// Bits is how many of an integer's low bits SDRangel uses.
		Bits int `json:"sdrangel:rx_bits,omitempty"`
	} `json:"global"`
	Captures []sigmfCapture `json:"captures"`
}

// openSigMF is given one of a recording's two files, and opens both.
func (r *Recording) openSigMF(stem string) (Info, error) {
	first := r.file
	defer func() { _ = first.Close() }()
	file, err := first.Beside(stem+".sigmf-meta", maxMetadata)
	if err != nil {
		return Info{}, err
	}
	defer func() { _ = file.Close() }()
	meta, info, err := r.readSigMF(file)
	if err != nil {
		return Info{}, err
	}
	dataset := stem + ".sigmf-data"
	if meta.Global.Dataset != "" {
		dataset = filepath.Base(meta.Global.Dataset)
	}
	if r.file, err = first.Beside(dataset, unpack.Unlimited); err != nil {
		return Info{}, err
	}
	r.data = r.file
	switch trailer := meta.Global.TrailingBytes; {
	case trailer > longestTrailer:
		return Info{}, fmt.Errorf("core:trailing_bytes (%d) can be at most %d", trailer, longestTrailer)
	case trailer > 0:
		r.data = withoutTrailer{bufio.NewReaderSize(r.file, int(trailer)+unpack.Ahead), int(trailer)}
	}
	return info, nil
}

// withoutTrailer ends so many bytes before its reader does.
type withoutTrailer struct {
	*bufio.Reader
	trailer int
}

func (w withoutTrailer) Read(dst []byte) (int, error) {
	ahead, err := w.Peek(w.trailer + min(len(dst), unpack.Ahead))
	if len(ahead) <= w.trailer {
		return 0, err
	}
	return w.Reader.Read(dst[:len(ahead)-w.trailer])
}

// compactSpace fails on a long run of white space, as a packed file that is made to fill the memory has.
type compactSpace struct {
	io.Reader
	run int
}

func (c *compactSpace) Read(dst []byte) (int, error) {
	const longestRun = 16 << 20
	n, err := c.Reader.Read(dst)
	if c.run += n; len(bytes.TrimSpace(dst[:n])) > 0 {
		c.run = 0
	} else if c.run > longestRun {
		return 0, fmt.Errorf("it has over %d MiB of white space in a row", longestRun>>20)
	}
	return n, err
}

func (r *Recording) readSigMF(text io.Reader) (meta sigmfMeta, info Info, err error) {
	text = transform.NewReader(&compactSpace{Reader: text}, unicode.BOMOverride(transform.Nop))
	if err := json.NewDecoder(text).Decode(&meta); err != nil {
		if wrongType := (*json.UnmarshalTypeError)(nil); errors.As(err, &wrongType) {
			return meta, info, fmt.Errorf("SigMF does not allow a JSON %s for %s", wrongType.Value, wrongType.Field)
		}
		return meta, info, fmt.Errorf("the SigMF metadata is not valid JSON: %w", err)
	}
	switch global := meta.Global; {
	case global.Datatype == "":
		return meta, info, errors.New("the SigMF metadata has no global core:datatype")
	case global.Channels > 1:
		return meta, info, fmt.Errorf("the recording has %d interleaved channels, and only one can be read", global.Channels)
	case global.SampleRate < 0:
		return meta, info, fmt.Errorf("core:sample_rate is negative (%v)", global.SampleRate)
	}
	info.Rate = meta.Global.SampleRate
	if len(meta.Captures) > 0 {
		first := meta.Captures[0]
		info.Center, info.Rate = first.Frequency, cmp.Or(first.SampleRate, info.Rate)
		r.provenance.Undescribed = max(0, first.SampleStart-meta.Global.Offset)
	}
	for _, c := range meta.Captures {
		if c.SampleRate < 0 {
			return meta, info, fmt.Errorf("sdrangel:sample_rate is negative (%v)", c.SampleRate)
		}
		r.segments = append(r.segments, segment{c.SampleStart - meta.Global.Offset, c.HeaderBytes, c.Frequency, c.SampleRate})
	}
	info.Format, err = ParseFormat(meta.Global.Datatype)
	if bits := meta.Global.Bits; info.Format.kind == 'i' && bits > 0 && bits < 8*info.Format.width {
		r.scale = float32(uint64(1) << (8*info.Format.width - bits))
	}
	return meta, info, err
}
