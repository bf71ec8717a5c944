package scenario

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"crnode/test/testenv"
)

func TestTracesAreReadAsSpreadsheetsSaveThem(t *testing.T) {
	for _, text := range []string{
		"slot,packets\n1,2\n30,1\n", "\ufeff\"Packets\";\"Slot\"\r\n1;30\r\n2;1\r\n;\r\n", "# note\ntime_s\n0.01\n0.019\n0.3",
	} {
		trace, err := readTrace(testenv.File(t, "t.csv", text), 10*time.Millisecond, func(warning string) { t.Error(warning) })
		if err != nil || fmt.Sprint(*trace) != "{[1 30] [2 1]}" {
			t.Errorf("%q: %v, %v", text, trace, err)
		}
	}
	for text, want := range map[string]string{"1,2\n": "header", "slot\n1\n# note\n#N/A\n": "t.csv:4", "time_s\n0,5\n": "t.csv:2", "slot,packets\n1,-1\n": "t.csv:2", "slot,packets\n1,0.5\n": "whole"} {
		if _, err := readTrace(testenv.File(t, "t.csv", text), time.Second, func(string) {}); err == nil || !strings.Contains(err.Error(), want) {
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
		trace, err := readTrace(testenv.File(t, "t.csv", c.text), 10*time.Millisecond, func(warning string) { warnings += warning })
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(*trace)
		}
		if !strings.Contains(got, c.want) || !strings.Contains(warnings, c.warning) || (c.warning == "" && warnings != "") {
			t.Errorf("%q gives %s, and warns %q", c.text, got, warnings)
		}
	}
}
