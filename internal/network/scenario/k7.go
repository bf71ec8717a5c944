package scenario

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"crnode/internal/offline/powerlog"
	"crnode/unit"
)

// A k7 trace's channels are those of IEEE 802.15.4 at 2.4 GHz.
const (
	firstChannel, lastChannel = 11, 26
	channelWidth              = 2 * unit.MHz
)

func channelCenter(channel int) unit.Hertz {
	return unit.Hertz(2405+5*(channel-firstChannel)) * unit.MHz
}

// readK7 reads a line of JSON, a header and rows of signal strengths. A path's is the plain mean of its rows, in dBm.
func (f *siteFile) readK7(lines *powerlog.Lines, measuredAt unit.Decibel) error {
	var about struct {
		Channels []int `json:"channels"`
		Nodes    int   `json:"node_count"`
	}
	if lines.Next(); strings.HasPrefix(lines.Text, "{") {
		if err := json.Unmarshal([]byte(lines.Text), &about); err != nil {
			return lines.Errorf("a k7 trace begins with one line of JSON: %w", err)
		}
		lines.Next()
	}
	table := column{separator: separatorOf(lines.Text)}
	var at [4]int
	for i, name := range []string{"src", "dst", "channel", "mean_rssi"} {
		if at[i] = slices.IndexFunc(table.cells(lines.Text), func(cell string) bool { return cell == name || cell == name+"s" }); at[i] < 0 {
			return lines.Errorf("a k7 trace's header needs the column %s", name)
		}
	}
	means := k7Means{rows: map[measuredPath]int{}}
	for lines.Next() {
		cells := table.cells(lines.Text)
		if len(cells) <= slices.Max(at[:]) {
			return lines.Errorf("this row ends before its mean_rssi: is the file cut off?")
		}
		if err := means.add(f, cells[at[0]], cells[at[1]], cells[at[2]], cells[at[3]], about.Channels); err != nil {
			return lines.Errorf("%w", err)
		}
	}
	f.channels = []int{}
	for i, path := range means.paths {
		path.loss = measuredAt - unit.Decibel(means.sums[i]/means.counts[i])
		if f.paths = append(f.paths, path); !slices.Contains(f.channels, path.channel) {
			f.channels = append(f.channels, path.channel)
		}
	}
	slices.Sort(f.channels)
	// A node that nobody heard is in no row.
	beyond := func(name string) bool { return byNumber(name, strconv.Itoa(about.Nodes)) >= 0 }
	for node := 0; node < min(about.Nodes, maxHosts+1) && (node > 0 || !slices.ContainsFunc(f.hosts, beyond)); node++ {
		f.host(strconv.Itoa(node))
	}
	return nil
}

// k7Means sums the rows of each path, in the order in which they first came.
type k7Means struct {
	rows         map[measuredPath]int
	paths        []measuredPath
	sums, counts []float64
}

// add takes a row. One without a strength, a sender or a receiver measured nothing, and one without a channel is for all.
func (m *k7Means) add(f *siteFile, from, to, channels, strength string, all []int) error {
	if isMissing(from) || isMissing(to) {
		return nil
	}
	if from, to = f.host(from), f.host(to); isMissing(strength) || from == to {
		return nil
	}
	rssi, err := powerlog.ParseLevel(strings.Replace(strength, ",", ".", 1))
	if err != nil || !(math.Abs(rssi) < 300) {
		return fmt.Errorf("mean_rssi must be in dBm, like -69.9, not %.40q", strength)
	}
	var on []int
	for number := range strings.FieldsFuncSeq(channels, func(r rune) bool { return strings.ContainsRune("[];,", r) || unicode.IsSpace(r) }) {
		channel, err := strconv.Atoi(plainName(number))
		if err != nil || channel < firstChannel || channel > lastChannel {
			return fmt.Errorf("a channel is a number from %d to %d, not %.40q", firstChannel, lastChannel, number)
		}
		on = append(on, channel)
	}
	if on == nil {
		if on = all; len(all) == 0 {
			return errors.New("this row has no channel, and the first line lists none")
		}
	}
	for _, channel := range on {
		path := measuredPath{from: from, to: to, channel: channel}
		i, seen := m.rows[path]
		if !seen {
			i, m.rows[path] = len(m.paths), len(m.paths)
			m.paths, m.sums, m.counts = append(m.paths, path), append(m.sums, 0), append(m.counts, 0)
		}
		m.sums[i] += rssi
		m.counts[i]++
	}
	return nil
}

// channelOf is the channel in which a band's centre lies, or zero for a file that has none.
func (f *siteFile) channelOf(b Band) (int, error) {
	if f.channels == nil {
		return 0, nil
	}
	var offered []string
	for _, channel := range f.channels {
		if math.Abs(float64(b.Frequency-channelCenter(channel))) <= float64(channelWidth/2) {
			return channel, nil
		}
		offered = append(offered, fmt.Sprintf("%d at %v", channel, channelCenter(channel)))
	}
	if b.Frequency == 0 {
		return 0, b.Place.Errorf("band %q needs a frequency, to pick a channel of %s: it has %s", b.Name, f.name, strings.Join(offered, ", "))
	}
	return 0, b.Place.Errorf("%s has no channel at %v, for band %q: it has %s", f.name, b.Frequency, b.Name, strings.Join(offered, ", "))
}

// fileBands returns a free band for each channel of a k7 trace, if the scenario has none of its own.
func fileBands(root *node, p *Propagation) (tables []*node) {
	if p == nil || p.file == nil || root.get("band") != nil {
		return nil
	}
	for _, channel := range p.file.channels {
		tables = append(tables, tableOf(p.Place, "name", fmt.Sprintf("ch%d", channel),
			"frequency", channelCenter(channel).String(), "bandwidth", channelWidth.String(), "availability", "1"))
	}
	return tables
}
