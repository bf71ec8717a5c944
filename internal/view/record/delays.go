package record

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
)

// allTraffic is the kind of the rows for all of it, from end to end.
const allTraffic = "total"

func delaysTable(r *outcome.Result) []byte {
	rows := [][]string{{"kind", "name", "delay_ns", "count"}}
	add := func(kind, name string, counts outcome.DelayCounts) {
		for _, delay := range slices.Sorted(maps.Keys(counts)) {
			rows = append(rows, []string{kind, figure.Text(name), strconv.FormatInt(int64(delay), 10), strconv.FormatInt(counts[delay], 10)})
		}
	}
	add(allTraffic, "all", r.AllDelays())
	for _, f := range r.Flows {
		add("flow", f.Name, f.Delay.Counts)
	}
	for _, u := range r.Users {
		add("user", u.Name, u.Delay.Counts)
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll(rows) // a buffer takes all
	return text.Bytes()
}

// Delays are the distributions of a run's delays: of all its traffic, and of each flow and user by name.
type Delays struct {
	All          outcome.DelayCounts
	Flows, Users map[string]outcome.DelayCounts
}

// Delays has none for a record of version 1, or of a run that did not end.
func (r *Record) Delays() (Delays, error) {
	d := Delays{outcome.DelayCounts{}, map[string]outcome.DelayCounts{}, map[string]outcome.DelayCounts{}}
	byCell := map[[2]string]outcome.DelayCounts{{allTraffic, "all"}: d.All}
	for _, f := range r.Summary.Flows {
		d.Flows[f.Name] = outcome.DelayCounts{}
		byCell[[2]string{"flow", figure.Text(f.Name)}] = d.Flows[f.Name]
	}
	for _, name := range r.Users {
		d.Users[name] = outcome.DelayCounts{}
		byCell[[2]string{"user", figure.Text(name)}] = d.Users[name]
	}
	err := r.read(delaysFile, func(in io.Reader) error {
		table, err := openSheet(in, "kind", "name", "delay_ns", "count")
		for err == nil {
			var cells []string
			if cells, err = table.next(); err != nil {
				break
			}
			delay, delayErr := strconv.ParseInt(cells[2], 10, 64)
			count, countErr := strconv.ParseInt(cells[3], 10, 64)
			counts := byCell[[2]string{cells[0], cells[1]}]
			if delayErr != nil || countErr != nil || count < 0 || counts == nil {
				return fmt.Errorf("the row %q is not as it was written", cells)
			}
			counts[time.Duration(delay)] += count
		}
		return err
	})
	if errors.Is(err, io.EOF) || errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return d, err
}
