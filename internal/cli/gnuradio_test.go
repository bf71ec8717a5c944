package cli

import (
	"path/filepath"
	"testing"

	"crnode/test/testenv"
)

func TestLongPacketsCrossGNURadioBetweenTwoNodes(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	example, built := filepath.Join(testenv.Root(), "examples", "gnuradio"), t.TempDir()
	launch(t, testenv.GNURadio(t, testenv.Tool(t, "grcc", "gnuradio"), "-o", built, filepath.Join(example, "channel.grc"))).end().want(t, 0)
	processors.RLock()
	defer processors.RUnlock()
	tx, rx, sense := testenv.FreeAddress(), testenv.FreeAddress(), testenv.FreeAddress()
	launch(t, testenv.GNURadio(t, filepath.Join(built, "channel.py"), "--tx", "tcp://"+tx, "--rx", "tcp://"+rx, "--sense", "tcp://"+sense))
	testenv.AwaitListener(t, rx)
	testenv.AwaitListener(t, sense)
	_, url := startScheduler(t, filepath.Join(example, "link.toml"))
	calibration := testenv.File(t, "device.json", `{"device_calibration_version":1,"latency_ns":25000000}`)
	sender := startNode(t, url, "s1", "secondary", append(carrying, "--calibration", calibration, "--rx", "zmq://"+sense,
		"--tx", "zmq://"+tx, "--transmit", "--allow", "868MHz-868.6MHz")...)
	sender.logs("the transmitter is ready")
	far := newSink(t)
	startNode(t, url, "s1", "receiver", "--calibration", calibration, "--rx", "zmq://"+rx, "--udp-out", far.address)
	sender.feed(20)
	far.wantInOrder(t, 20)
}
