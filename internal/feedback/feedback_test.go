package feedback

import (
	"bytes"
	"testing"

	"github.com/pion/transport/v2/stdnet"

	"crnode/internal/testenv"
	"crnode/mac"
)

func TestOnlyThePeerIsHeard(t *testing.T) {
	var ports [3]*Port
	for i := range ports {
		ports[i] = testenv.Must(Listen(&stdnet.Net{}, "127.0.0.1:0"))
		t.Cleanup(func() { _ = ports[i].Close() })
	}
	sender, peer, stranger := ports[0], ports[1], ports[2]
	want := mac.Feedback{Link: 1023, Slot: 1 << 40, Ack: true, Sequence: 1<<32 - 1}
	if stranger.Send(mac.Feedback{Ack: true}, sender.Addr()) != nil || peer.Send(want, sender.Addr()) != nil {
		t.Fatal("cannot send")
	}
	if got, err := sender.Receive(peer.Addr()); got != want {
		t.Error(got, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("CRF\x01\x01\x00\x02\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x00\x04"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if answer, ok := decode(datagram); ok && !bytes.Equal(encode(nil, answer), datagram) {
			t.Errorf("%x reads as %+v", datagram, answer)
		}
	})
}
