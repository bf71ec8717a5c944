package iq

import (
	"archive/tar"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"crnode/unit"
)

// maxMetadata leaves room for a long run's record, which has an annotation for each frame.
const maxMetadata = 1 << 30

type sigmfCapture struct {
	SampleStart int64      `json:"core:sample_start"`
	Frequency   unit.Hertz `json:"core:frequency,omitempty"`
	HeaderBytes int64      `json:"core:header_bytes,omitempty"`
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
	} `json:"global"`
	Captures []sigmfCapture `json:"captures"`
}

func (r *Recording) openSigMF(stem string) (Info, error) {
	file, err := os.Open(stem + ".sigmf-meta")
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
		dataset = filepath.Join(filepath.Dir(stem), filepath.Base(meta.Global.Dataset))
	}
	if err := r.openFile(dataset); err != nil {
		return Info{}, err
	}
	if stat, err := r.file.Stat(); err == nil && meta.Global.TrailingBytes > 0 {
		r.data = io.LimitReader(r.file, stat.Size()-meta.Global.TrailingBytes)
	}
	return info, nil
}

// openSigMFArchive reads the one recording in a tar file, in place.
func (r *Recording) openSigMFArchive() (info Info, err error) {
	if err := r.openFile(r.path); err != nil {
		return Info{}, err
	}
	var metas, datasets int
	for archive := tar.NewReader(r.file); ; {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			if metas != 1 || datasets != 1 {
				return Info{}, fmt.Errorf("the archive has %d .sigmf-meta and %d .sigmf-data files, not one of each: "+
					"unpack it and name one",
					metas, datasets)
			}
			return info, nil
		case err != nil:
			return Info{}, fmt.Errorf("not a SigMF archive: %w", err)
		case strings.HasPrefix(filepath.Base(header.Name), "._"): // macOS's resource forks
		case strings.HasSuffix(header.Name, ".sigmf-meta"):
			metas++
			if _, info, err = r.readSigMF(archive); err != nil {
				return Info{}, err
			}
		case strings.HasSuffix(header.Name, ".sigmf-data"):
			datasets++
			offset, err := r.file.Seek(0, io.SeekCurrent)
			if err != nil {
				return Info{}, err
			}
			r.data = io.NewSectionReader(r.file, offset, header.Size)
		}
	}
}

func (r *Recording) readSigMF(text io.Reader) (meta sigmfMeta, info Info, err error) {
	text = transform.NewReader(io.LimitReader(text, maxMetadata), unicode.BOMOverride(transform.Nop))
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
		info.Center = meta.Captures[0].Frequency
	}
	for _, c := range meta.Captures {
		r.segments = append(r.segments, segment{c.SampleStart - meta.Global.Offset, c.HeaderBytes, c.Frequency})
	}
	info.Format, err = ParseFormat(meta.Global.Datatype)
	return meta, info, err
}
