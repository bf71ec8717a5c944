package iq

import (
	"bufio"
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
	meta    *metaWriter // for SigMF
	written int64
	buffer  []byte
}

// Create starts a recording of the kind that the name's ending gives, replacing any file there; "-"
// is standard output. SigMF is cf32 and WAV is 16-bit, unless info says otherwise. WAV needs a rate.
func Create(path string, info Info) (r *Recorder, err error) {
	r = &Recorder{info: info.or(infoFromName(filepath.Base(path))), file: os.Stdout}
	extension := filepath.Ext(path)
	switch stem := strings.TrimSuffix(path, extension); strings.ToLower(extension) {
	case ".sigmf-meta", ".sigmf-data":
		r.info, path = r.info.or(Info{Format: Format{kind: 'f', width: 4}}), stem+".sigmf-data"
		if r.meta, err = createMeta(stem+".sigmf-meta", r.info); err != nil {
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
		return nil, fmt.Errorf("%s: %w: the name does not end in .cu8, .cs8, .cs16, .cf32, .wav or .sigmf-data",
			path, ErrUnknownFormat)
	}
	if path != "-" {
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

// Write appends samples.
func (r *Recorder) Write(samples []complex64) error {
	r.buffer = r.info.Format.Append(r.buffer[:0], samples)
	n, err := r.out.Write(r.buffer)
	r.written += int64(n)
	return err
}

// Annotate adds a note to a SigMF recording; other kinds have no place for it. Notes must come in the
// order of their starts.
func (r *Recorder) Annotate(a Annotation) error {
	if r.meta == nil {
		return nil
	}
	return r.meta.add(a)
}

// Flush writes out what is buffered, so that it outlives a crash of the program.
func (r *Recorder) Flush() error {
	if err := r.out.Flush(); err != nil || r.meta == nil {
		return err
	}
	return r.meta.flush()
}

// Close finishes the file.
func (r *Recorder) Close() error {
	err := r.Flush()
	if err == nil && r.wav {
		_, err = r.file.WriteAt(wavHeader(r.info, r.written), 0)
	}
	if r.file == os.Stdout {
		return err
	}
	return errors.Join(err, r.file.Close())
}
