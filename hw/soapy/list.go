package soapy

import (
	"maps"
	"slices"
	"strings"
	"unsafe"
)

// networked are the drivers that look for their devices by broadcasts or at default addresses.
var networked = []string{
	"afedri", "iris", "netsdr", "plutosdr", "redpitaya", "remote", "rfspace", "rtltcp", "spyserver", "uhd",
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

// ListLocal is [List] without the drivers that are known to search the network, which it names.
func ListLocal() (name string, found []Found, leftOut []string, err error) {
	c, name, err := load()
	if err != nil {
		return name, nil, nil, err
	}
	drivers, err := c.drivers()
	for _, driver := range drivers {
		if slices.Contains(networked, strings.ToLower(driver)) {
			leftOut = append(leftOut, driver)
		} else {
			found = append(found, c.list("driver="+driver)...)
		}
	}
	return name, found, leftOut, err
}

func (c *functions) list(args string) (found []Found) {
	for _, device := range c.enumerate(args) {
		found = append(found, Found{device["driver"], device["serial"], device["label"]})
	}
	return found
}

// enumerate returns the arguments that each matching device is listed with.
func (c *functions) enumerate(args string) (found []map[string]string) {
	var count uintptr
	first := c.Enumerate(args, &count)
	if first == nil {
		return nil
	}
	defer c.ClearList(first, count)
	for _, device := range unsafe.Slice(first, count) {
		found = append(found, device.pairs())
	}
	return found
}

// drivers loads the modules, which searches nothing, and returns the names that they register.
func (c *functions) drivers() (names []string, err error) {
	more, err := loadStructFunctions()
	if err != nil {
		return nil, err
	}
	c.LoadModules()
	var count uintptr
	modules := c.Modules(&count)
	defer c.ClearStrings(&modules, count)
	for _, module := range unsafe.Slice(modules, count) {
		registered := more.Drivers(module)
		names = slices.AppendSeq(names, maps.Keys(registered.pairs()))
		c.Clear(&registered)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}
