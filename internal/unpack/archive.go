package unpack

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"
)

// tarHeader is the length of one, which has its magic at tarMagic. An archive may have up to mostMembers.
const tarHeader, tarMagic, mostMembers = 512, 257, 10000

// errChosen asks for the archive to be opened again, now that its members are known.
var errChosen = errors.New("a member has been chosen")

var (
	// litter is what an operating system or a packing program adds, and notes what a person does.
	litter = regexp.MustCompile(`(?i)(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)`)
	notes  = regexp.MustCompile(`(?i)((^|/)(readme|licen[cs]e)[^/]*|\.(md|png|jpe?g|pdf))$`)
)

func archiveKind(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("PK\x05\x06")):
		return "zip"
	case len(head) == tarHeader && bytes.HasPrefix(head[tarMagic:], []byte("ustar")):
		return "tar"
	}
	return ""
}

// enter returns the member that is wanted. If none is yet, it chooses one and returns errChosen. An archive that is the
// file on disk itself is read with seeks.
func (f *File) enter(kind string, onDisk bool) (io.Reader, error) {
	// visit returns true for the member that is wanted.
	visit := func(name string, size int64) (bool, error) {
		switch {
		// What lies beside a chosen member may be larger than that may be.
		case litter.MatchString(name), f.member != "" && name != f.member:
			return false, nil
		case size > f.limit:
			return false, tooLarge(f.limit)
		case len(f.members) == mostMembers:
			return false, fmt.Errorf("the archive has over %d files: unpack it and name one", mostMembers)
		}
		if f.member == "" {
			f.members = append(f.members, name)
		}
		return name == f.member, nil
	}
	walk := f.walkZip
	if kind == "tar" {
		walk = func(visit visitor) (io.Reader, error) { return f.walkTar(visit, onDisk) }
	}
	if member, err := walk(visit); member != nil || err != nil {
		return member, err
	}
	return nil, f.choose()
}

type visitor func(name string, size int64) (wanted bool, err error)

func (f *File) walkZip(visit visitor) (io.Reader, error) {
	stat, err := f.disk.Stat()
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(f.disk, stat.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("the zip archive is damaged or cut short: %w", err)
	}
	for _, member := range archive.File {
		if member.FileInfo().IsDir() {
			continue
		}
		switch wanted, err := visit(member.Name, int64(min(member.UncompressedSize64, Unlimited))); {
		case err != nil:
			return nil, err
		case wanted && member.Flags&1 != 0:
			return nil, errors.New("the zip archive needs a password: unpack it first")
		case wanted:
			content, err := member.Open()
			if err != nil {
				return nil, fmt.Errorf("%w: unpack it first", err)
			}
			return content, nil
		}
	}
	return nil, nil
}

func (f *File) walkTar(visit visitor, onDisk bool) (io.Reader, error) {
	archive := tar.NewReader(f.Reader)
	if onDisk {
		if _, err := f.disk.Seek(0, io.SeekStart); err != nil {
			return nil, fmt.Errorf("a tar archive cannot be read from a pipe: %w", errors.Unwrap(err))
		}
		archive = tar.NewReader(f.disk)
	}
	for {
		header, err := archive.Next()
		// What an archive has before a cut can still be read.
		if errors.Is(err, io.EOF) || (err != nil && len(f.members) > 0 && errors.Is(damaged("tar", err), ErrCut)) {
			return nil, nil
		} else if err != nil {
			return nil, damaged("tar", err)
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		if wanted, err := visit(header.Name, header.Size); err != nil {
			return nil, err
		} else if wanted {
			return archive, nil
		}
	}
}

// choose picks the member that matters: the only one, a SigMF recording's metadata, or what a text file describes.
func (f *File) choose() error {
	if f.member != "" {
		return fmt.Errorf("the archive has lost %s", f.member)
	}
	candidates := f.members
	for _, keep := range []func(string) bool{
		func(name string) bool { return strings.HasSuffix(unpackedName(name), ".sigmf-meta") },
		func(name string) bool { return !notes.MatchString(name) },
		func(name string) bool { return !strings.EqualFold(path.Ext(name), ".txt") },
	} {
		if kept := slices.DeleteFunc(slices.Clone(candidates), func(name string) bool { return !keep(name) }); len(kept) > 0 {
			candidates = kept
		}
	}
	switch len(candidates) {
	case 0:
		return errors.New("the archive is empty")
	case 1:
		f.member = candidates[0]
		return errChosen
	}
	return fmt.Errorf("the archive has %d files that could be meant, such as %s and %s: unpack it and name one",
		len(candidates), candidates[0], candidates[1])
}
