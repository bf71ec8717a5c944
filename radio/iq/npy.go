package iq

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
)

var (
	npyType  = regexp.MustCompile(`'descr': *'([<>|=])([cfiu])(\d+)'`)
	npyOrder = regexp.MustCompile(`'fortran_order': *True`)
	npyShape = regexp.MustCompile(`'shape': *\(([\dL, ]*)\)`)
	number   = regexp.MustCompile(`\d+`)
)

// openNumPy reads the header of a .npy file: one row of complex numbers, or pairs of I and Q.
func (r *Recording) openNumPy() (info Info, err error) {
	header, err := r.readNumPyHeader()
	if err != nil {
		return info, errors.New("the NumPy array's header is damaged or cut short")
	}
	element, sizes := npyType.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if element == nil || sizes == nil {
		return info, errors.New("the NumPy array does not hold plain numbers: save the samples as complex64")
	}
	// The axes go from the one that changes slowest in the file, and those of length 1 are left out.
	var axes []int64
	for _, text := range number.FindAllString(sizes[1], -1) {
		if length, _ := strconv.ParseInt(text, 10, 64); length != 1 {
			axes = append(axes, length)
		}
	}
	if npyOrder.MatchString(header) {
		slices.Reverse(axes)
	}
	size, _ := strconv.Atoi(element[3])
	name, isComplex := fmt.Sprintf("c%s%d", element[2], 8*size), element[2] == "c"
	if isComplex {
		name = fmt.Sprintf("cf%d", 4*size)
	}
	if element[1] == ">" {
		name += "_be"
	}
	if info.Format, err = ParseFormat(name); err != nil {
		return info, fmt.Errorf("the NumPy array has the type %s%s: save the samples as complex64", element[2], element[3])
	}
	switch {
	case isComplex && len(axes) > 1:
		return info, fmt.Errorf("the NumPy array has the shape (%s), and only one stream can be read: save one row, or x.ravel()", sizes[1])
	case !isComplex && (len(axes) != 2 || axes[1] != 2):
		return info, fmt.Errorf("the NumPy array holds real numbers in the shape (%s), and I/Q samples are needed: "+
			"save them as complex numbers, like x[0::2] + 1j*x[1::2]", sizes[1])
	case len(axes) > 0 && axes[0] < 1<<56:
		r.promised = axes[0] * int64(info.Format.Size())
		r.data = io.LimitReader(r.file, r.promised)
	}
	return info, nil
}

func (r *Recording) readNumPyHeader() (string, error) {
	const magic, longest = 6, 1 << 20
	// The version's two bytes are followed by the header's length, in two bytes for version 1 and in four since.
	var start [magic + 6]byte
	if _, err := io.ReadFull(r.file, start[:magic+4]); err != nil {
		return "", err
	}
	if start[magic] > 1 {
		if _, err := io.ReadFull(r.file, start[magic+4:]); err != nil {
			return "", err
		}
	}
	header := make([]byte, min(longest, binary.LittleEndian.Uint32(start[magic+2:])))
	_, err := io.ReadFull(r.file, header)
	return string(header), err
}
