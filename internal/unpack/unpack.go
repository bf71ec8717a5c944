// Package unpack opens a file as people have it: plain, compressed, or in an archive. It goes by the file's first
// bytes and not by its name, and streams what it unpacks.
package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

const (
	// Ahead is how many bytes a [File] can peek at.
	Ahead = 1 << 18
	// Unlimited is the limit of a file that is streamed, and so can have any size.
	Unlimited = 1 << 62
	// mostLayers bounds how often a file may be packed, since one can be made to unpack to itself.
	mostLayers = 4
	// largestWindow bounds the memory that a zstd stream may ask for. It is what `zstd --long` uses.
	largestWindow = 1 << 27
)

// ErrCut is the error of a packed file that ends too soon. All before it has been read.
var ErrCut = errors.New("the packed file is cut short")

// compression is a way to pack one stream.
type compression struct {
	name, magic string
	endings     []string
	open        func(io.Reader) (io.Reader, error)
}

var compressions = []compression{
	{"gzip", "\x1f\x8b\x08", []string{".gz", ".gzip"}, func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }},
	{"xz", "\xfd7zXZ\x00", []string{".xz"}, func(r io.Reader) (io.Reader, error) { return xz.NewReader(r) }},
	{"zstd", "\x28\xb5\x2f\xfd", []string{".zst", ".zstd"}, openZstd},
	// pzstd begins with a frame that is to be skipped.
	{"zstd", "\x50\x2a\x4d\x18\x04\x00\x00\x00", []string{".zst", ".zstd"}, openZstd},
	{"bzip2", "BZh91AY&SY", []string{".bz2"}, func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
}

// With one goroutine, which is the caller's, the decoder needs no closing.
func openZstd(r io.Reader) (io.Reader, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestWindow))
}

// File is an unpacked one.
type File struct {
	*bufio.Reader
	// Name is what the file would be called if it were unpacked, without its folder.
	Name string

	path  string
	limit int64
	// member is its name in an archive, and members are all of those.
	member  string
	members []string
	disk    *os.File
}

// Open opens a file that may unpack to so many bytes. Of an archive it opens the one file that matters.
// Its errors, but for those of the file system, do not name the path.
func Open(path string, limit int64) (*File, error) { return open(path, "", limit) }

// Stream is [Open] for a pipe, which cannot be an archive.
func Stream(r io.Reader) (*File, error) {
	f := &File{Reader: bufio.NewReaderSize(r, Ahead), limit: Unlimited}
	return f, f.unpack()
}

// ReadAll returns all that a file unpacks to. Its errors name the path.
func ReadAll(path string, limit int64) ([]byte, error) {
	f, err := Open(path, limit)
	if err != nil {
		return nil, Named(path, err)
	}
	defer func() { _ = f.Close() }()
	content, err := io.ReadAll(f)
	return content, Named(path, err)
}

// Named puts a path before an error that has none.
func Named(path string, err error) error {
	if _, has := errors.AsType[*fs.PathError](err); has || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// Find returns a path, or if no file is there, that of a packed one which is.
func Find(path string) string {
	endings := []string{"", ".zip"}
	for _, c := range compressions {
		endings = append(endings, c.endings...)
	}
	for _, ending := range endings {
		if _, err := os.Stat(path + ending); err == nil {
			return path + ending
		}
	}
	return path
}

// Beside opens another file of the same folder or archive, which may be packed too.
func (f *File) Beside(name string, limit int64) (*File, error) {
	if f.member == "" {
		return Open(Find(filepath.Join(filepath.Dir(f.path), name)), limit)
	}
	i := slices.IndexFunc(f.members, func(member string) bool { return unpackedName(member) == name })
	if i < 0 {
		return nil, fmt.Errorf("the archive has no %s: %w", name, fs.ErrNotExist)
	}
	return open(f.path, f.members[i], limit)
}

// Close releases the file.
func (f *File) Close() error {
	if f.disk == nil {
		return nil
	}
	return f.disk.Close()
}

func open(path, member string, limit int64) (*File, error) {
	disk, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{Reader: bufio.NewReaderSize(disk, Ahead), Name: filepath.Base(path), path: path, limit: limit, member: member, disk: disk}
	if stat, statErr := disk.Stat(); statErr == nil && stat.IsDir() {
		err = errors.New("is a folder, not a file")
	} else {
		err = f.unpack()
	}
	if errors.Is(err, errChosen) {
		_ = f.Close()
		chosen, err := open(path, f.member, limit)
		if err == nil {
			chosen.members = f.members
		}
		return chosen, err
	}
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	if limit < Unlimited {
		f.Reader = bufio.NewReaderSize(&limited{f.Reader, limit, limit}, Ahead)
	}
	return f, nil
}

// unpack takes off each layer in turn.
func (f *File) unpack() error {
	entered := false
	for layer := range mostLayers + 1 {
		head, err := f.Peek(tarHeader)
		if len(head) == 0 && !errors.Is(err, io.EOF) {
			return err
		}
		i := slices.IndexFunc(compressions, func(c compression) bool { return bytes.HasPrefix(withUsualLevel(head), []byte(c.magic)) })
		var inner io.Reader
		kind := archiveKind(head)
		switch {
		case i >= 0:
			kind, f.Name = compressions[i].name, unpackedName(f.Name)
			inner, err = compressions[i].open(f.Reader)
		case kind == "":
			return nil
		case entered || f.disk == nil || (kind == "zip" && layer > 0):
			return fmt.Errorf("a %s archive cannot be read from a pipe, or from inside another: unpack it first", kind)
		default:
			if inner, err = f.enter(kind, layer == 0); err != nil {
				return err
			}
			entered, f.Name = true, filepath.Base(f.member)
		}
		if err != nil {
			return damaged(kind, err)
		}
		f.Reader = bufio.NewReaderSize(&unpacking{Reader: inner, kind: kind}, Ahead)
	}
	return fmt.Errorf("it is packed more than %d times", mostLayers)
}

// withUsualLevel hides the digit in bzip2's first bytes that tells how hard it packed.
func withUsualLevel(head []byte) []byte {
	if len(head) > 3 && bytes.HasPrefix(head, []byte("BZh")) {
		return slices.Concat([]byte("BZh9"), head[4:])
	}
	return head
}

func unpackedName(path string) string {
	name := filepath.Base(path)
	ending := filepath.Ext(name)
	if slices.ContainsFunc(compressions, func(c compression) bool { return slices.Contains(c.endings, strings.ToLower(ending)) }) {
		return strings.TrimSuffix(name, ending)
	}
	return name
}

// unpacking gives a decoder's errors their cause, and gives them again to every later read.
type unpacking struct {
	io.Reader
	kind string
	err  error
}

func (u *unpacking) Read(dst []byte) (n int, err error) {
	if u.err == nil {
		if n, u.err = u.Reader.Read(dst); u.err != nil && u.err != io.EOF { //nolint:errorlint // only EOF itself is an end
			u.err = damaged(u.kind, u.err)
		}
	}
	return n, u.err
}

func damaged(kind string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, ErrCut) {
		return ErrCut
	}
	return fmt.Errorf("its %s data is damaged: %w", kind, err)
}

// limited fails where [io.LimitReader] would end in silence.
type limited struct {
	io.Reader
	limit, left int64
}

func (l *limited) Read(dst []byte) (int, error) {
	n, err := l.Reader.Read(dst)
	if l.left -= int64(n); l.left < 0 {
		return 0, tooLarge(l.limit)
	}
	return n, err
}

func tooLarge(limit int64) error {
	return fmt.Errorf("a file of this kind can have at most %d MiB, once it is unpacked", limit>>20)
}
