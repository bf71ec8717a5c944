package scenario

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"crnode/internal/network/propagation"
	"crnode/internal/offline/powerlog"
	"crnode/internal/unpack"
	"crnode/radio"
	"crnode/unit"
)

const maxSiteFileSize = 512 << 20

// siteFile is a file of measurements: a k7 trace, EMANE's EEL, or a table of losses. It knows its hosts by their names.
type siteFile struct {
	name string
	// text is the file in UTF-8, for a run's record.
	text  []byte
	hosts []string
	known map[string]bool
	// channels is nil except for a k7 trace.
	channels []int
	paths    []measuredPath
	fixes    []fix
	// unnamed is set for a matrix that gives its hosts no names.
	unnamed  bool
	warnings []string
}

// measuredPath is a loss that holds from so many seconds on. Only a k7 trace's has a channel.
type measuredPath struct {
	seconds  float64
	from, to string
	channel  int
	loss     unit.Decibel
}

// fix is a host's place from so many seconds on.
type fix struct {
	seconds float64
	host    string
	propagation.Coordinates
	height float64
}

// pathLoss is between two of the scenario's hosts.
type pathLoss struct {
	from, to int
	loss     unit.Decibel
}

// host notes a host's name, and returns it in its plain form: 7, 07 and 7.0 are the same.
func (f *siteFile) host(name string) string {
	if name = plainName(name); !f.known[name] {
		f.known[name], f.hosts = true, append(f.hosts, name)
	}
	return name
}

func plainName(name string) string {
	if number, err := strconv.ParseUint(strings.TrimSuffix(name, ".0"), 10, 32); err == nil {
		return strconv.FormatUint(number, 10)
	}
	return name
}

// readSiteFile tells the format by the first line. measuredAt is the power that a k7 trace was sent with.
func readSiteFile(path string, measuredAt unit.Decibel) (*siteFile, error) {
	text, err := unpack.ReadAll(path, maxSiteFileSize)
	if err != nil {
		return nil, err
	}
	f := &siteFile{name: filepath.Base(path), known: map[string]bool{}}
	if f.text, err = decode(text); err != nil {
		return nil, powerlog.Place(path, err)
	}
	lines := powerlog.NewLines(bytes.NewReader(f.text))
	found := lines.Next()
	lines.Again()
	switch {
	case !found:
		err = errors.New("the file is empty")
	case bytes.IndexByte(f.text, 0) >= 0:
		err = errors.New("it is not text: save it as a k7 trace, an EEL file, or a CSV of losses")
	case strings.HasPrefix(lines.Text, "{") || strings.Contains(lines.Text, "mean_rssi"):
		err = f.readK7(lines, measuredAt)
	case eelEvent.MatchString(lines.Text):
		err = f.readEEL(lines)
	default:
		err = f.readLossTable(lines)
	}
	switch err = cmp.Or(lines.Err(), err); {
	case err != nil:
	case len(f.paths)+len(f.fixes) == 0:
		err = errors.New("it has no path between two hosts")
	case len(f.hosts) > maxHosts:
		err = fmt.Errorf("it has %d hosts, and the limit is %d", len(f.hosts), maxHosts)
	default:
		return f, nil
	}
	return nil, powerlog.Place(path, err)
}

func (r *reader) siteFile(n *node, p *Propagation) {
	f, err := readSiteFile(r.input(n), p.measuredAt)
	if err != nil {
		r.failf(n, "%w", err)
		return
	}
	if p.file = f; p.modelled && len(f.fixes) > 0 && len(f.paths) > 0 {
		f.paths, f.warnings = nil, append(f.warnings, "its pathloss events are left out, since the model goes by its locations")
	}
	if len(f.fixes) > 0 {
		p.Origin = &f.fixes[0].Coordinates
	}
	for _, warning := range f.warnings {
		r.warnf(n, "%s: %s", f.name, warning)
	}
}

// fileHosts returns a table for each of the file's hosts that the scenario does not have.
func (r *reader) fileHosts(root *node, p *Propagation) (tables []*node) {
	if p == nil || p.file == nil {
		return nil
	}
	var given []string
	for _, n := range r.list(root, "host", maxHosts) {
		if name := n.get("name"); name != nil {
			given = append(given, r.name(name))
		}
	}
	f := p.file
	if f.unnamed && len(given) == len(f.hosts) && slices.ContainsFunc(given, func(name string) bool { return !f.known[name] }) {
		f.rename(given)
	} else if f.unnamed {
		r.warnings = append(r.warnings, fmt.Sprintf("%s: %s does not name its hosts, so they are numbered from 0", p.Place, f.name))
	}
	for _, name := range slices.SortedStableFunc(slices.Values(f.hosts), byNumber) {
		if !slices.Contains(given, name) {
			tables = append(tables, tableOf(p.Place, "name", name))
		}
	}
	return tables
}

