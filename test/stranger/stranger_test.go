package stranger

import (
	"context"
	"log/slog"
	"sync"
	"testing"

	"crnode/internal/host/node"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// The stranger sends on one link and receives on the other, and cr-node has the other two seats.
func TestAStrangerWorksWithOurNodes(t *testing.T) {
	for _, policy := range []string{"lp", "random"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			const secret = "a token for the tests"
			quiet, token := slog.New(slog.DiscardHandler), control.NewToken(secret)
			phases := networks.Model("two-users", "slot.duration=20ms", "scheduler.policy="+policy)
			service := testenv.Must(dispatch.Listen(dispatch.Config{Phases: phases, Slots: 200, Lead: dispatch.DefaultLead, Log: quiet},
				control.ServerConfig{Address: "127.0.0.1:0", Token: token}))
			defer service.Close()

			var strangers, ours sync.WaitGroup
			sender := &Node{URL: service.URL(), Token: secret, Name: "s1", Role: "secondary"}
			receiver := &Node{URL: service.URL(), Token: secret, Name: "s2", Role: "receiver"}
			for _, n := range []*Node{sender, receiver} {
				strangers.Go(func() {
					if reason, err := n.Run(t.Context()); err != nil || reason != "the run is over" {
						t.Errorf("the %s ended with %q, %v", n.Role, reason, err)
					}
				})
			}
			ctx, stop := context.WithCancel(t.Context())
			var statuses [2]node.Status
			for i, c := range []node.Config{{Name: "s1", Role: control.Receiver, Log: quiet}, {Name: "s2", Role: control.Secondary, Log: quiet}} {
				ours.Go(func() {
					statuses[i] = testenv.Must(node.Run(ctx, c, node.Sockets{Dialer: control.Dialer{URL: service.URL(), Token: token}}))
				})
			}
			r := testenv.Must(service.Run(t.Context(), outcome.Watcher{}))
			strangers.Wait()
			stop()
			ours.Wait()

			theirs := r.Users[0]
			if theirs.Arrived != int64(sender.Arrived) || theirs.Sent != int64(sender.Sent) || theirs.Delivered != int64(sender.Acked) {
				t.Errorf("the stranger had %d packets, sent %d times and got %d ACKs; the scheduler says %+v", sender.Arrived, sender.Sent, sender.Acked, theirs)
			}
			if theirs.Nacks != outcome.Uncounted || theirs.MeanDelay.Exists() {
				t.Errorf("the scheduler makes up what the stranger never said: %+v", theirs)
			}
			// The last packet's ACK may still have been on its way.
			for k, delivered := range []int64{statuses[0].Delivered, int64(receiver.Delivered)} {
				if acked := r.Users[k].Delivered; acked < 10 || delivered < acked || delivered > acked+1 {
					t.Errorf("link %d had %d packets acknowledged, and %d delivered", k, acked, delivered)
				}
			}
		})
	}
}
