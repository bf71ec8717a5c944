package fleet

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os/exec"
	"slices"
	"time"

	"crnode/internal/child"
	"crnode/internal/host/machine"
	"crnode/internal/wire/control"
)

const (
	// After each failure in a row the wait to start a host again doubles, between these.
	firstBackoff, lastBackoff = 500 * time.Millisecond, 8 * time.Second
	// lastWords is how long a host may take to end, before it is killed.
	lastWords = 8 * time.Second
	// badInput is the exit status that trying again will not mend.
	badInput = 2
)

// host is one machine's process, through all its restarts.
type host struct {
	machine.Spec
	ssh string // or empty
	// named is set for one of the scenario's hosts.
	named, sudo bool
	command     []string
	// seesUsAt is the address that our login came from, if it is valid.
	seesUsAt netip.Addr
	// where is what whereScript says there.
	where string
	log   *slog.Logger
	files files
}

// arguments are those of the host's process. The consent to send stays on a command line there too.
func (h *host) arguments() []string {
	if h.Transmits() {
		return []string{"host", "--log-json", "--transmit"}
	}
	return []string{"host", "--log-json"}
}

func (h *host) step() Step {
	s := Step{
		Host:      h.Name,
		SSH:       h.ssh,
		Sends:     []string{},
		Receives:  []string{},
		Transmits: h.Transmits(),
	}
	for _, seat := range h.Seats {
		if seat.Role == control.Secondary {
			s.Sends = append(s.Sends, seat.Name)
		} else {
			s.Receives = append(s.Receives, seat.Name)
		}
		for _, device := range []string{seat.RX, seat.TX} {
			if device != "" && !slices.Contains(s.Devices, device) {
				s.Devices = append(s.Devices, device)
			}
		}
	}
	if h.Address.IsValid() {
		s.Address = h.Address.String()
	}
	return s
}

// keep runs the host until ctx ends, and starts it again whenever lost says so.
func (h *host) keep(ctx context.Context, orders machine.Orders, lost func(*HostError) bool) {
	for backoff := firstBackoff; ; backoff = min(2*backoff, lastBackoff) {
		began := time.Now()
		failure := h.run(ctx, orders)
		if ctx.Err() != nil {
			return
		}
		h.files.note("ended", failure.Err.Error())
		if !lost(failure) {
			return
		}
		if failure.BadInput {
			h.log.Error("the host has failed for good, and the run goes on without it", "cause", failure.Err)
			return
		}
		if time.Since(began) > lastBackoff {
			backoff = firstBackoff
		}
		h.log.Warn("the host has ended, and will be started again", "cause", failure.Err)
		select {
		case <-time.After(backoff):
		case <-ctx.Done():
			return
		}
	}
}

// run is one life of the host's process. It returns why that ended.
func (h *host) run(ctx context.Context, orders machine.Orders) *HostError {
	cmd, log := child.Command(ctx, h.command...), &relay{host: h}
	cmd.Stdout, cmd.Stderr = &lineWriter{take: h.takeNews}, &lineWriter{take: log.take}
	input, err := cmd.StdinPipe()
	if err != nil {
		return &HostError{Host: h.Name, Err: err}
	}
	cmd.Cancel, cmd.WaitDelay = input.Close, lastWords
	if err := cmd.Start(); err != nil {
		return &HostError{Host: h.Name, Err: err}
	}
	h.log.Info("started", "pid", cmd.Process.Pid)
	over := make(chan struct{})
	go instruct(input, orders, over)
	err = cmp.Or(cmd.Wait(), errors.New("its process was stopped"))
	close(over)
	if log.complaint != "" {
		err = fmt.Errorf("%s (%w)", log.complaint, err)
	}
	exit, exited := errors.AsType[*exec.ExitError](err)
	// Go's own crashes end with the same status, and have no line in the log.
	return &HostError{Host: h.Name, Err: err, BadInput: exited && exit.ExitCode() == badInput && log.failed}
}

// instruct gives a process its orders, and then a pulse for as long as it runs.
func instruct(input io.Writer, orders machine.Orders, over <-chan struct{}) {
	for err := json.NewEncoder(input).Encode(orders); err == nil; _, err = io.WriteString(input, "\n") {
		select {
		case <-time.After(machine.Pulse):
		case <-over:
			return
		}
	}
}

func (h *host) takeNews(line []byte) {
	var news machine.News
	if text, marked := bytes.CutPrefix(line, []byte(machine.NewsMark)); marked && json.Unmarshal(text, &news) == nil {
		h.files.keep(news)
	}
}
