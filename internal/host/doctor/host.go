// Package doctor examines a host and its radios.
package doctor

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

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
}

// Host is what can be said without opening a device.
type Host struct {
	Libraries []Library `json:"libraries"`
	Problems  []string  `json:"problems"`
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
	add := func(name, file string, err error) *Library {
		h.Libraries = append(h.Libraries, Library{Name: name, File: file, Devices: []string{}})
		if err != nil {
			h.Libraries[len(h.Libraries)-1].Problem = err.Error()
		}
		return &h.Libraries[len(h.Libraries)-1]
	}
	file, dongles, err := rtlsdr.List()
	l := add("librtlsdr", file, err)
	for _, d := range dongles {
		l.Devices = append(l.Devices, fmt.Sprintf("rtlsdr://%d: %s, serial %q", d.Index, d.Name, d.Serial))
		// A library's file tells only its major version, and the Blog's own has the old name.
		if d.IsBlogV4() && !strings.Contains(file, ".so.2") {
			h.Problems = append(h.Problems, fmt.Sprintf("%s. `cr-node doctor rtlsdr://%d` tells whether %s will do",
				rtlsdr.BlogV4Warning, d.Index, file))
		}
	}
	var found []soapy.Found
	var notAsked []string
	switch search {
	case Nowhere:
		return h
	case ThisHost:
		file, found, notAsked, err = soapy.ListLocal()
	case Network:
		file, found, err = soapy.List("")
	}
	l = add("SoapySDR", file, err)
	l.NotAsked = notAsked
	for _, f := range found {
		l.Devices = append(l.Devices,
			strings.TrimSuffix(fmt.Sprintf("soapy://driver=%s,serial=%s", f.Driver, f.Serial), ",serial=")+": "+f.Label)
	}
	return h
}

// usbProblems reads Linux's view of the dongles, under a root folder.
func usbProblems(root string) []string {
	problems := []string{}
	devices, _ := filepath.Glob(filepath.Join(root, "sys/bus/usb/devices/*"))
	for _, device := range devices {
		read := func(name string) string {
			text, _ := os.ReadFile(filepath.Join(device, name))
			return strings.TrimSpace(string(text))
		}
		if read("idVendor") != "0bda" || (read("idProduct") != "2832" && read("idProduct") != "2838") {
			continue
		}
		node := fmt.Sprintf("dev/bus/usb/%03s/%03s", read("busnum"), read("devnum"))
		if file, err := os.OpenFile(filepath.Join(root, node), os.O_RDWR, 0); err == nil {
			_ = file.Close()
		} else {
			problems = append(problems, fmt.Sprintf("the dongle at /%s cannot be opened: "+
				"install the udev rules and join the group plugdev; see docs/hardware.md#permissions",
				node))
		}
		driver, _ := os.Readlink(filepath.Join(device, filepath.Base(device)+":1.0", "driver"))
		if filepath.Base(driver) == "dvb_usb_rtl28xxu" {
			problems = append(problems, fmt.Sprintf("the kernel's DVB driver holds the dongle at /%s: "+
				"run `sudo rmmod dvb_usb_rtl28xxu`, and blacklist it; see docs/hardware.md#permissions",
				node))
		}
	}
	return problems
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
