package clock

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// waker makes a Go timer punctual. An idle runtime waits in epoll, whose timeout is in whole milliseconds.
// A timerfd in that same epoll ends the wait on time, and the runtime then finds its timer due. Nobody
// reads the descriptor, so it costs no thread and no goroutine; the garbage collector closes it.
type waker struct {
	file   *os.File
	fd     int
	failed bool
}

func (w *waker) wakeAt(t time.Time) {
	if w.file == nil && !w.failed {
		fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
		w.failed = err != nil
		if !w.failed {
			w.file, w.fd = os.NewFile(uintptr(fd), "timer"), fd
		}
	}
	// It is set after the timer, so it cannot ring before that is due. Without it the timer is only later.
	if wait := time.Until(t); w.file != nil && wait > 0 {
		_ = unix.TimerfdSettime(w.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(wait))}, nil)
	}
}
