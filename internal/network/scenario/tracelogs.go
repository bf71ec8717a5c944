package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"crnode/internal/unpack"
)

// readCapture takes the time and the length of each packet in a pcap or pcapng file.
func (a *arrivals) readCapture(file *unpack.File) (err error) {
	// A damaged header could ask for any amount of memory.
	const largestPacket = 1 << 24
	var capture gopacket.ZeroCopyPacketDataSource
	if file.Kind() == unpack.Pcapng {
		capture, err = pcapgo.NewNgReader(file, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
	} else if reader, openErr := pcapgo.NewReader(file); openErr != nil {
		err = openErr
	} else {
		reader.SetSnaplen(largestPacket)
		capture = reader
	}
	a.name, a.dated = "time", true
	for err == nil {
		var packet gopacket.CaptureInfo
		if _, packet, err = capture.ZeroCopyReadPacketData(); err == nil {
			err = a.add(arrival{float64(packet.Timestamp.UnixMicro()) / 1e6, 1, int32(len(a.rows) + 1), packet.Length})
		}
	}
	if cut := errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, unpack.ErrCut); cut && len(a.rows) > 0 {
		a.warn(fmt.Sprintf("the capture is cut short after %d packets", len(a.rows)))
	} else if !errors.Is(err, io.EOF) || len(a.rows) == 0 {
		return fmt.Errorf("%s: the capture cannot be read after %d packets: %w", a.path, len(a.rows), err)
	}
	return nil
}

var (
	mgenEvent = regexp.MustCompile(`(?m)^[\d:.]+ (SEND|RECV) \w+>`)
	mgenSent  = regexp.MustCompile(` sent>([\d:.]+)`)
	mgenSize  = regexp.MustCompile(` size>(\d+)`)
)

// readMGEN takes the time at which each message of an MGEN log was sent. A receiver's log has that too.
func (a *arrivals) readMGEN(text []byte) error {
	event := "RECV"
	if bytes.Contains(text, []byte(" SEND ")) {
		event = "SEND"
	}
	a.name, a.dated = "time", true
	var clock dayClock
	for i, line := range strings.Split(string(text), "\n") {
		stamp, rest, _ := strings.Cut(line, " ")
		if !strings.HasPrefix(rest, event+" ") {
			continue
		}
		if sent := mgenSent.FindStringSubmatch(rest); sent != nil {
			stamp = sent[1]
		}
		seconds, ok := clock.seconds(stamp)
		if !ok {
			var err error
			if seconds, err = strconv.ParseFloat(stamp, 64); err != nil || !(seconds >= 0 && seconds < 1e12) {
				return fmt.Errorf("%s:%d: %.40q is not a time", a.path, i+1, stamp)
			}
		}
		row := arrival{when: seconds, packets: 1, line: int32(i + 1)}
		if size := mgenSize.FindStringSubmatch(rest); size != nil {
			row.size, _ = strconv.Atoi(size[1])
		}
		if err := a.add(row); err != nil {
			return fmt.Errorf("%s: %w", a.path, err)
		}
	}
	return nil
}

// dayClock reads dates and times of day. A time of day without a date passes midnight when it goes back by half a day.
type dayClock struct{ last, days float64 }

// Go reads a fraction after the seconds by itself, also one with a comma.
var dateLayouts = []string{
	time.DateTime, "2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00",
	"2006/002 15:04:05", "Jan _2, 2006 15:04:05 MST", "Jan _2, 2006 15:04:05",
}

func (c *dayClock) seconds(text string) (float64, bool) {
	const day = 24 * 60 * 60
	if !strings.Contains(text, ":") {
		return 0, false
	}
	if at, err := time.Parse(time.TimeOnly, strings.TrimSuffix(text, "Z")); err == nil {
		seconds := at.Sub(at.Truncate(day*time.Second)).Seconds() + c.days*day
		switch {
		case seconds < c.last-day/2:
			c.days, seconds = c.days+1, seconds+day
		case seconds > c.last+day/2 && c.days > 0:
			return seconds - day, true
		}
		c.last = seconds
		return seconds, true
	}
	for _, layout := range dateLayouts {
		if at, err := time.Parse(layout, text); err == nil {
			return float64(at.UnixMicro()) / 1e6, true
		}
	}
	return 0, false
}
