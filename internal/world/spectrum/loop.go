package spectrum

import (
	"errors"
	"fmt"
	"io"

	"crnode/internal/network/scenario"
	"crnode/radio/iq"
)

// loop streams the first length samples of a recording, over and over.
type loop struct {
	recording    *scenario.Recording
	length, left int64
	open         *iq.Recording
}

func (l *loop) Read(dst []complex64) (n int, err error) {
	if l.left == 0 {
		l.close()
		if l.open, err = iq.Open(l.recording.Path, l.recording.Given); err != nil {
			return 0, err
		}
		l.open.Tolerate(0)
		l.left = l.length
	}
	n, err = l.open.Read(dst[:min(int64(len(dst)), l.left)])
	switch l.left -= int64(n); {
	case l.left == 0:
		return n, nil
	case errors.Is(err, io.EOF), errors.Is(err, iq.ErrRetuned):
		return n, fmt.Errorf("%s cannot be played on the air: %w", l.recording.Path, err)
	}
	return n, err
}

func (l *loop) close() {
	if l.open != nil {
		_ = l.open.Close()
		l.open = nil
	}
}
