package iq

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"crnode/unit"
)

// ErrUnknownFormat means that nothing says how a file's samples are stored.
var ErrUnknownFormat = errors.New("the sample format is unknown")

// readChunk is the most samples that one Read takes from the file.
const readChunk = 1 << 14

// Info describes a stream. A zero field is unknown.
type Info struct {
	Format Format
	Rate   unit.Hertz
	Center unit.Hertz
}

// or fills in what i does not know.
func (i Info) or(other Info) Info {
	return Info{cmp.Or(i.Format, other.Format), cmp.Or(i.Rate, other.Rate), cmp.Or(i.Center, other.Center)}
}

// segment is a run of samples at one centre frequency, after skip bytes that are not samples.
type segment struct {
	start  int64
	skip   int64
	center unit.Hertz
}

// Recording streams the samples of a file.
type Recording struct {
	path     string
	info     Info
	file     *os.File
	data     io.Reader
	promised int64     // the bytes that a header announces, or 0
	segments []segment // still to come
	position int64
	buffer   []byte
	ended    bool
	warnings []string
	// With a stand-in, damage counts the runs of damaged samples, the last of which ended at damageEnd.
	standIn           *complex64
	damage, damageEnd int64
}

// Open opens a SigMF recording (by either file, their stem, or an archive), a two-channel WAV file,
// or raw samples; "-" is standard input, which may be a WAV file too. What is set in given overrides the
// file's metadata, and that overrides what a recorder's file name says. The rate and centre may stay unknown.
func Open(path string, given Info) (*Recording, error) {
	r := &Recording{path: path}
	stated, err := r.open()
	if err != nil {
		if r.file != nil {
			_ = r.Close()
		}
		if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
			return nil, fmt.Errorf("%s: %w", pathErr.Path, pathErr.Err)
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.data = bufio.NewReaderSize(r.data, 1<<16)
	named := infoFromName(filepath.Base(path))
	if rate := rateForCenter(filepath.Base(path), named); rate != 0 && given.Rate == 0 && stated.Rate == 0 {
		named.Rate, named.Center = rate, 0
		r.warnf("its name gives no other rate, so %v is taken for the sample rate and not the centre; give the rate if that is wrong",
			rate)
	}
	stated = stated.or(named)
	r.info = given.or(stated)
	if r.info.Format == (Format{}) {
		_ = r.Close()
		return nil, fmt.Errorf("%s: %w: the name does not end in .cu8, .cs8, .cs16, .cf32, .wav or .sigmf-meta",
			path, ErrUnknownFormat)
	}
	if stated.Rate != 0 && stated.Rate != r.info.Rate {
		r.warnf("the file gives a sample rate of %v; using %v as asked", stated.Rate, r.info.Rate)
	}
	if stated.Center != 0 && stated.Center != r.info.Center {
		r.warnf("the file gives a centre of %v; using %v as asked", stated.Center, r.info.Center)
	}
	for i := range r.segments {
		if s := &r.segments[i]; s.center != 0 {
			s.center += r.info.Center - stated.Center
		}
	}
	return r, nil
}

func (r *Recording) open() (Info, error) {
	if r.path == "-" {
		in := bufio.NewReader(os.Stdin)
		if isWAV(in) {
			return r.openWAV(in)
		}
		r.data = in
		return Info{}, nil
	}
	extension := filepath.Ext(r.path)
	switch stem := strings.TrimSuffix(r.path, extension); strings.ToLower(extension) {
	case ".sigmf-meta", ".sigmf-data":
		return r.openSigMF(stem)
	case ".sigmf":
		return r.openSigMFArchive()
	case ".wav", ".rf64":
		if err := r.openFile(r.path); err != nil {
			return Info{}, err
		}
		return r.openWAV(bufio.NewReader(r.file))
	case ".c16", ".c8":
		if err := r.openFile(r.path); err != nil {
			return Info{}, err
		}
		return infoFromPortaPack(stem), nil
	}
	err := r.openFile(r.path)
	if _, metaErr := os.Stat(r.path + ".sigmf-meta"); errors.Is(err, fs.ErrNotExist) && metaErr == nil {
		return r.openSigMF(r.path)
	}
	return Info{}, err
}

func (r *Recording) openFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	r.file, r.data = file, file
	if stat, err := file.Stat(); err == nil && stat.IsDir() {
		return errors.New("is a folder, not a recording")
	}
	return nil
}

