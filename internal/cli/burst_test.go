package cli

import "testing"

func TestBurstsCarryDatagramsBetweenNodesWithoutRadios(t *testing.T) {
	t.Parallel()
	const datagrams = 1000
	scheduler, url := startScheduler(t, "good-link")
	out := newSink(t)
	startNode(t, url, "s1", "receiver", "--udp-out", out.address)
	startNode(t, url, "s1", "secondary", carrying...).feed(datagrams)
	out.wantInOrder(t, datagrams)
	result := decode[struct {
		Users []struct {
			Delivered, Nacks int
			Present          int `json:"present_slots"`
		}
	}](t, scheduler.interrupt())
	if u := result.Users[0]; u.Delivered <= u.Present || u.Nacks == 0 {
		t.Errorf("%+v", u)
	}
}
