package control

import (
	"errors"
	"io/fs"
	"net"
	"os"
)

// Passing reports whether an error may go by itself, so that a supervisor should try again: a seat or a port
// that is still held, an address that the host does not have yet, or a name that does not resolve yet.
func Passing(err error) bool {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal.Taken || refusal.Passing
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		// The name of a port is looked up too, and will not come to exist.
		return lookup.Err != "unknown port"
	}
	fromNetwork := errors.As(err, new(*net.OpError)) && errors.As(err, new(*os.SyscallError))
	return fromNetwork && !errors.Is(err, fs.ErrPermission)
}