// Info describes the samples that the next Read returns.
func (r *Recording) Info() Info { return r.info }

// Warnings returns what was odd about the file since the last call, such as a cut-off end.
func (r *Recording) Warnings() []string {
	warnings := r.warnings
	r.warnings = nil
	return warnings
}

func (r *Recording) warnf(format string, args ...any) {
	r.warnings = append(r.warnings, r.path+": "+fmt.Sprintf(format, args...))
}

// Tolerate has Read give a stand-in for a sample that is not a finite number, with a warning. It is still an
// error if they are so many that the format must be wrong.
func (r *Recording) Tolerate(standIn complex64) { r.standIn = &standIn }

// Read implements [Reader]. A sample that is not a finite number is an error, but see [Recording.Tolerate].
func (r *Recording) Read(dst []complex64) (int, error) {
	size := r.info.Format.Size()
	if r.buffer == nil {
		r.buffer = make([]byte, readChunk*size)
	}
	n, err := r.ReadRaw(r.buffer[:min(len(dst), readChunk)*size])
	dst = dst[:n]
	r.info.Format.Decode(dst, r.buffer)
	if r.info.Format.kind == 'f' {
		for i, s := range dst {
			if math.Abs(float64(real(s)))+math.Abs(float64(imag(s))) < 1e15 {
				continue
			}
			if err := r.mend(&dst[i], r.position-int64(n-i)); err != nil {
				return i, err
			}
		}
	}
	return n, err
}

func (r *Recording) mend(sample *complex64, number int64) error {
	// Other bytes, taken for floats, are damaged in more than one place in a hundred.
	const fewRuns, sparse = 32, 100
	if r.damage == 0 || number != r.damageEnd {
		r.damage++
	}
	if r.standIn == nil || (r.damage > fewRuns && r.damage*sparse > number) {
		return fmt.Errorf("%s: sample %d is %v: the file is damaged, or is not %v", r.path, number, *sample, r.info.Format)
	}
	if r.damageEnd == 0 {
		r.warnf("sample %d is %v, the first that is damaged; the rest is read", number, *sample)
	}
	*sample, r.damageEnd = *r.standIn, number+1
	return nil
}

// ReadRaw is Read for samples as they are stored. It returns their number, not that of the bytes.
func (r *Recording) ReadRaw(dst []byte) (int, error) {
	if r.ended {
		return 0, io.EOF
	}
	if err := r.crossSegments(); err != nil {
		return 0, err
	}
	size := r.info.Format.Size()
	count := len(dst) / size
	if len(r.segments) > 0 {
		count = int(min(int64(count), r.segments[0].start-r.position))
	}
	bytes, err := io.ReadFull(r.data, dst[:count*size])
	count = bytes / size
	r.position += int64(count)
	switch {
	case err == nil:
		return count, nil
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return count, err
	case bytes%size != 0:
		r.warnf("the recording is cut in the middle of a sample; read to its last whole sample (%d in all)", r.position)
	case r.position*int64(size) < r.promised:
		r.warnf("the recording is cut short: it has %d samples of the %d in its header", r.position, r.promised/int64(size))
	}
	r.ended = true
	return count, io.EOF
}

func (r *Recording) crossSegments() error {
	for len(r.segments) > 0 && r.segments[0].start <= r.position {
		s := r.segments[0]
		r.segments = r.segments[1:]
		if _, err := io.CopyN(io.Discard, r.data, s.skip); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if s.center != 0 && s.center != r.info.Center {
			r.info.Center = s.center
			return ErrRetuned
		}
	}
	return nil
}

// Close releases the file.
func (r *Recording) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}
