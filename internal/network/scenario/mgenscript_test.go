package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"crnode/internal/network/traffic"
	"crnode/radio"
	"crnode/test/testenv"
)

// messages are a source's, with their times in seconds.
type messages struct{ times, sizes []float64 }

func (m messages) gaps() (gaps []float64) {
	for i := 1; i < len(m.times); i++ {
		gaps = append(gaps, m.times[i]-m.times[i-1])
	}
	return gaps
}

// play runs a script in slots of 1 ms.
func play(t *testing.T, script string, seconds int, seed uint64) (m messages) {
	t.Helper()
	p, _, err := readTrace(testenv.File(t, "a.mgn", script), time.Millisecond, true, func(warning string) { t.Error(warning) })
	if err != nil {
		t.Fatal(err)
	}
	g := traffic.NewGenerator(rand.New(rand.NewPCG(seed, 2)), 1)
	for slot := range radio.Slot(1000 * seconds) {
		for i := range g.Arrivals(&p, 0, slot, 0, 0) {
			m.times, m.sizes = append(m.times, float64(slot)/1000), append(m.sizes, float64(g.Size(i)))
		}
	}
	return m
}

func TestAScriptsEventsComeAtTheirTimes(t *testing.T) {
	const script = "# a comment\r\nTXLOG\n0.0 LISTEN UDP 5000\n1 on 7 udp src 4000 dst 127.0.0.1/5000 \\\n periodic [2 100] tos 0x10\n" +
		"2.2 MOD 7 PERIODIC [4.0 50]\n3 OFF 7\n4 ON 7 TCP DST 127.0.0.1/5000 PERIODIC [10 64] COUNT 2\n"
	if got := fmt.Sprint(play(t, script, 6, 1)); got != "{[1 1.5 2 2.25 2.5 2.75 4 4.1] [100 100 100 50 50 50 64 64]}" {
		t.Error(got)
	}
	m := play(t, "0 ON 1 UDP DST 127.0.0.1/5000 PERIODIC [1000 64:1024]\n10 MOD 1 PERIODIC [0 64]\n11 MOD 1 PERIODIC [1 64]", 12, 1)
	testenv.Near(t, "the mean size", stat.Mean(m.sizes, nil), 544.0, 12)
	if len(m.sizes) != 10001 || slices.Min(m.sizes) != 64 || slices.Max(m.sizes) != 1024 {
		t.Error(len(m.sizes), slices.Min(m.sizes), slices.Max(m.sizes))
	}
}

func TestMistakesInAScriptAreNamed(t *testing.T) {
	const on = "0 ON 1 UDP DST 127.0.0.1/5000 "
	for script, want := range map[string]string{
		on + "PERIODIC [10 20]":                    "a.mgn:1: \"20\" is not a size from 28",
		on + "PERIODIC [10,5 200]":                 "not a rate",
		on + "PERIODIC [-1 200]":                   "saturated = true",
		on + "PERIODIC [10 200":                    "before its ]",
		on + "PARETO [10 200]":                     "none of the patterns",
		on + "JITTER [10 200 0.9]":                 "from 0 to 0.5",
		on + "BURST [RANDOM 1 PERIODIC [1 64] 5]":  "FIXED or EXP",
		on + "CLONE [tcpdump a.pcap]":              "give its capture",
		on:                                         "needs a pattern",
		on + "POISSON [1 64]\n1 OFF 2":             "a.mgn:2: flow 2 is not on",
		on + "POISSON [1 64]\n1 ON 1 POI [1 64]":   "on already",
		on + "POISSON [1 64]\n1 OF 1":              "after its time",
		on + "POISSON [1 64]\nOM 2 DST a/5":        "not a time, ON or MOD",
		on + "POISSON [1 64]\nINPUT other.mgn":     "not followed",
		"0.0 LISTEN UDP 5000\n9 IGNORE UDP 5000\n": "the receiver's",
	} {
		_, _, err := readTrace(testenv.File(t, "a.mgn", script), time.Millisecond, true, func(string) {})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: %v", script, err)
		}
	}
}

