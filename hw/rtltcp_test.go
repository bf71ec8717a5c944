package hw_test

import (
	"errors"
	"net"
	"testing"

	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

func TestRTLTCPConforms(t *testing.T) {
	t.Parallel()
	server := testenv.NewRTLTCP(t)
	conform(t, "rtltcp://"+server.Address)
	if _, set := server.Setting(10); set {
		t.Error("offset tuning was touched, which can switch a bias tee")
	}
}

func TestRTLTCPSetsTheDongleUpAgainAfterADrop(t *testing.T) {
	t.Parallel()
	server := testenv.NewRTLTCP(t)
	d := open(t, "rtltcp://"+server.Address+"?gain=20.7&ppm=-12")
	hear(t, d, center)
	server.Drop()
	if err := d.Tune(868.5 * unit.MHz); err != nil {
		t.Fatal(err)
	}
	if _, err := iq.ReadFull(d, make([]complex64, 10*int(rate))); !errors.Is(err, iq.ErrGap) {
		t.Fatalf("after the drop the error is %v", err)
	}
	hear(t, d, 868.5*unit.MHz)
	for opcode, want := range map[byte]int32{2: 1024000, 3: 1, 4: 207, 5: -12, 7: 0, 8: 0} {
		if got, _ := server.Setting(opcode); int32(got) != want {
			t.Errorf("command %d set %d, want %d", opcode, int32(got), want)
		}
	}
}

func TestRTLTCPWithoutAGreetingNamesTheLikelyCause(t *testing.T) {
	t.Parallel()
	server := testenv.NewRTLTCP(t)
	first := open(t, "rtltcp://"+server.Address)
	wantRefusal(t, "rtltcp://"+server.Address, "one client at a time")
	hear(t, first, center)
}

func TestRTLTCPKnowsAnotherServer(t *testing.T) {
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	go func() {
		conn := testenv.Must(listener.Accept())
		_, _ = conn.Write([]byte("SSH-2.0-Example\r\n"))
		_ = conn.Close()
	}()
	wantRefusal(t, "rtltcp://"+listener.Addr().String(), "not rtl_tcp")
}

func TestTheRealRTLTCP(t *testing.T) {
	t.Parallel()
	serve := testenv.RealRTLTCP(t)
	t.Run("conforms", func(t *testing.T) { conform(t, serve(t, "good")) })
	t.Run("an E4000 gets a gain from its table", func(t *testing.T) { hear(t, open(t, serve(t, "e4000")), center) })
	t.Run("the Blog's library keeps the gain", func(t *testing.T) { hear(t, open(t, serve(t, "fork")), center) })
	t.Run("a gain out of range", func(t *testing.T) { wantRefusal(t, serve(t, "e4000")+"?gain=49", "to 42.0 dB") })
	t.Run("a crystal is corrected to a fraction", func(t *testing.T) {
		testenv.Near(t, "the carrier", carrier(t, open(t, serve(t, "fast")+"?ppm=12.4")), testenv.Carrier, 20)
	})
}
