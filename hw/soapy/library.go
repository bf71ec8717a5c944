// Package soapy receives and sends through SoapySDR 0.8, which it loads at run time. The variable
// CR_NODE_LIBSOAPYSDR may give the library's path.
package soapy

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"crnode/hw/internal/library"
)

const (
	transmit, receive = 0, 1
	endBurst, hasTime = 2, 4

	errTimeout, errCorruption, errOverflow, errLate, errUnderflow = -1, -3, -4, -6, -7
)

// kwargs and span have C's layouts.
type (
	kwargs struct {
		size         uintptr
		keys, values **byte
	}
	span struct{ least, most, step float64 }
)

// A device is d, a stream s, and a direction and a channel follow each other.
type functions struct {
	ABI          func() string                                    `c:"SoapySDR_getABIVersion"`
	ErrorText    func(code int32) string                          `c:"SoapySDR_errToStr"`
	LastError    func() string                                    `c:"SoapySDRDevice_lastError"`
	Enumerate    func(args string, count *uintptr) *kwargs        `c:"SoapySDRDevice_enumerateStrArgs"`
	Set          func(args *kwargs, key, value string) int32      `c:"SoapySDRKwargs_set"`
	Clear        func(args *kwargs)                               `c:"SoapySDRKwargs_clear"`
	Free         func(memory unsafe.Pointer)                      `c:"SoapySDR_free"`
	Modules      func(count *uintptr) **byte                      `c:"SoapySDR_listModules"`
	ClearStrings func(list ***byte, count uintptr)                `c:"SoapySDRStrings_clear"`
	LoadModules  func()                                           `c:"SoapySDR_loadModules"`
	SetLogger    func(callback uintptr)                           `c:"SoapySDR_registerLogHandler"`
	Channels     func(d uintptr, way int32) uintptr               `c:"SoapySDRDevice_getNumChannels"`
	ClearList    func(list *kwargs, count uintptr)                `c:"SoapySDRKwargsList_clear"`
	Make         func(args string) uintptr                        `c:"SoapySDRDevice_makeStrArgs"`
	Unmake       func(d uintptr) int32                            `c:"SoapySDRDevice_unmake"`
	Duplex       func(d uintptr, way int32, channel uintptr) bool `c:"SoapySDRDevice_getFullDuplex"`

	SetRate     func(d uintptr, way int32, channel uintptr, hertz float64) int32               `c:"SoapySDRDevice_setSampleRate"`
	Rate        func(d uintptr, way int32, channel uintptr) float64                            `c:"SoapySDRDevice_getSampleRate"`
	SetCenter   func(d uintptr, way int32, channel uintptr, hertz float64, args *kwargs) int32 `c:"SoapySDRDevice_setFrequency"`
	Center      func(d uintptr, way int32, channel uintptr) float64                            `c:"SoapySDRDevice_getFrequency"`
	Centers     func(d uintptr, way int32, channel uintptr, count *uintptr) *span              `c:"SoapySDRDevice_getFrequencyRange"`
	PartCenters func(d uintptr, way int32, channel uintptr, part string, count *uintptr) *span `c:"SoapySDRDevice_getFrequencyRangeComponent"`
	SetSetting  func(d uintptr, key, value string) int32                                       `c:"SoapySDRDevice_writeSetting"`
	MasterClock func(d uintptr) float64                                                        `c:"SoapySDRDevice_getMasterClockRate"`
	Rates       func(d uintptr, way int32, channel uintptr, count *uintptr) *span              `c:"SoapySDRDevice_getSampleRateRange"`
	Filters     func(d uintptr, way int32, channel uintptr, count *uintptr) *span              `c:"SoapySDRDevice_getBandwidthRange"`
	SetFilter   func(d uintptr, way int32, channel uintptr, hertz float64) int32               `c:"SoapySDRDevice_setBandwidth"`
	HasGainMode func(d uintptr, way int32, channel uintptr) bool                               `c:"SoapySDRDevice_hasGainMode"`
	SetGainMode func(d uintptr, way int32, channel uintptr, automatic bool) int32              `c:"SoapySDRDevice_setGainMode"`
	SetGain     func(d uintptr, way int32, channel uintptr, decibels float64) int32            `c:"SoapySDRDevice_setGain"`
	SetAntenna  func(d uintptr, way int32, channel uintptr, name string) int32                 `c:"SoapySDRDevice_setAntenna"`
	Antenna     func(d uintptr, way int32, channel uintptr) *byte                              `c:"SoapySDRDevice_getAntenna"`
	Antennas    func(d uintptr, way int32, channel uintptr, count *uintptr) **byte             `c:"SoapySDRDevice_listAntennas"`
	HasTime     func(d uintptr, what string) bool                                              `c:"SoapySDRDevice_hasHardwareTime"`
	Time        func(d uintptr, what string) int64                                             `c:"SoapySDRDevice_getHardwareTime"`

	Setup      func(d uintptr, way int32, format string, channels *uintptr, count uintptr, args *kwargs) uintptr        `c:"SoapySDRDevice_setupStream"`
	Close      func(d, s uintptr) int32                                                                                 `c:"SoapySDRDevice_closeStream"`
	MTU        func(d, s uintptr) uintptr                                                                               `c:"SoapySDRDevice_getStreamMTU"`
	Activate   func(d, s uintptr, flags int32, ns int64, count uintptr) int32                                           `c:"SoapySDRDevice_activateStream"`
	Deactivate func(d, s uintptr, flags int32, ns int64) int32                                                          `c:"SoapySDRDevice_deactivateStream"`
	Read       func(d, s uintptr, buffers *unsafe.Pointer, count uintptr, flags *int32, ns *int64, timeoutUs int) int32 `c:"SoapySDRDevice_readStream"`
	Write      func(d, s uintptr, buffers *unsafe.Pointer, count uintptr, flags *int32, ns int64, timeoutUs int) int32  `c:"SoapySDRDevice_writeStream"`
	Status     func(d, s uintptr, channels *uintptr, flags *int32, ns *int64, timeoutUs int) int32                      `c:"SoapySDRDevice_readStreamStatus"`
}

