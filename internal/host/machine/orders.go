package machine

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"
)

// `up` and a host's process talk over that process's standard streams, which ssh carries. The input has one line of
// [Orders], and then a line every Pulse. The output has lines of [News], and standard error the log.
const (
	Pulse = time.Second
	// lostAfter is how long a process goes on without a pulse.
	lostAfter = 6 * time.Second
	// NewsMark begins each line of news, since a login may print other things.
	NewsMark = "cr-node-news "
)

// Orders are all that a host's process is told. They never stand on a command line, where others could read them.
type Orders struct {
	Spec       Spec
	URL, Token string
}

// News is a file for the run's record.
type News struct {
	Calibration []byte   `json:",omitempty"`
	Summary     *Summary `json:",omitempty"`
}

// Write sends the news.
func (n News) Write(w io.Writer) {
	text, _ := json.Marshal(n) // it has no value that JSON lacks
	_, _ = fmt.Fprintf(w, "\n%s%s\n", NewsMark, text)
}

// ErrOrphaned is why a process ends that no longer hears from `up`.
var ErrOrphaned = errors.New("the connection to `up` is broken")

// Obey reads orders. The context ends with the input, or with [ErrOrphaned] once that has fallen silent.
func Obey(ctx context.Context, in io.Reader) (Orders, context.Context, error) {
	ctx, end := context.WithCancelCause(ctx)
	watchdog, first := time.AfterFunc(lostAfter, func() { end(ErrOrphaned) }), make(chan []byte, 1)
	go func() {
		defer end(nil)
		lines := bufio.NewReader(in)
		line, err := lines.ReadBytes('\n')
		first <- line
		for ; err == nil; _, err = lines.ReadBytes('\n') {
			watchdog.Reset(lostAfter)
		}
	}()
	var orders Orders
	select {
	case line := <-first:
		if json.Unmarshal(line, &orders) == nil {
			return orders, ctx, nil
		}
	case <-ctx.Done():
	}
	return orders, ctx, errors.New("no orders came: this command is for `cr-node up` to start")
}
