package cli

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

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

const flowgraphScenario = `
slot = { duration = "400ms", sensing = "5ms", guard = "300ms", packet_bits = 3000 }
radio = { sample_rate = "250kHz" }
band = [{ name = "b1", frequency = "868.1MHz", bandwidth = "100kHz", availability = 1 }]
user = [{ name = "s1", arrival_rate = 1, snr_db = 20 }]
`

func TestLongNoBurstLeavesItsSlotThroughAFlowgraphThatIsSlowToOpen(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "grcc", "gnuradio")
	b := bench{[]string{"CR_NODE_LIBRTLSDR=" + testenv.Librtlsdr(t)}}
	for _, kind := range []string{"req", "pull", "sub"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			airsInItsSlots(t, b, kind)
		})
	}
}

// airsInItsSlots starts one flowgraph after another, behind a node that keeps running.
func airsInItsSlots(t *testing.T, b bench, kind string) {
	const slot, burstsBegin = 400 * time.Millisecond, 230 * time.Millisecond
	address, log := testenv.FreeAddress(), filepath.Join(t.TempDir(), "aired")
	scheduler, url := startScheduler(t, testenv.File(t, "flowgraph.toml", flowgraphScenario))
	b.startNode(t, url, "s1", "receiver", "--rx", "rtlsdr://0")
	start := func() *process {
		b := bench{append(b.environment, "STANDIN_SLOT_NS=1e17")}
		return b.startSender(t, url, "s1", "secondary", sender{address: "zmq://" + address}, "--rx", "rtlsdr://serial=site", "--allow", "868MHz-868.6MHz")
	}
	awaitBursts := func() {
		before := len(testenv.Airings(log))
		eventually(t, "three bursts", func() bool { return len(testenv.Airings(log)) >= before+3 })
	}
	node, script := start(), filepath.Join(testenv.Root(), "test", "testenv", "testdata", "radio.py")
	var flowgraph *process
	for _, opening := range [][]string{{"1.5", "made"}, {"0", "made"}, {"5", "made"}, {"1.5", "first"}, {"0.02", "first"}} {
		if flowgraph != nil {
			flowgraph.kill()
		}
		flowgraph = launch(t, testenv.GNURadio(t, script, kind, address, opening[0], opening[1], log))
		awaitBursts()
	}
	// A flowgraph that is killed takes the latest burst with it.
	if counts, aired := node.counts(), len(testenv.Airings(log)); counts.Sent+counts.Missed["broken_burst"] < aired || counts.Sent > aired+2*5 || counts.Missed["late"] < 15 {
		t.Errorf("%d bursts aired, and the node counts %+v", aired, counts)
	}
	if warned := strings.Contains(node.stderr.String(), "use a ZMQ REQ Source"); warned == (kind == "req") {
		t.Errorf("the node says %s", node.stderr.String())
	}
	start()
	awaitBursts()
	epoch := epochOf(scheduler)
	for _, a := range testenv.Airings(log) {
		if into := (a.Start - epoch) % slot; into < burstsBegin-time.Millisecond || into+a.End-a.Start > slot {
			t.Errorf("a burst begins %v into a slot, and lasts %v", into, a.End-a.Start)
		}
	}
}
