// Package iq reads and writes complex baseband samples. Full scale is a magnitude of 1.
package iq

import "errors"

// ErrRetuned comes from a [Reader] between two samples that have different centre frequencies.
// Reading can go on.
var ErrRetuned = errors.New("the centre frequency changed")

// Reader is a stream of samples. Read behaves as [io.Reader]'s does.
type Reader interface {
	Read(dst []complex64) (n int, err error)
}

// ReadFull reads until dst is full, or returns the error that came first.
func ReadFull(r Reader, dst []complex64) (n int, err error) {
	for n < len(dst) && err == nil {
		var more int
		more, err = r.Read(dst[n:])
		n += more
	}
	return n, err
}
