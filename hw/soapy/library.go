// Package soapy receives and sends through SoapySDR 0.8, which it loads at run time. The variable
// CR_NODE_LIBSOAPYSDR may give the library's path.
package soapy

import (
	"fmt"
	"runtime"
	"strings"
	"unsafe"

	"crnode/hw/internal/library"
)

const (
	transmit, receive = 0, 1
	endBurst, hasTime = 2, 4

	errTimeout, errCorruption, errOverflow, errLate = -1, -3, -4, -6
)

// kwargs has C's layout: a size, keys and values. It is only ever passed on.
type kwargs [3]uintptr

// A device is d, a stream s, and a direction and a channel follow each other.
type functions struct {
	ABI       func() string                                    `c:"SoapySDR_getABIVersion"`
	ErrorText func(code int32) string                          `c:"SoapySDR_errToStr"`
	LastError func() string                                    `c:"SoapySDRDevice_lastError"`
	Enumerate func(args string, count *uintptr) *kwargs        `c:"SoapySDRDevice_enumerateStrArgs"`
	Get       func(args *kwargs, key string) string            `c:"SoapySDRKwargs_get"`
	ClearList func(list *kwargs, count uintptr)                `c:"SoapySDRKwargsList_clear"`
	Make      func(args string) uintptr                        `c:"SoapySDRDevice_makeStrArgs"`
	Unmake    func(d uintptr) int32                            `c:"SoapySDRDevice_unmake"`
	Duplex    func(d uintptr, way int32, channel uintptr) bool `c:"SoapySDRDevice_getFullDuplex"`

	SetRate       func(d uintptr, way int32, channel uintptr, hertz float64) int32               `c:"SoapySDRDevice_setSampleRate"`
	Rate          func(d uintptr, way int32, channel uintptr) float64                            `c:"SoapySDRDevice_getSampleRate"`
	SetCenter     func(d uintptr, way int32, channel uintptr, hertz float64, args *kwargs) int32 `c:"SoapySDRDevice_setFrequency"`
	Center        func(d uintptr, way int32, channel uintptr) float64                            `c:"SoapySDRDevice_getFrequency"`
	SetCorrection func(d uintptr, way int32, channel uintptr, ppm float64) int32                 `c:"SoapySDRDevice_setFrequencyCorrection"`
	HasGainMode   func(d uintptr, way int32, channel uintptr) bool                               `c:"SoapySDRDevice_hasGainMode"`
	SetGainMode   func(d uintptr, way int32, channel uintptr, automatic bool) int32              `c:"SoapySDRDevice_setGainMode"`
	SetGain       func(d uintptr, way int32, channel uintptr, decibels float64) int32            `c:"SoapySDRDevice_setGain"`
	SetAntenna    func(d uintptr, way int32, channel uintptr, name string) int32                 `c:"SoapySDRDevice_setAntenna"`
	HasTime       func(d uintptr, what string) bool                                              `c:"SoapySDRDevice_hasHardwareTime"`
	Time          func(d uintptr, what string) int64                                             `c:"SoapySDRDevice_getHardwareTime"`

	Setup      func(d uintptr, way int32, format string, channels *uintptr, count uintptr, args *kwargs) uintptr        `c:"SoapySDRDevice_setupStream"`
	Close      func(d, s uintptr) int32                                                                                 `c:"SoapySDRDevice_closeStream"`
	MTU        func(d, s uintptr) uintptr                                                                               `c:"SoapySDRDevice_getStreamMTU"`
	Activate   func(d, s uintptr, flags int32, ns int64, count uintptr) int32                                           `c:"SoapySDRDevice_activateStream"`
	Deactivate func(d, s uintptr, flags int32, ns int64) int32                                                          `c:"SoapySDRDevice_deactivateStream"`
	Read       func(d, s uintptr, buffers *unsafe.Pointer, count uintptr, flags *int32, ns *int64, timeoutUs int) int32 `c:"SoapySDRDevice_readStream"`
	Write      func(d, s uintptr, buffers *unsafe.Pointer, count uintptr, flags *int32, ns int64, timeoutUs int) int32  `c:"SoapySDRDevice_writeStream"`
}

func load() (*functions, string, error) {
	const advice = "install it with your device's module (Debian: libsoapysdr0.8 and soapysdr0.8-module-all; Homebrew: soapysdr)"
	c, name, err := library.Load[functions]("CR_NODE_LIBSOAPYSDR", library.Names("SoapySDR", "0.8-3", "0.8-2", "0.8"), advice)
	if err == nil && !strings.HasPrefix(c.ABI(), "0.8") {
		// Before 0.8, setupStream took other arguments.
		return nil, name, fmt.Errorf("%s is version %s, and 0.8 is needed: %s", name, c.ABI(), advice)
	}
	return c, name, err
}

// try makes a call on one thread with the reading of its error, which is kept by thread.
func (c *functions) try(what string, call func() bool) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if call() {
		return nil
	}
	return fmt.Errorf("%s failed: %s", what, c.LastError())
}

// Found is a device that SoapySDR sees.
type Found struct{ Driver, Serial, Label string }

// List returns the library's name and the devices that match args. Some modules search the network.
func List(args string) (name string, found []Found, err error) {
	c, name, err := load()
	if err != nil {
		return name, nil, err
	}
	return name, c.list(args), nil
}

func (c *functions) list(args string) (found []Found) {
	var count uintptr
	if first := c.Enumerate(args, &count); first != nil {
		defer c.ClearList(first, count)
		for i, list := 0, unsafe.Slice(first, count); i < len(list); i++ {
			found = append(found, Found{c.Get(&list[i], "driver"), c.Get(&list[i], "serial"), c.Get(&list[i], "label")})
		}
	}
	return found
}
