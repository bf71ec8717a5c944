// Package doctor examines a host and its radios.
package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"crnode/hw"
	"crnode/hw/rtlsdr"
	"crnode/hw/soapy"
	"crnode/internal/clock"
)

// Library is a C library and what it sees.
type Library struct {
	Name string `json:"name"`
	// File is empty, and Problem set, if it does not load.
	File    string   `json:"file"`
	Problem string   `json:"problem,omitempty"`
	Devices []string `json:"devices"`
	// NotAsked are the drivers that would have searched the network.
	NotAsked []string `json:"not_asked,omitempty"`

	// addresses are the devices'.
	addresses []string
}

// Host is what can be said without opening a device.
type Host struct {
	Libraries []Library `json:"libraries"`
	Problems  []string  `json:"problems"`
	// USB has the radios that are plugged in, whether or not a library knows them. Next has the commands to type next.
	USB  []string `json:"usb,omitempty"`
	Next []string `json:"next,omitempty"`
	// TimerJitter is how late the slot timer wakes, at the 99th percentile.
	TimerJitter time.Duration `json:"timer_jitter_ns"`
}

// Search says how far to look for SoapySDR's devices, which can take seconds.
type Search int

// The searches.
const (
	Nowhere Search = iota
	ThisHost
	Network
)

// Examine looks at this host.
func Examine(search Search) Host {
	h := Host{Problems: usbProblems("/"), TimerJitter: timerJitter()}
	h.listDongles()
	if search == Nowhere {
		return h
	}
	h.listSoapy(search)
	file, plutos, err := hw.Plutos()
	l := h.addLibrary("libiio", file, err)
	for _, address := range plutos {
		l.addDevice(address, "ADALM-Pluto")
	}
	h.advise(pluggedIn("/"))
	return h
}

func (h *Host) addLibrary(name, file string, err error) *Library {
	l := Library{Name: name, File: file, Devices: []string{}}
	if err != nil {
		l.Problem = err.Error()
	}
	h.Libraries = append(h.Libraries, l)
	return &h.Libraries[len(h.Libraries)-1]
}

func (l *Library) addDevice(address, description string) {
	l.Devices, l.addresses = append(l.Devices, address+": "+description), append(l.addresses, address)
}

func (h *Host) listDongles() {
	file, dongles, err := rtlsdr.List()
	l := h.addLibrary("librtlsdr", file, err)
	for _, d := range dongles {
		l.addDevice(fmt.Sprintf("rtlsdr://%d", d.Index), fmt.Sprintf("%s, serial %q", d.Name, d.Serial))
		// A library's file tells only its major version, and the Blog's own has the old name.
		if d.IsBlogV4() && !strings.Contains(file, ".so.2") {
			h.Problems = append(h.Problems, fmt.Sprintf("%s. `cr-node doctor rtlsdr://%d` tells whether %s will do",
				rtlsdr.BlogV4Warning, d.Index, file))
		}
	}
}

func (h *Host) listSoapy(search Search) {
	var file string
	var found []soapy.Found
	var notAsked []string
	var err error
	if search == Network {
		file, found, err = soapy.List("")
	} else {
		file, found, notAsked, err = soapy.ListLocal()
	}
	l := h.addLibrary("SoapySDR", file, err)
	l.NotAsked = notAsked
	for _, f := range found {
		l.addDevice(strings.TrimSuffix(fmt.Sprintf("soapy://driver=%s,serial=%s", f.Driver, f.Serial), ",serial="), f.Label)
	}
}

func timerJitter() time.Duration {
	const wakes, every = 300, 1100 * time.Microsecond
	var sleeper clock.Sleeper
	late := make([]time.Duration, wakes)
	for i := range late {
		due := time.Now().Add(every)
		sleeper.Until(context.Background(), due)
		late[i] = time.Since(due)
	}
	slices.Sort(late)
	return late[wakes*99/100]
}
