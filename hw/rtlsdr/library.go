// Package rtlsdr reads RTL-SDR dongles through librtlsdr, which it loads at run time. A process can have
// several open. The variable CR_NODE_LIBRTLSDR may give the library's path.
package rtlsdr

import (
	"strings"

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

func load() (*functions, string, error) { return bind[functions]() }

func bind[T any]() (*T, string, error) {
	return library.Load[T]("CR_NODE_LIBRTLSDR", library.Names("rtlsdr", "2", "0"),
		"install it (Debian: librtlsdr0 or librtlsdr2; Homebrew: librtlsdr)")
}

// BlogV4Warning is for that dongle under a library from before it was made.
const BlogV4Warning = "an RTL-SDR Blog V4 needs librtlsdr 2.0 or the Blog's own library: an older one takes its crystal " +
	"for 16 MHz, not 28.8, so the dongle hears another frequency and a busy band can look empty"

// knowsBlogV4 asks the library which crystal it takes an open Blog V4's tuner to have. It has no version to ask for.
func knowsBlogV4(device uintptr) bool {
	c, _, err := bind[struct {
		Crystals func(device uintptr, chip, tuner *uint32) int32 `c:"rtlsdr_get_xtal_freq"`
	}]()
	var chip, tuner uint32
	return err == nil && c.Crystals(device, &chip, &tuner) == 0 && tuner > 28e6
}

// Dongle is one that is plugged in.
type Dongle struct {
	Index int
	Name  string
	// Serial and Product are empty if the dongle cannot be opened.
	Serial  string
	Product string
}

// IsBlogV4 reports whether it is an RTL-SDR Blog V4.
func (d Dongle) IsBlogV4() bool { return strings.Contains(d.Product, "Blog V4") }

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
		dongles = append(dongles, Dongle{Index: int(i), Name: c.Name(i), Serial: text(serial), Product: text(product)})
	}
	return dongles
}

func text(buffer [256]byte) string {
	before, _, _ := strings.Cut(string(buffer[:]), "\x00")
	return before
}
