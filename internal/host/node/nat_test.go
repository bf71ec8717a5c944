package node_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/logging"
	"github.com/pion/transport/v2/vnet"

	"crnode/internal/host/node"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

// The NAT is pion's, and lets in only what answers a datagram from inside.
// The cases take turns, since vnet numbers its interfaces without a lock.
func TestEitherEndCanBeBehindANAT(t *testing.T) {
	for _, hidden := range []control.Role{control.Secondary, control.Receiver} {
		t.Run(string(hidden), func(t *testing.T) {
			logs := logging.NewDefaultLoggerFactory()
			logs.DefaultLogLevel = logging.LogLevelDisabled
			outside := testenv.Must(vnet.NewRouter(&vnet.RouterConfig{CIDR: "192.0.2.0/24", LoggerFactory: logs}))
			inside := testenv.Must(vnet.NewRouter(&vnet.RouterConfig{CIDR: "10.0.0.0/24", StaticIPs: []string{"192.0.2.1"}, LoggerFactory: logs}))
			sockets := map[bool]node.Sockets{}
			for behind, ip := range map[bool]string{true: "10.0.0.2", false: "192.0.2.2"} {
				host := testenv.Must(vnet.NewNet(&vnet.NetConfig{StaticIPs: []string{ip}}))
				if err := map[bool]*vnet.Router{true: inside, false: outside}[behind].AddNet(host); err != nil {
					t.Fatal(err)
				}
				sockets[behind] = node.Sockets{Net: host, UDP: ip + ":5000"}
			}
			if outside.AddRouter(inside) != nil || outside.Start() != nil {
				t.Fatal("the routers do not start")
			}
			defer func() { _ = outside.Stop() }()

			const packets = 20
			var delivered atomic.Int64
			n := start(t, networks.Model(networks.Crowd(t, 1, 2)))
			sender := n.add(node.Config{Name: "u0", Role: control.Secondary}, sockets[hidden == control.Secondary])
			n.add(node.Config{Name: "u0", Role: control.Receiver, Deliver: func(radio.Frame) {
				if delivered.Add(1) == packets {
					n.cancel()
				}
			}}, sockets[hidden == control.Receiver])
			defer time.AfterFunc(time.Minute, n.cancel).Stop()
			n.workers.Wait()
			if sender.Delivered < packets-1 {
				t.Errorf("%+v", sender)
			}
		})
	}
}
