package node_test

import (
	"context"
	"encoding/binary"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/logging"
	"github.com/pion/transport/v2/vnet"
	"go.uber.org/goleak"

	"crnode/internal/host/node"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/radio"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	quiet = slog.New(slog.DiscardHandler)
	token = control.NewToken("a token for the tests")
)

// network is a scheduler and nodes in this process.
type network struct {
	*dispatch.Service
	t       *testing.T
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

func start(t *testing.T, phases []analysis.Phase) *network {
	n := &network{t: t, Service: testenv.Must(dispatch.Listen(dispatch.Config{Phases: phases, Lead: 100 * time.Millisecond, Log: quiet},
		control.ServerConfig{Address: "127.0.0.1:0", Token: token}))}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	n.workers.Go(func() { _, _ = n.Run(n.ctx, outcome.Watcher{}) })
	t.Cleanup(n.stop)
	return n
}

func (n *network) stop() { n.cancel(); n.workers.Wait() }

// add starts a node, whose status is set once the network has stopped.
func (n *network) add(c node.Config, s node.Sockets) *node.Status {
	status := new(node.Status)
	c.Log, s.Dialer = quiet, control.Dialer{URL: n.URL(), Token: token}
	n.workers.Go(func() {
		var err error
		if *status, err = node.Run(n.ctx, c, s); err != nil {
			n.t.Error(err)
		}
	})
	return status
}

type numbers struct{ next uint32 }

func (*numbers) Backlog(int) int { return 1 }

func (n *numbers) Fill(dst []byte) (time.Duration, bool) {
	binary.BigEndian.PutUint32(dst, n.next)
	n.next++
	return 0, true
}

func TestWithAFifthOfFeedbackLostNothingIsLostOrRepeated(t *testing.T) {
	router := testenv.Must(vnet.NewRouter(&vnet.RouterConfig{CIDR: "10.0.0.0/24", MaxJitter: 500 * time.Microsecond, LoggerFactory: logging.NewDefaultLoggerFactory()}))
	// ACKs have a stream of their own, so the same ones are lost however the timing mixes them with NACKs.
	chance := map[datagram.Kind]*rand.Rand{datagram.Ack: rand.New(rand.NewPCG(7, 7)), datagram.Nack: rand.New(rand.NewPCG(8, 8))}
	var lostAcks int64
	router.AddChunkFilter(func(c vnet.Chunk) bool {
		d, _ := datagram.Peek(c.UserData())
		lost := chance[d.Kind] != nil && chance[d.Kind].Float64() < 0.2
		if lost && d.Kind == datagram.Ack {
			atomic.AddInt64(&lostAcks, 1)
		}
		return !lost
	})
	host := func(ip string) node.Sockets {
		h := testenv.Must(vnet.NewNet(&vnet.NetConfig{StaticIPs: []string{ip}}))
		if err := router.AddNet(h); err != nil {
			t.Fatal(err)
		}
		return node.Sockets{Net: h, UDP: ip + ":5000"}
	}
	near, far := host("10.0.0.1"), host("10.0.0.2")
	if err := router.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = router.Stop() }()

	const packets = 150
	n, delivered := start(t, networks.Model(networks.Crowd(t, 1, 2))), uint32(0)
	sender := n.add(node.Config{Name: "u0", Role: control.Secondary, Packets: new(numbers)}, near)
	n.add(node.Config{Name: "u0", Role: control.Receiver, Deliver: func(f radio.Frame) {
		if got := binary.BigEndian.Uint32(f.Payload); got != delivered {
			t.Errorf("packet %d came in place %d", got, delivered)
		}
		delivered++
		if delivered == packets {
			n.cancel()
		}
	}}, far)
	defer time.AfterFunc(2*time.Minute, n.cancel).Stop()
	n.workers.Wait()
	if lost := atomic.LoadInt64(&lostAcks); delivered < packets || lost < packets/10 || int64(delivered)-sender.Delivered > 1 || sender.Sent < sender.Delivered+lost {
		t.Errorf("%d packets came and %d ACKs were lost; the sender counts %+v", delivered, lost, sender)
	}
}
