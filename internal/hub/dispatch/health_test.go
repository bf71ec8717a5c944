package dispatch

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"crnode/internal/wire/control"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// The first answers to a node's pings are often slow. The advice must be for the error that the run then has.
func TestClockAdviceFollowsTheError(t *testing.T) {
	d := testenv.Must(New(Config{Phases: networks.Model("two-users"), Log: slog.New(slog.DiscardHandler), Nonce: func() string { return "n" }}))
	defer d.Close()
	peer := new(recorder)
	hello := &control.Hello{Name: "s1", Role: control.Secondary, UDP: "127.0.0.1:9"}
	d.Handle(control.Event{Peer: peer, Message: control.Message{Hello: hello}}, -time.Second)
	for _, step := range []struct {
		now, clockError time.Duration
		want            string
	}{
		{-time.Second, 40 * time.Millisecond, ""},
		{0, 21 * time.Millisecond, "±21ms"},
		{0, 20 * time.Millisecond, "±21ms"},
		{0, 8 * time.Millisecond, "±8ms"},
		{0, 10 * time.Microsecond, ""},
	} {
		for range pingsInARow {
			d.Handle(control.Event{Peer: peer, Message: control.Message{Ping: &control.Ping{ClockError: step.clockError}}}, step.now)
		}
		got := strings.Join(d.Result().Users[0].Warnings, "\n")
		if !strings.Contains(got, step.want) || (step.want == "") != (got == "") {
			t.Errorf("after pings of ±%v: %q, want %q", step.clockError, got, step.want)
		}
	}
}
