//go:build !windows

package library

import "github.com/ebitengine/purego"

// Symbols are local, so that a SoapySDR module keeps the vendor's library that it was built with.
func open(name string) (uintptr, error) {
	return purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func lookUp(handle uintptr, symbol string) (uintptr, error) { return purego.Dlsym(handle, symbol) }
