// Package rtlsdr reads RTL-SDR dongles through librtlsdr, which it loads at run time. A process can have
// several open. The variable CR_NODE_LIBRTLSDR may give the library's path.
package rtlsdr

import (
	"bytes"

	"crnode/hw/internal/library"
	"crnode/hw/internal/rtl"
)

// functions are those that every version from 0.5 on has. Offset tuning is not among them, and must never
// be: in one fork it switches the bias tee.
type functions struct {
	Count         func() uint32                                                         `c:"rtlsdr_get_device_count"`
	Name          func(index uint32) string                                             `c:"rtlsdr_get_device_name"`
	Strings       func(index uint32, maker, product, serial *[256]byte) int32           `c:"rtlsdr_get_device_usb_strings"`
	Open          func(device *uintptr, index uint32) int32                             `c:"rtlsdr_open"`
	Close         func(device uintptr) int32                                            `c:"rtlsdr_close"`
	Tuner         func(device uintptr) rtl.Tuner                                        `c:"rtlsdr_get_tuner_type"`
	SetCenter     func(device uintptr, hertz uint32) int32                              `c:"rtlsdr_set_center_freq"`
	SetRate       func(device uintptr, hertz uint32) int32                              `c:"rtlsdr_set_sample_rate"`
	SetCorrection func(device uintptr, ppm int32) int32                                 `c:"rtlsdr_set_freq_correction"`
	SetGainMode   func(device uintptr, manual int32) int32                              `c:"rtlsdr_set_tuner_gain_mode"`
	Gains         func(device uintptr, tenths *int32) int32                             `c:"rtlsdr_get_tuner_gains"`
	SetGain       func(device uintptr, tenths int32) int32                              `c:"rtlsdr_set_tuner_gain"`
	SetAGC        func(device uintptr, on int32) int32                                  `c:"rtlsdr_set_agc_mode"`
	ResetBuffer   func(device uintptr) int32                                            `c:"rtlsdr_reset_buffer"`
	ReadAsync     func(device, callback, context uintptr, buffers, length uint32) int32 `c:"rtlsdr_read_async"`
	CancelAsync   func(device uintptr) int32                                            `c:"rtlsdr_cancel_async"`
}

func load() (*functions, string, error) {
	return library.Load[functions]("CR_NODE_LIBRTLSDR", library.Names("rtlsdr", "2", "0"),
		"install it (Debian: librtlsdr0 or librtlsdr2; Homebrew: librtlsdr)")
}

// Dongle is one that is plugged in.
type Dongle struct {
	Index int
	Name  string
	// Serial is empty if the dongle cannot be opened.
	Serial string
}

// List returns the library's name and the dongles.
func List() (name string, dongles []Dongle, err error) {
	c, name, err := load()
	if err != nil {
		return name, nil, err
	}
	return name, c.list(), nil
}

func (c *functions) list() (dongles []Dongle) {
	for i := range c.Count() {
		var maker, product, serial [256]byte
		c.Strings(i, &maker, &product, &serial)
		text, _, _ := bytes.Cut(serial[:], []byte{0})
		dongles = append(dongles, Dongle{int(i), c.Name(i), string(text)})
	}
	return dongles
}
