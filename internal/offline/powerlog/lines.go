// Package powerlog reads what rtl_power, rtl_power_fftw, hackrf_sweep and soapy_power write, as sweeps of levels.
// It streams, so a log can have any length.
package powerlog

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A line has at most longestLine bytes, and there are at most mostSkipped bytes of empty lines and comments in a row.
const longestLine, mostSkipped = 64 << 20, 16 << 20

// Lines reads a text of any system's making, without its empty lines and comments.
type Lines struct {
	// Text is the present line, without the spaces around it, and Number counts from 1.
	Text   string
	Number int
	// Comments are the last few before it, and Parted is set if any line was skipped there.
	Comments []string
	Parted   bool
	// Ended is set if it has a line's end. The last one of a program that was killed has none.
	Ended bool

	scanner *bufio.Scanner
	again   bool
	err     error
}

// NewLines takes UTF-8, or UTF-16 with a byte order mark.
func NewLines(r io.Reader) *Lines {
	scanner := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	scanner.Buffer(make([]byte, 1<<16), longestLine)
	scanner.Split(new(splitter).split)
	return &Lines{scanner: scanner}
}

// Next moves to the next line, and reports whether there is one.
func (l *Lines) Next() bool {
	const keptComments = 8
	if l.again {
		l.again = false
		return true
	}
	l.Comments, l.Parted = l.Comments[:0], false
	for skipped := 0; l.err == nil && l.scanner.Scan(); l.Parted = true {
		whole := l.scanner.Text()
		l.Number++
		l.Text, l.Ended = strings.Trim(whole, " \r\n\x1a"), strings.ContainsAny(whole[len(whole)-1:], "\r\n")
		switch {
		case strings.HasPrefix(l.Text, "#") && !strings.HasPrefix(l.Text, "#N/A"):
			l.Comments = append(l.Comments[max(0, len(l.Comments)-keptComments):], l.Text)
		case strings.Trim(l.Text, ",;\t ") != "" && !strings.HasPrefix(l.Text, "sep="):
			return true
		}
		if skipped += len(whole); skipped > mostSkipped {
			l.err = fmt.Errorf("it has over %d MiB of empty lines and comments in a row", mostSkipped>>20)
		}
	}
	return false
}

// Again has Next give the present line once more.
func (l *Lines) Again() { l.again = true }

// Err is what ended the lines, if that was not their end.
func (l *Lines) Err() error {
	if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("a line has over %d MiB", longestLine>>20)
	}
	return errors.Join(l.err, l.scanner.Err())
}

// LineError is an error in one line.
type LineError struct {
	Line int
	Err  error
}

func (e LineError) Error() string { return e.Err.Error() }
func (e LineError) Unwrap() error { return e.Err }

// Errorf returns an error in the present line.
func (l *Lines) Errorf(format string, args ...any) error {
	return LineError{l.Number, fmt.Errorf(format, args...)}
}

// Place puts a file's path before an error, with its line if it has one.
func Place(path string, err error) error {
	if inLine, ok := errors.AsType[LineError](err); ok {
		return fmt.Errorf("%s:%d: %w", path, inLine.Line, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// splitter remembers how far it has searched, since a scanner shows it a long line again after each read.
type splitter struct{ searched int }

// split takes the line ends of any system. A line keeps the first byte of its end.
func (s *splitter) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := s.searched
	for end < len(data) && data[end] != '\r' && data[end] != '\n' {
		end++
	}
	if s.searched = end; !atEOF && (end == len(data) || (data[end] == '\r' && end+1 == len(data))) || len(data) == 0 {
		return 0, nil, nil
	}
	s.searched, line = 0, data[:min(end+1, len(data))]
	if bytes.HasPrefix(data[end:], []byte("\r\n")) {
		return end + 2, line, nil
	}
	return len(line), line, nil
}

// ParseLevel reads a level in decibels. It gives NaN for a measurement that failed: C's printf, on Linux and on Windows,
// has several ways to write the logarithm of zero or less.
func ParseLevel(cell string) (float64, error) {
	text := strings.Trim(cell, " \t\"")
	if level, err := strconv.ParseFloat(text, 64); err == nil && !math.IsInf(level, -1) {
		return level, nil
	}
	switch text = strings.Replace(strings.ToLower(text), "−", "-", 1); {
	case strings.HasPrefix(strings.TrimLeft(text, "+-"), "nan"), strings.HasPrefix(text, "-inf"), strings.HasPrefix(text, "-1.#"),
		strings.HasPrefix(text, "1.#ind"), strings.HasPrefix(text, "1.#q"), strings.HasPrefix(text, "1.#r"):
		return math.NaN(), nil
	case strings.HasPrefix(text, "1.#"):
		return math.Inf(1), nil
	}
	return strconv.ParseFloat(text, 64)
}
