package iq

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"crnode/internal/dsp"
	"crnode/internal/unpack"
	"crnode/unit"
)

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

// segment is a run of samples at one centre frequency and rate, after skip bytes that are not samples.
type segment struct {
	start        int64
	skip         int64
	center, rate unit.Hertz
}

// Recording streams the samples of a file.
type Recording struct {
	path       string
	info       Info
	provenance Provenance
	file       *unpack.File
	// raw is set if nothing describes the samples. scale brings them to full scale.
	raw   bool
	scale float32
	// likely is the format that raw samples look like, if it is another than they are read in.
	likely   Format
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

// Info describes the samples that the next Read returns.
func (r *Recording) Info() Info { return r.info }

// Provenance tells more of the recording.
func (r *Recording) Provenance() Provenance { return r.provenance }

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
	if r.scale != 1 {
		dsp.Mix(dst, dst, complex(float64(r.scale), 0), 0)
	}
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
		err := fmt.Errorf("%s: sample %d is %v: the file is damaged, or is not %v", r.path, number, *sample, r.info.Format)
		if r.likely != (Format{}) {
			return fmt.Errorf("%w; it looks like %s", err, r.likely.usualName())
		}
		return err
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
	case errors.Is(err, unpack.ErrCut):
		r.warnf("%v; read to its last whole sample (%d in all)", err, r.position)
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return count, unpack.Named(r.path, err)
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
		if next := (Info{Rate: s.rate, Center: s.center}).or(r.info); next != r.info {
			r.info = next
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
