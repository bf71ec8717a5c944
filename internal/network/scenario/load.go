package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"crnode/examples"
	"crnode/internal/unpack"
)

const maxFileSize = 64 << 20

// Source is a scenario's text, not yet checked.
type Source struct {
	Name string
	Text []byte // UTF-8
	dir  string // what its paths are relative to
	path string // of its file, if it has one
}

// FromText is a scenario that a program has made. Its paths are relative to the working directory.
func FromText(name string, text []byte) Source { return Source{Name: name, Text: text, dir: "."} }

// ReadFrom is [FromText] for a stream.
func ReadFrom(name string, in io.Reader) (Source, error) {
	text, err := io.ReadAll(io.LimitReader(in, maxFileSize+1))
	if len(text) > maxFileSize {
		err = fmt.Errorf("a scenario can have at most %d bytes", maxFileSize)
	}
	if err == nil {
		text, err = decode(text)
	}
	if err != nil {
		return Source{}, fmt.Errorf("%s: %w", name, err)
	}
	return FromText(name, text), nil
}

// Load reads and checks a file, or else the built-in example of that name.
func Load(name string) (*Scenario, error) {
	source, err := Read(name)
	if err != nil {
		return nil, err
	}
	return source.Parse()
}

// Read finds a file, or else the built-in example of that name.
func Read(name string) (Source, error) {
	text, err := readFile(name)
	if err != nil {
		// A folder of results is easily named after the example that it came from.
		if stat, statErr := os.Stat(name); statErr != nil || stat.IsDir() {
			if source, err := Example(name); err == nil {
				return source, nil
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return Source{}, fmt.Errorf("%s: no such file, and no such example (%s)", name, strings.Join(Examples(), ", "))
		}
		return Source{}, err
	}
	if text, err = decode(text); err != nil {
		return Source{}, fmt.Errorf("%s: %w", name, err)
	}
	return Source{name, text, filepath.Dir(name), name}, nil
}

// Example returns a built-in scenario.
func Example(name string) (Source, error) {
	if _, err := find("example", name, Examples()); err != nil {
		return Source{}, err
	}
	text, err := examples.Files.ReadFile(name + ".toml")
	return FromText(name, text), err
}

// Examples lists the built-in scenarios.
func Examples() (names []string) {
	files, _ := fs.Glob(examples.Files, "*.toml")
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file, ".toml"))
	}
	return names
}

func readFile(path string) ([]byte, error) { return unpack.ReadAll(path, maxFileSize) }

// decode gives UTF-8 with plain line ends, from whatever an editor saved.
func decode(text []byte) ([]byte, error) {
	var from encoding.Encoding
	switch head := string(text[:min(len(text), 4)]); {
	case head == "\xff\xfe\x00\x00" || head == "\x00\x00\xfe\xff":
		from = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(head, "\xff\xfe") || strings.HasPrefix(head, "\xfe\xff") || strings.IndexByte(head, 0) == 1:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case strings.IndexByte(head, 0) == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if from != nil {
		var err error
		if text, err = from.NewDecoder().Bytes(text); err != nil {
			return nil, err
		}
	}
	text = bytes.TrimRight(bytes.TrimLeft(text, "\ufeff"), "\x1a")
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	if !utf8.Valid(text) {
		// A legacy code page cannot be guessed. It is harmless in comments, and a value with the
		// replacement character is refused where it is read.
		text = bytes.ToValidUTF8(text, []byte(string(utf8.RuneError)))
	}
	return text, nil
}