// byNumber puts the names that are numbers first and in order, and leaves the others as they are.
func byNumber(a, b string) int {
	number := func(name string) uint64 {
		if n, err := strconv.ParseUint(name, 10, 32); err == nil {
			return n
		}
		return math.MaxUint64
	}
	return cmp.Compare(number(a), number(b))
}

// rename gives other names to hosts that are numbered from 0.
func (f *siteFile) rename(names []string) {
	f.hosts, f.known = names, map[string]bool{}
	renamed := map[string]string{}
	for i, name := range names {
		f.known[name], renamed[strconv.Itoa(i)] = true, name
	}
	for i, p := range f.paths {
		f.paths[i].from, f.paths[i].to = renamed[p.from], renamed[p.to]
	}
}

// measure gives the scenario what its file says of slot 0, and returns the changes that the file makes later.
func (r *reader) measure(s *Scenario) []Change {
	if s.Propagation == nil || s.Propagation.file == nil || r.err != nil {
		return nil
	}
	f, numbers := s.Propagation.file, map[string]int{}
	for i, h := range s.Hosts {
		if numbers[h.Name] = i; !f.known[h.Name] && len(f.paths) > 0 {
			_, err := find("host", h.Name, f.hosts)
			r.fail(h.Place.Errorf("in %s %w", f.name, err))
		}
	}
	changes := r.locate(s, numbers)
	if len(f.paths) == 0 {
		return changes
	}
	first := map[int][]pathLoss{} // by channel
	for _, p := range r.bothWays(s.Propagation) {
		loss := pathLoss{numbers[p.from], numbers[p.to], p.loss}
		slot, last := s.slotAt(p.seconds), len(changes)-1
		switch {
		case slot == 0:
			first[p.channel] = append(first[p.channel], loss)
		case last >= 0 && changes[last].Slot == slot && changes[last].losses != nil:
			changes[last].losses = append(changes[last].losses, loss)
		default:
			changes = append(changes, Change{Slot: slot, User: -1, Band: -1, losses: []pathLoss{loss}, derived: true})
		}
	}
	tables, none := map[int][]unit.Decibel{}, slices.Repeat([]unit.Decibel{noPath}, len(s.Hosts)*len(s.Hosts))
	for _, b := range s.Bands {
		channel, err := f.channelOf(b)
		if r.fail(err); tables[channel] == nil {
			tables[channel] = s.withLosses(none, first[channel])
		}
		s.losses = append(s.losses, tables[channel])
	}
	return changes
}

// withLosses returns a copy of a band's losses in which some are replaced.
func (s *Scenario) withLosses(table []unit.Decibel, paths []pathLoss) []unit.Decibel {
	table = slices.Clone(table)
	for _, p := range paths {
		table[p.from*len(s.Hosts)+p.to] = p.loss
	}
	return table
}

// slotAt is the first that begins at a time or later.
func (s *Scenario) slotAt(seconds float64) radio.Slot {
	return radio.Slot(max(0, min(lastSlot, math.Ceil(seconds/s.Slot.Duration.Seconds()-rounding))))
}

// bothWays is the file's paths, and if the scenario asks for it the ways back that the file lacks.
func (r *reader) bothWays(p *Propagation) []measuredPath {
	type way struct {
		from, to string
		channel  int
	}
	given, back := map[way]bool{}, []measuredPath(nil)
	for _, path := range p.file.paths {
		given[way{path.from, path.to, path.channel}] = true
	}
	for _, path := range p.file.paths {
		if path.from, path.to = path.to, path.from; !given[way{path.from, path.to, path.channel}] {
			back = append(back, path)
		}
	}
	if p.reciprocal {
		return append(back, p.file.paths...)
	}
	if len(back) == len(p.file.paths) {
		r.warnings = append(r.warnings, fmt.Sprintf("%s: %s gives each pair in one direction only, so there is no way back: "+
			"set reciprocal = true if its losses hold in both", p.Place, p.file.name))
	}
	return p.file.paths
}

// locate puts each host at its first fix, and returns the moves to its later ones.
func (r *reader) locate(s *Scenario, numbers map[string]int) (changes []Change) {
	p := s.Propagation
	for _, f := range p.file.fixes {
		to, host := p.project(f.Coordinates, f.height), numbers[f.host]
		switch h, slot := &s.Hosts[host], s.slotAt(f.seconds); {
		case h.placed:
			r.fail(h.Place.Errorf("host %q has its place in %s already: leave position out", h.Name, p.file.name))
		case h.Position == nil || slot == 0:
			h.Position = &to
		default:
			changes = append(changes, Change{Slot: slot, User: -1, Band: -1, Move: &Move{host, to}, derived: true})
		}
	}
	return changes
}
