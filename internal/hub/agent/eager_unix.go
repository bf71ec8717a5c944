//go:build unix

package agent

import (
	"io"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// spin is the longest that a reader stays awake for.
const spin = 100 * time.Microsecond

// eagerReader stays awake for input that is likely to come at once. Waking a processor takes longer than a slot does,
// so that halves the time of a quick trainer's step. For a slow one it sleeps as any reader does.
type eagerReader struct {
	*os.File
	watched []unix.PollFd
	quick   bool
}

func eager(in io.Reader) io.Reader {
	if file, ok := in.(*os.File); ok && runtime.GOMAXPROCS(0) > 1 {
		return &eagerReader{File: file, watched: []unix.PollFd{{Fd: int32(file.Fd()), Events: unix.POLLIN}}}
	}
	return in
}

func (r *eagerReader) Read(b []byte) (int, error) {
	start := time.Now()
	for r.quick && time.Since(start) < spin {
		if ready, _ := unix.Poll(r.watched, 0); ready != 0 {
			break
		}
	}
	n, err := r.File.Read(b)
	r.quick = time.Since(start) < spin
	return n, err
}
