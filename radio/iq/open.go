package iq

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"crnode/internal/unpack"
)

// ErrUnknownFormat means that nothing says how a file's raw samples are stored.
var ErrUnknownFormat = errors.New("the sample format is unknown")

// Provenance is what is known of a recording beyond its [Info].
type Provenance struct {
	// RateFromName is set if only the file's name gave the sample rate.
	RateFromName bool
	// Misread is set if raw samples look like another format than they are read in. A warning names it.
	Misread bool
	// Undescribed is the number of samples before the first that the metadata describes.
	Undescribed int64
}

// Open opens a SigMF recording (by either file, their stem, or an archive), a two-channel WAV file, a NumPy array,
// or raw samples. Each may be compressed by gzip, xz, zstd or bzip2, or be in a zip or tar archive. "-" is standard input.
// What is set in given overrides the file's metadata, and that overrides what a recorder's file name says. The rate and
// centre may stay unknown.
func Open(path string, given Info) (*Recording, error) {
	r := &Recording{path: path, scale: 1}
	stated, err := r.open()
	if err == nil {
		err = r.describe(given, stated)
	}
	if err != nil {
		_ = r.Close()
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("%s: %w", pathErr.Path, pathErr.Err)
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

// open finds the samples, and returns what their file states.
func (r *Recording) open() (_ Info, err error) {
	if r.path == "-" {
		r.file, err = unpack.Stream(os.Stdin)
	} else {
		r.file, err = unpack.Open(withoutStem(r.path), unpack.Unlimited)
	}
	if err != nil {
		return Info{}, err
	}
	r.data = r.file
	extension := filepath.Ext(r.file.Name)
	stem, kind := strings.TrimSuffix(r.file.Name, extension), r.file.Kind()
	switch extension = strings.ToLower(extension); {
	case extension == ".sigmf-meta", extension == ".sigmf-data":
		return r.openSigMF(stem)
	case isWAV(r.file.Reader):
		return r.openWAV(r.file.Reader)
	case kind == unpack.NumPy:
		return r.openNumPy()
	case kind == unpack.MATLAB:
		return Info{}, fmt.Errorf("it is %s, which cannot be read; with SciPy, this converts its first variable: "+
			`python3 -c "import sys, numpy, scipy.io as s; f = sys.argv[1]; numpy.save(f + '.npy', s.loadmat(f)[s.whosmat(f)[0][0]])" %s`,
			kind, r.path)
	case kind != "":
		return Info{}, fmt.Errorf("it is %s, and not a recording of I/Q samples", kind)
	case extension == ".wav", extension == ".rf64":
		return Info{}, errors.New("not a WAV file: it does not begin with RIFF and WAVE")
	case extension == ".sigmf":
		return Info{}, errors.New("not a SigMF archive: it is no tar file")
	}
	r.raw = true
	if extension == ".c16" || extension == ".c8" {
		return infoFromPortaPack(r.file, stem), nil
	}
	return Info{}, nil
}

// withoutStem gives a SigMF recording's metadata in place of the stem of its name, or of a name that has since been packed.
func withoutStem(path string) string {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return path
	}
	meta := unpack.Find(strings.TrimSuffix(strings.TrimSuffix(path, ".sigmf-data"), ".sigmf-meta") + ".sigmf-meta")
	if _, err := os.Stat(meta); err == nil {
		return meta
	}
	return path
}

// describe settles the format, the rate and the centre.
func (r *Recording) describe(given, stated Info) error {
	named := r.named(given.Rate == 0 && stated.Rate == 0)
	if !r.raw && r.promised > 0 && given.Format != (Format{}) && given.Format != stated.Format {
		r.warnf("its header gives the format %s; using %s as asked", stated.Format.usualName(), given.Format.usualName())
	}
	stated = stated.or(named)
	r.info = given.or(stated)
	if err := r.checkFormat(); err != nil {
		return err
	}
	if stated.Rate != 0 && stated.Rate != r.info.Rate {
		r.warnf("the file gives a sample rate of %v; using %v as asked", stated.Rate, r.info.Rate)
	}
	if stated.Center != 0 && stated.Center != r.info.Center {
		r.warnf("the file gives a centre of %v; using %v as asked", stated.Center, r.info.Center)
	}
	for i := range r.segments {
		s := &r.segments[i]
		if s.center != 0 {
			s.center += r.info.Center - stated.Center
		}
		if s.rate != 0 && stated.Rate != 0 {
			s.rate *= r.info.Rate / stated.Rate
		}
	}
	return nil
}

// named is what the file's name says, or else that of the archive that it came from.
func (r *Recording) named(needsRate bool) Info {
	name := r.file.Name
	named := infoFromName(name)
	if outer := infoFromName(filepath.Base(r.path)); named.Rate == 0 && named.Center == 0 {
		name, named = filepath.Base(r.path), named.or(outer)
	}
	if !needsRate {
		return named
	}
	if rate := rateForCenter(name, named); rate != 0 {
		named.Rate, named.Center = rate, 0
		r.warnf("its name gives no other rate, so %v is taken for the sample rate and not the centre; give the rate if that is wrong",
			rate)
	} else if named.Rate != 0 && mayNameBandwidth(name) {
		r.warnf("the %v in its name is taken for the sample rate; give the rate if that is the signal's bandwidth", named.Rate)
	}
	r.provenance.RateFromName = named.Rate != 0
	return named
}

// checkFormat looks at the first of some raw samples.
func (r *Recording) checkFormat() error {
	if !r.raw {
		return nil
	}
	head, _ := r.file.Peek(guessedBytes)
	likely := likelyFormat(head, r.info.Format)
	switch unknown := r.info.Format == (Format{}); {
	case unknown && likely != Format{}:
		return fmt.Errorf("%w: the name does not tell it, and the samples look like %s", ErrUnknownFormat, likely.usualName())
	case unknown:
		return fmt.Errorf("%w: the name does not end in .cu8, .cs8, .cs16, .cf32, .wav or .sigmf-meta", ErrUnknownFormat)
	case likely != Format{}:
		r.provenance.Misread, r.likely = true, likely
		r.warnf("the samples are read as %s, but look like %s: give that as the format", r.info.Format.usualName(), likely.usualName())
	}
	return nil
}