// mgen draws from the clock, so the random patterns are compared by their counts and their quantiles.
func TestLongEachPatternIsDebiansMGENs(t *testing.T) {
	testenv.Long(t)
	const seconds = 15
	sink := testenv.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer func() { _ = sink.Close() }()
	var scripts []string
	for i, pattern := range []string{
		"PERIODIC [50 200]", "PERIODIC [50 64] COUNT 120", "POISSON [60 300]", "JITTER [40 100 0.4]",
		"BURST [REGULAR 0.5 PERIODIC [100 256] FIXED 0.205]", "BURST [RANDOM 0.2 PERIODIC [100 64] EXP 0.05]",
		"BURST [RANDOM 0.1 POISSON [200 64] FIXED 0.04]", "PERIODIC [20 100]\n5.01 MOD # PERIODIC [80 400]\n11 MOD # PERIODIC [10 50]",
	} {
		script := fmt.Sprintf("0.5 ON # UDP DST 127.0.0.1/%d %s\n%d OFF #\n", sink.LocalAddr().(*net.UDPAddr).Port, pattern, seconds)
		scripts = append(scripts, strings.ReplaceAll(script, "#", strconv.Itoa(i+1)))
	}
	// Each has a process of its own, since this mgen takes COUNT for all flows of a socket.
	logs, mgen := make([][]byte, len(scripts)), testenv.Tool(t, "mgen", "mgen")
	var running sync.WaitGroup
	for i, script := range scripts {
		cmd := exec.Command("timeout", "60", mgen, "txlog", "input", testenv.File(t, "a.mgn", script))
		running.Go(func() { logs[i] = testenv.Must(cmd.Output()) })
	}
	running.Wait()
	for i, script := range scripts {
		var theirs, ours messages
		for _, line := range regexp.MustCompile(`(?m)^(\S+) SEND .*size>(\d+)`).FindAllSubmatch(logs[i], -1) {
			at := testenv.Must(time.Parse("15:04:05.000000", string(line[1])))
			theirs.times = append(theirs.times, float64(at.UnixMicro())/1e6)
			theirs.sizes = append(theirs.sizes, testenv.Must(strconv.ParseFloat(string(line[2]), 64)))
		}
		var counts, gaps []float64
		for seed := range uint64(40) {
			m := play(t, script, seconds+1, seed)
			counts, gaps, ours.sizes = append(counts, float64(len(m.times))), append(gaps, m.gaps()...), append(ours.sizes, m.sizes...)
		}
		mean, spread := stat.MeanStdDev(counts, nil)
		t.Logf("pattern %d: mgen sends %d, and we %.1f ± %.1f", i+1, len(theirs.times), mean, spread)
		testenv.Near(t, script, float64(len(theirs.times)), mean, 5*spread+2+0.01*mean)
		sameQuantiles(t, script, theirs.gaps(), gaps, 0.002)
		sameQuantiles(t, script, theirs.sizes, ours.sizes, 0)
	}
}

// sameQuantiles lets each be off by five standard errors in its rank, and by some more in its value.
func sameQuantiles(t *testing.T, what string, few, many []float64, more float64) {
	t.Helper()
	slices.Sort(few)
	slices.Sort(many)
	for _, q := range []float64{0.1, 0.3, 0.5, 0.7, 0.9} {
		off := 5 * math.Sqrt(q*(1-q)/float64(len(few)))
		low, high := stat.Quantile(max(0, q-off), stat.Empirical, many, nil), stat.Quantile(min(1, q+off), stat.Empirical, many, nil)
		if got := stat.Quantile(q, stat.Empirical, few, nil); got < low-more || got > high+more {
			t.Errorf("%s: mgen's quantile %g is %g, and ours from %g to %g", what, q, got, low, high)
		}
	}
}

func TestAFlowsTraceKeepsItsSizes(t *testing.T) {
	for text, want := range map[string]string{
		"time_s,size_bytes\n0.1,40\n0,1500\n0.1,41\n":                                "[[1500] [40 41]]",
		"slot;packets;bytes\n1;2;80\n":                                               "[[80 80]]",
		"\"No.\",\"Time\",\"Length\"\n\"1\",\"0.0\",\"60\"\n\"2\",\"0.25\",\"1514\"": "[[60] [1514]]",
		"00:00:01.000000 SEND proto>UDP flow>1 seq>0 dst>127.0.0.1/5 size>172\n":     "[[172]]",
		"slot\n1\n":                   "[]",
		"slot,size_bytes\n1,0\n":      "t:2: a datagram has from 1",
		"slot,size_bytes\n1,70000\n":  "t:2: a datagram has from 1",
		"slot,size_bytes\n1,1.500\n":  "whole numbers",
		"slot,size_bytes\n1,40\n2,\n": "t:3",
	} {
		p, _, err := readTrace(testenv.File(t, "t", text), 10*time.Millisecond, true, func(string) {})
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(p.Trace.Sizes)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s", text, got)
		}
	}
}
