// Package library loads a C library at run time, so that one binary works with it and without.
package library

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Load binds each function field of T to the symbol in its tag. It tries the path in an environment
// variable, or without one the names in turn, and returns the one that loaded.
func Load[T any](variable string, names []string, advice string) (*T, string, error) {
	if path := os.Getenv(variable); path != "" {
		names = []string{path}
	}
	for _, name := range names {
		handle, err := open(name)
		if err != nil {
			continue
		}
		functions := new(T)
		for field, value := range reflect.ValueOf(functions).Elem().Fields() {
			address, err := lookUp(handle, field.Tag.Get("c"))
			if err != nil {
				return nil, name, fmt.Errorf("%s has no %s: %s", name, field.Tag.Get("c"), advice)
			}
			purego.RegisterFunc(value.Addr().Interface(), address)
		}
		return functions, name, nil
	}
	return nil, "", fmt.Errorf("cannot load %s: %s, or set %s to its path", strings.Join(names, " or "), advice, variable)
}

// Text copies a C string, which may be nil.
func Text(first *byte) string {
	length := 0
	for first != nil && *(*byte)(unsafe.Add(unsafe.Pointer(first), length)) != 0 {
		length++
	}
	return string(unsafe.Slice(first, length))
}
