// Package pluto receives and sends with an ADALM-Pluto through libiio 0.x, which it loads at run time. The variable
// CR_NODE_LIBIIO may give the library's path.
package pluto

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"crnode/hw/internal/library"
)

// Each kind of libiio's objects has a type of its own.
type (
	context uintptr
	device  uintptr
	channel uintptr
	buffer  uintptr
)

// A negative result is an error's number.
type functions struct {
	ErrorText func(code int32, dst *[256]byte, size uintptr) `c:"iio_strerror"`

	BeginScan   func(backend string, flags uint32) uintptr `c:"iio_create_scan_context"`
	Scan        func(scan uintptr, found **uintptr) int    `c:"iio_scan_context_get_info_list"`
	Description func(found uintptr) string                 `c:"iio_context_info_get_description"`
	URI         func(found uintptr) string                 `c:"iio_context_info_get_uri"`
	FreeFound   func(found *uintptr)                       `c:"iio_context_info_list_free"`
	EndScan     func(scan uintptr)                         `c:"iio_scan_context_destroy"`

	Open       func(uri string) context                         `c:"iio_create_context_from_uri"`
	Disconnect func(context)                                    `c:"iio_context_destroy"`
	SetTimeout func(c context, milliseconds uint32) int32       `c:"iio_context_set_timeout"`
	Device     func(c context, name string) device              `c:"iio_context_find_device"`
	Channel    func(d device, name string, output bool) channel `c:"iio_device_find_channel"`

	ReadAttribute  func(c channel, attribute string, dst *[256]byte, size uintptr) int `c:"iio_channel_attr_read"`
	WriteAttribute func(c channel, attribute, value string) int                        `c:"iio_channel_attr_write"`
	Enable         func(channel)                                                       `c:"iio_channel_enable"`

	SetBlocks func(d device, count uint32) int32                  `c:"iio_device_set_kernel_buffers_count"`
	NewBuffer func(d device, samples uintptr, cyclic bool) buffer `c:"iio_device_create_buffer"`
	Values    func(buffer) *int16                                 `c:"iio_buffer_start"`
	Refill    func(buffer) int                                    `c:"iio_buffer_refill"`
	Push      func(b buffer, samples uintptr) int                 `c:"iio_buffer_push_partial"`
	Destroy   func(buffer)                                        `c:"iio_buffer_destroy"`
}

func load() (*functions, string, error) {
	return library.Load[functions]("CR_NODE_LIBIIO", library.Names("iio", "0"), "install version 0.x of it (Debian: libiio0)")
}

// failure is nil unless a result is an error's number.
func (c *functions) failure(what string, result int) error {
	if result >= 0 {
		return nil
	}
	var text [256]byte
	c.ErrorText(int32(-result), &text, uintptr(len(text)))
	return fmt.Errorf("%s failed: %s", what, library.Text(&text[0]))
}

// Found is a Pluto on USB.
type Found struct{ URI, Serial string }

// List returns the library's name and the Plutos on USB. It does not search the network.
func List() (name string, found []Found, err error) {
	c, name, err := load()
	if err != nil {
		return name, nil, err
	}
	return name, c.list(), nil
}

func (c *functions) list() (found []Found) {
	const vendorAndProduct = "0456:b673"
	scan := c.BeginScan("usb", 0)
	if scan == 0 {
		return nil
	}
	defer c.EndScan(scan)
	var first *uintptr
	count := c.Scan(scan, &first)
	if count < 0 {
		return nil
	}
	defer c.FreeFound(first)
	for _, entry := range unsafe.Slice(first, count) {
		if description := c.Description(entry); strings.HasPrefix(description, vendorAndProduct) {
			_, serial, _ := strings.Cut(description, "serial=")
			found = append(found, Found{c.URI(entry), serial})
		}
	}
	return found
}

// resolve turns what follows pluto:// into libiio's name for the device.
func (c *functions) resolve(which string) (uri string, err error) {
	serial, bySerial := strings.CutPrefix(which, "serial=")
	switch {
	case which == "ip:" || which == "usb:":
		// The first would search the network.
		return "", errors.New("name the Pluto by its serial or its address, like pluto://192.168.2.1")
	case strings.HasPrefix(which, "ip:") || strings.HasPrefix(which, "usb:") || which == "local:":
		return which, nil
	case which != "" && !bySerial:
		return "ip:" + which, nil
	}
	all := c.list()
	// A serial has 34 digits, of which the last few will do.
	matches := slices.DeleteFunc(slices.Clone(all), func(f Found) bool { return !strings.HasSuffix(f.Serial, serial) })
	if len(matches) == 1 {
		return matches[0].URI, nil
	} else if len(all) == 0 {
		return "", errors.New("no Pluto is free on USB: `cr-node doctor` tells whether one is plugged in, and may be opened")
	}
	var names []string
	for _, f := range all {
		names = append(names, "pluto://serial="+f.Serial)
	}
	return "", fmt.Errorf("%d of the Plutos on USB match: choose from %s", len(matches), strings.Join(names, ", "))
}
