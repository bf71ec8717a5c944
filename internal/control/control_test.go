package control

import (
	"context"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"crnode/internal/planner"
	"crnode/internal/testenv"
	"crnode/mac"
	"crnode/scheduler"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestGrantsAndReportsCross(t *testing.T) {
	server := testenv.Must(Listen("127.0.0.1:0", []string{"a", "b"}))
	defer func() { _ = server.Close() }()
	client := testenv.Must(Dial(context.Background(), server.URL(), "b", Secondary))
	defer func() { _ = client.Close() }()

	server.Grant(7, scheduler.Assignment{0, 3})
	for deadline := time.Now().Add(time.Minute); client.Grant(7) == mac.NoGrant && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	if got := client.Grant(7); got != (mac.Grant{Slot: 7, Band: 3}) || client.Grant(7+outboxSize) != mac.NoGrant {
		t.Errorf("the grant is %v", got)
	}
	sent := planner.Report{User: 1, Slot: 7, Turn: mac.Sent, Acked: true, Arrivals: 1, Queued: 4}
	if client.Report(sent); <-server.Reports() != sent {
		t.Error("the report changed on its way")
	}
	for name, want := range map[string]string{"b": "has a secondary already", "c": `no user "c"`} {
		if _, err := Dial(context.Background(), server.URL(), name, Secondary); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
