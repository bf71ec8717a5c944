package iq

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Recorder writes samples to a file that [Open] reads.
type Recorder struct {
	info    Info
	file    *os.File
	out     *bufio.Writer
	wav     bool
	written int64
	buffer  []byte
}

// Create starts a recording of the kind that the name's ending gives, replacing any file there; "-"
// is standard output. SigMF is cf32 and WAV is 16-bit, unless info says otherwise. WAV needs a rate.
func Create(path string, info Info) (*Recorder, error) {
	r := &Recorder{info: info.or(infoFromName(filepath.Base(path))), file: os.Stdout}
	extension := filepath.Ext(path)
	switch stem := strings.TrimSuffix(path, extension); strings.ToLower(extension) {
	case ".sigmf-meta", ".sigmf-data":
		r.info, path = r.info.or(Info{Format: Format{kind: 'f', width: 4}}), stem+".sigmf-data"
		if err := writeSigMF(stem+".sigmf-meta", r.info); err != nil {
			return nil, err
		}
	case ".wav":
		r.info, r.wav = r.info.or(Info{Format: Format{kind: 'i', width: 2}}), true
		if f := r.info.Format; f.bigEndian || (f.kind == 'u') != (f.width == 1) {
			return nil, fmt.Errorf("%s: WAV cannot hold %v samples", path, f)
		}
		if r.info.Rate == 0 {
			return nil, fmt.Errorf("%s: a WAV file needs a sample rate", path)
		}
	}
	if r.info.Format == (Format{}) {
		return nil, fmt.Errorf("%s: %w: the name does not end in .cu8, .cs8, .cs16, .cf32, .wav or .sigmf-data", path, ErrUnknownFormat)
	}
	if path != "-" {
		var err error
		if r.file, err = os.Create(path); err != nil {
			return nil, err
		}
	}
	r.out = bufio.NewWriterSize(r.file, 1<<16)
	if r.wav {
		_, _ = r.out.Write(wavHeader(r.info, 0)) // an error stays in the writer
	}
	return r, nil
}

func writeSigMF(path string, info Info) error {
	meta := sigmfMeta{Captures: []sigmfCapture{{Frequency: info.Center}}, Annotations: []struct{}{}}
	meta.Global.Datatype, meta.Global.Version, meta.Global.SampleRate = info.Format.String(), "1.2.0", info.Rate
	text, err := json.MarshalIndent(meta, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o666)
}

// Write appends samples.
func (r *Recorder) Write(samples []complex64) error {
	r.buffer = r.info.Format.Append(r.buffer[:0], samples)
	n, err := r.out.Write(r.buffer)
	r.written += int64(n)
	return err
}

// Close finishes the file.
func (r *Recorder) Close() error {
	err := r.out.Flush()
	if err == nil && r.wav {
		_, err = r.file.WriteAt(wavHeader(r.info, r.written), 0)
	}
	if r.file == os.Stdout {
		return err
	}
	return errors.Join(err, r.file.Close())
}
