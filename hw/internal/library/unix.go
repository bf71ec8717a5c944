//go:build !windows

package library

import "github.com/ebitengine/purego"

// Symbols are global, since a library's own modules may look for them.
func open(name string) (uintptr, error) {
	return purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_GLOBAL)
}

func lookUp(handle uintptr, symbol string) (uintptr, error) { return purego.Dlsym(handle, symbol) }
