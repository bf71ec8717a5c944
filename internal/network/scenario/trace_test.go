package scenario

import (
	"bytes"
	"fmt"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"crnode/internal/network/traffic"
	"crnode/test/testenv"
)

// readSlots leaves out the sizes.
func readSlots(path string, slot time.Duration, warn func(string)) (*traffic.Trace, error) {
	p, _, err := readTrace(path, slot, false, warn)
	return p.Trace, err
}

func TestTracesAreReadAsSpreadsheetsSaveThem(t *testing.T) {
	for _, text := range []string{
		"slot,packets\n1,2\n30,1\n", "\ufeff\"Packets\";\"Slot\"\r\n1;30\r\n2;1\r\n;\r\n", "# note\ntime_s\n0.01\n0.019\n0.3",
	} {
		trace, err := readSlots(testenv.File(t, "t.csv", text), 10*time.Millisecond, func(warning string) { t.Error(warning) })
		if err != nil || fmt.Sprint(trace.Slots, trace.Packets) != "[1 30] [2 1]" {
			t.Errorf("%q: %v, %v", text, trace, err)
		}
	}
	for text, want := range map[string]string{"1,2\n": "header", "slot\n1\n# note\n#N/A\n": "t.csv:4", "time_s\n0,5\n": "t.csv:2", "slot,packets\n1,-1\n": "t.csv:2", "slot,packets\n1,0.5\n": "whole"} {
		if _, err := readSlots(testenv.File(t, "t.csv", text), time.Second, func(string) {}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestTracesAreReadAsOtherProgramsWriteThem(t *testing.T) {
	for _, c := range []struct{ text, want, warning string }{
		{"slot,arrivals\n0,0\n2,1\n4,0\n", "{[0 2 4] [0 1 0]}", ""},
		{"time_s,packet\n0.02,3\n0.1,2\n", "{[2 10] [1 1]}", `"packet" is not used`},
		{"slot,packets,bytes\n1,2,80\n", "{[1] [2]}", `"bytes" is not used`},
		{"time_s,packets\n1797876954.10,2\n1797876954.02,1\n1797876955.25,3\n", "{[0 8 123] [1 2 3]}", ""},
		{"time_s\n86400\n86400.5\n", "{[8640000 8640050] [1 1]}", "only in slot 8640000"},
		{`"No.","Time","Info"` + "\n" + `"1","0.000000","a, b"` + "\n" + `"2","0.250000","c"`, "{[0 25] [1 1]}", `"Info" is not used`},
		{"frame.time_epoch\n1797876954.123456789\n1797876954.153456789\n", "{[0 3] [1 1]}", ""},
		{"slot,packets\n1.000,2.000\n30.000,1.000\n", "{[1 30] [2 1]}", ""},
		{"slot;packets\n1;1\n1.200;3\n", "t.csv:3: the column slot takes whole numbers", ""},
		{"slot;packets\n5;1\n1.000;3\n", "write 1200", ""},
		{"slot\n1.200.000\n", "write 1200", ""},
		{"time,packets\n20,1\n", "needs a header with slot or time_s", ""},
	} {
		var warnings string
		trace, err := readSlots(testenv.File(t, "t.csv", c.text), 10*time.Millisecond, func(warning string) { warnings += warning })
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("{%v %v}", trace.Slots, trace.Packets)
		}
		if !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) || (c.warning == "" && warnings != "") {
			t.Errorf("%q gives %s, and warns %q", c.text, got, warnings)
		}
	}
}

// Twenty packets come 50 ms apart, across midnight. Wireshark's own programs write the captures and the exports.
func TestCapturesAndTheirExportsGiveTheSameTrace(t *testing.T) {
	start := time.Date(2026, 2, 14, 23, 59, 59, 500e6, time.UTC)
	var capture bytes.Buffer
	w, mgen := pcapgo.NewWriter(&capture), "23:59:58.000000 START Mgen Version 5.02\n"
	testenv.Must(0, w.WriteFileHeader(100, layers.LinkTypeEthernet))
	for i := range 20 {
		at := start.Add(time.Duration(i) * 50 * time.Millisecond)
		testenv.Must(0, w.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: 60, Length: 60}, make([]byte, 60)))
		mgen += fmt.Sprintf("00:00:09.%06d RECV proto>UDP flow>1 seq>%[1]d sent>%s size>64\n", i, at.Format("15:04:05.000000"))
	}
	pcap := testenv.File(t, "a", capture.String())
	files := map[string]string{"pcap": capture.String(), "a receiver's MGEN log": mgen, "a capture that is cut": capture.String() + "\x01\x02"}
	tshark := func(args ...string) string {
		return string(testenv.Must(exec.Command(testenv.Tool(t, "tshark", "tshark"), append([]string{"-n", "-r", pcap}, args...)...).Output()))
	}
	files["pcapng"] = tshark("-F", "pcapng", "-w", "-")
	files["frame.time"] = tshark("-T", "fields", "-E", "header=y", "-e", "frame.time")
	for _, format := range []string{"u", "ud", "udoy"} {
		files[format] = "No.\tTime\n" + tshark("-t", format, "-T", "fields", "-e", "frame.number", "-e", "_ws.col.Time")
	}
	for name, text := range files {
		trace, err := readSlots(testenv.File(t, "t", text), 10*time.Millisecond, func(string) {})
		if err != nil || len(trace.Slots) != 20 || trace.Slots[11] != 55 || trace.Slots[19] != 95 {
			t.Errorf("%s: %v, %v", name, trace, err)
		}
	}
}

func TestTimesThatNoTrafficHasAreNamed(t *testing.T) {
	table := func(header string, when func(i int) string) string {
		for i := range 20 {
			header += fmt.Sprintf("\n%d,%s", i+1, when(i))
		}
		return header
	}
	number := func(when func(i float64) float64) func(int) string {
		return func(i int) string { return fmt.Sprintf("%f", when(float64(i))) }
	}
	jump := func(by float64) func(int) string {
		return number(func(i float64) float64 { return i/20 + by*math.Floor(i/15) })
	}
	gaps := number(func(i float64) float64 { return 0.05 + 0.01*math.Sin(2*i) })
	for _, c := range []struct{ text, want string }{
		{table("No.,Time", gaps), "gaps between packets"},
		{table("No.,Time", number(func(i float64) float64 { return min(i, 1) / 20 })), "gaps between packets"},
		{table("n,time_s", gaps), "warning: the time does not rise"},
		{table("n,frame.time_epoch", jump(1.7e9)), "jumps by 1700000000 s"},
		{table("No.,Time", jump(3600)), "warning: jumps by 3600 s"},
		{table("No.,Time", func(i int) string {
			return map[bool]string{true: "*REF*", false: fmt.Sprint(float64(i%10) / 20)}[i%10 == 0]
		}), "warning: time reference"},
	} {
		var warnings string
		_, err := readSlots(testenv.File(t, "t.csv", c.text), 10*time.Millisecond, func(warning string) { warnings += warning })
		want, warned := strings.CutPrefix(c.want, "warning: ")
		if (err == nil) != warned || !strings.Contains(fmt.Sprint(warnings, err), want) {
			t.Errorf("%s: %q, %v", c.want, warnings, err)
		}
	}
}
