package zmq_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"crnode/hw/zmq"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

var start = time.Now()

func now() time.Duration { return time.Since(start) }

func config(address string) zmq.Config {
	return zmq.Config{Address: address, Rate: 250 * unit.KHz, Center: 868 * unit.MHz}
}

// wantCarried sends a ramp until the sink takes it, and reads the source until it has come.
func wantCarried(t *testing.T, sink *zmq.Sink, source *zmq.Source) {
	defer time.AfterFunc(time.Minute, func() { _ = source.Close() }).Stop()
	read := func(dst []complex64) {
		_, err := iq.ReadFull(source, dst)
		for errors.Is(err, iq.ErrGap) {
			_, err = iq.ReadFull(source, dst)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	got := make([]complex64, 3001)
	read(got)
	b := iq.Burst{Center: 868 * unit.MHz, At: now(), Latest: now() + time.Minute}
	for i := range got {
		b.Samples = append(b.Samples, complex(float32(i+1), -1))
	}
	if err := sink.Send(b); err != nil {
		t.Fatal(err)
	}
	for got[0] == 0 {
		read(got[:1])
	}
	read(got[1:])
	if err := sink.Fault(); err != nil || !slices.Equal(got, b.Samples) {
		t.Errorf("the burst came as %v…, with the fault %v", got[:4], err)
	}
}

// Each line takes from a sink of ours, adds tags of many kinds, and gives to a source of ours.
const flowgraph = `
import sys, pmt
from gnuradio import blocks, gr, zeromq
top, kept = gr.top_block(), []
value = pmt.to_pmt({"time": (1 << 40, 0.5), "list": [1, 2j, "three", None, True], "vector": __import__("numpy").ones(3, "float32")})
for line in sys.argv[1:]:
    source, sink, tags, before, after = line.split()
    key = {"key": "samples"} if sink == "pub" and tags == "True" else {}
    chain = [
        getattr(zeromq, source + "_source")(8, 1, "tcp://" + before, 100, False),
        blocks.add_cc(),
        getattr(zeromq, sink + "_sink")(8, 1, "tcp://" + after, 100, tags == "True", **key),
    ]
    strobe = blocks.tags_strobe(8, value, 1000, pmt.intern("strobe"))
    top.connect(*chain)
    top.connect(strobe, (chain[1], 1))
    kept += chain + [strobe]
top.run()
`

func TestSamplesCrossEachKindOfGNURadiosBlocks(t *testing.T) {
	lines := []string{"sub pub False", "pull push False", "req rep False", "pull pub True", "sub rep True"}
	args, sinks, after := []string{"-c", flowgraph}, []*zmq.Sink{}, []string{}
	for _, line := range lines {
		before := testenv.FreeAddress()
		sinks = append(sinks, testenv.Must(zmq.OpenSink(config(before), iq.Delay{}, now)))
		after = append(after, testenv.FreeAddress())
		args = append(args, fmt.Sprint(line, " ", before, " ", after[len(after)-1]))
		defer func(s *zmq.Sink) { _ = s.Close() }(sinks[len(sinks)-1])
	}
	startFlowgraph(t, args...)
	for i, line := range lines {
		t.Run(line, func(t *testing.T) {
			testenv.AwaitListener(t, after[i])
			source := testenv.Must(zmq.OpenSource(config(after[i])))
			defer func() { _ = source.Close() }()
			wantCarried(t, sinks[i], source)
		})
	}
}

func TestASourceWaitsForASinkThatHasGone(t *testing.T) {
	c := config(testenv.FreeAddress())
	first := testenv.Must(zmq.OpenSink(c, iq.Delay{}, now))
	if err := first.Send(iq.Burst{Center: c.Center, Latest: time.Hour}); !errors.Is(err, radio.ErrLate) {
		t.Errorf("with nobody connected the error is %v", err)
	}
	source := testenv.Must(zmq.OpenSource(c))
	defer func() { _ = source.Close() }()
	wantCarried(t, first, source)
	_ = first.Close()
	second := testenv.Must(zmq.OpenSink(c, iq.Delay{}, now))
	defer func() { _ = second.Close() }()
	if _, err := iq.ReadFull(source, make([]complex64, 1<<20)); !errors.Is(err, iq.ErrGap) {
		t.Fatalf("the error is %v", err)
	}
	wantCarried(t, second, source)
	if err := source.Tune(915 * unit.MHz); !errors.Is(err, iq.ErrSetting) {
		t.Errorf("a retune gives %v", err)
	}
}

func TestAPeerThatIsWrongGetsAnErrorAndLittleMemory(t *testing.T) {
	greeting := "\xff" + strings.Repeat("\x00", 8) + "\x7f\x03\x00NULL" + strings.Repeat("\x00", 48)
	ready := func(kind string) string {
		body := fmt.Sprintf("\x05READY\x0bSocket-Type\x00\x00\x00%c%s", len(kind), kind)
		return fmt.Sprintf("%s\x04%c%s", greeting, len(body), body)
	}
	for says, want := range map[string]string{
		ready("PUSH") + "\x02\x00\x00\x00\x10\x00\x00\x00\x00":    "more than 16 MiB",
		ready("PUSH") + "\x02\xff\xff\xff\xff\xff\xff\xff\xff":    "more than 16 MiB",
		ready("PUSH") + strings.Repeat("\x01\x00", 100):           "8 frames",
		ready("PUSH") + "\x00\x0c" + strings.Repeat("\x00", 12):   "set the block's type to complex",
		greeting + "\x06\x00\x00\x00\x10\x00\x00\x00\x00":         "more than 16 MiB",
		greeting + "\x04\x09\x05READY\x02ab":                      "cut short",
		ready("PULL"):                                             "needs a ZMQ Sink block",
		"HTTP/1.1 400 Bad Request\r\n" + strings.Repeat(" ", 100): "no ZeroMQ sink answers",
	} {
		listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))
		go func() {
			conn := testenv.Must(listener.Accept())
			_, _ = io.WriteString(conn, says)
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}()
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		source, err := zmq.OpenSource(config(listener.Addr().String()))
		if err == nil {
			_, err = source.Read(make([]complex64, 1))
			_ = source.Close()
		}
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), want) || after.TotalAlloc-before.TotalAlloc > 1<<20 {
			t.Errorf("the error is %v after %d bytes, want one with %q", err, after.TotalAlloc-before.TotalAlloc, want)
		}
		_ = listener.Close()
	}
}

