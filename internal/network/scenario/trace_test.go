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
		trace, err := readTrace(testenv.File(t, "t.csv", text), 10*time.Millisecond)
		if err != nil || fmt.Sprint(*trace) != "{[1 30] [2 1]}" {
			t.Errorf("%q: %v, %v", text, trace, err)
		}
	}
	for text, want := range map[string]string{"1,2\n": "header", "slot\n1\n# note\n#N/A\n": "t.csv:4", "time_s\n0,5\n": "t.csv:2", "slot,packets\n1,-1\n": "t.csv:2", "slot,packets\n1,0.5\n": "whole"} {
		if _, err := readTrace(testenv.File(t, "t.csv", text), time.Second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