// structFunctions return structs.
type structFunctions struct {
	Gains   func(d uintptr, way int32, channel uintptr) span `c:"SoapySDRDevice_getGainRange"`
	Drivers func(module *byte) kwargs                        `c:"SoapySDR_getLoaderResult"`
}

const advice = "install it with your device's module (Debian: libsoapysdr0.8 and a soapysdr0.8-module-*; Homebrew: soapysdr)"

func bind[T any]() (*T, string, error) {
	return library.Load[T]("CR_NODE_LIBSOAPYSDR", library.Names("SoapySDR", "0.8-3", "0.8-2", "0.8"), advice)
}

func load() (*functions, string, error) {
	c, name, err := bind[functions]()
	if err == nil && !strings.HasPrefix(c.ABI(), "0.8") {
		// Before 0.8, setupStream took other arguments.
		return nil, name, fmt.Errorf("%s is version %s, and 0.8 is needed: %s", name, c.ABI(), advice)
	}
	if err == nil {
		c.SetLogger(logger())
	}
	return c, name, err
}

// logger passes on the modules' warnings and errors. The library's own would also print a bare letter for each
// status that is read, in the middle of our lines.
var logger = sync.OnceValue(func() uintptr {
	const warning = 4
	return purego.NewCallback(func(level int32, message *byte) uintptr {
		if level <= warning {
			fmt.Fprintln(os.Stderr, "SoapySDR:", library.Text(message))
		}
		return 0
	})
})

func loadStructFunctions() (*structFunctions, error) {
	switch runtime.GOARCH {
	case "amd64", "arm64":
		c, _, err := bind[structFunctions]()
		return c, err
	case "arm":
		return loadARMStructFunctions()
	}
	return nil, fmt.Errorf("SoapySDR cannot be asked that on %s", runtime.GOARCH)
}

// loadARMStructFunctions does without purego's structs, which 32-bit ARM lacks. There a struct of pointers is returned
// through a hidden first argument. A range comes back in three floating-point registers, of which only the first can
// be read, so the range of gains stays unknown.
func loadARMStructFunctions() (*structFunctions, error) {
	c, _, err := bind[struct {
		Drivers func(result *kwargs, module *byte) `c:"SoapySDR_getLoaderResult"`
	}]()
	return &structFunctions{
		Gains: func(uintptr, int32, uintptr) span { return span{} },
		Drivers: func(module *byte) (result kwargs) {
			c.Drivers(&result, module)
			return result
		},
	}, err
}

// pairs copies the arguments.
func (k kwargs) pairs() map[string]string {
	pairs, values := map[string]string{}, unsafe.Slice(k.values, k.size)
	for i, key := range unsafe.Slice(k.keys, k.size) {
		pairs[library.Text(key)] = library.Text(values[i])
	}
	return pairs
}

// spans copies and frees a list of ranges.
func (c *functions) spans(list func(count *uintptr) *span) []span {
	var count uintptr
	first := list(&count)
	if first == nil {
		return nil
	}
	defer c.Free(unsafe.Pointer(first))
	return slices.Clone(unsafe.Slice(first, count))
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