// Each line is noise of a level as one type of item.
const itemTypes = `
import sys, numpy
from gnuradio import blocks, gr, zeromq
top, kept = gr.top_block(), []
for line in sys.argv[1:]:
    kind, level, offset, address = line.split()
    items = (numpy.random.default_rng(1).normal(size=1 << 14) * float(level) + float(offset)).astype(kind)
    chain = [blocks.vector_source_b(items.view("uint8").tolist(), True, 8), blocks.throttle(8, 1e5), zeromq.push_sink(8, 1, "tcp://" + address)]
    top.connect(*chain)
    kept += chain
top.run()
`

func TestSamplesOfAnotherTypeAreNamed(t *testing.T) {
	lines := map[string]string{
		"int16 3 0": "16-bit", "int16 300 0": "16-bit", "int16 6000 0": "16-bit", "int32 100 0": "32-bit", "int32 1e6 0": "32-bit",
		"int8 3 0": "signed bytes (byte", "int8 25 0": "signed bytes (byte", "uint8 5 127.5": "unsigned bytes", "float64 0.1 0": "64-bit floats",
		"float32 1e-9 0": "", "float32 30000 0": "",
	}
	args, addresses := []string{"-c", itemTypes}, map[string]string{}
	for line := range lines {
		addresses[line] = testenv.FreeAddress()
		args = append(args, line+" "+addresses[line])
	}
	startFlowgraph(t, args...)
	for line, want := range lines {
		testenv.AwaitListener(t, addresses[line])
		source := testenv.Must(zmq.OpenSource(config(addresses[line])))
		_, err := iq.ReadFull(source, make([]complex64, 10000))
		if (err == nil) != (want == "") || (err != nil && !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: the error is %v, want one with %q", line, err, want)
		}
		_ = source.Close()
	}
}

// startFlowgraph runs one until the test ends.
func startFlowgraph(t *testing.T, args ...string) {
	python := testenv.GNURadio(t, args...)
	python.Stderr = os.Stderr
	if err := python.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = python.Process.Kill(), python.Wait() })
}
