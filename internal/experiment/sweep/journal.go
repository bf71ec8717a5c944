package sweep

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"

	"crnode/internal/network/outcome"
)

const journalVersion = 1

// A journal is lines of JSON: a header, then an entry for each finished run.
type header struct {
	Version int `json:"sweep_version"`
	Design
}

type entry struct {
	Run    int             `json:"run"`
	Result *outcome.Result `json:"result"`
	// Delays are in nanoseconds. Earlier releases did not write them.
	Delays outcome.DelayCounts `json:"delays_ns"`
}

// Results are the finished runs of a design. They stay in their journals, so that a sweep of any size fits in memory.
type Results struct {
	// Metric is the one that is asked for. Without flows, the summary has delays in seconds only if it is one of those.
	Metric string
	Design
	// Done is how many runs have finished, and lines has the place of each.
	Done  int
	lines []line
	// files are the journals. The last is written to, at end, and is removed afterwards if it is temporary.
	files     []*os.File
	end       int64
	temporary bool
}

// line is an entry's place in one of the files. Its length is zero for a run without one.
type line struct {
	offset       int64
	length, file int32
}

// read takes in a journal, up to the end of its last whole line. One that a kill cut short is left out. It reports
// whether the journal is of the results' design, or is the first.
func (r *Results) read(file *os.File) (sameDesign bool, err error) {
	r.files, r.end = append(r.files, file), 0
	lines := bufio.NewReader(file)
	for number := 1; ; number++ {
		text, err := lines.ReadBytes('\n')
		switch {
		case errors.Is(err, io.EOF) && (number > 1 || len(text) == 0):
			return true, nil
		case err != nil && !errors.Is(err, io.EOF):
			return false, err
		case number == 1:
			if sameDesign, err = r.readHeader(text); err == nil && !sameDesign {
				return false, nil
			}
		case len(bytes.TrimSpace(text)) > 0:
			var e entry
			if json.Unmarshal(text, &e) != nil || e.Result == nil || len(e.Result.Users) == 0 || e.Run < 0 || e.Run >= r.Runs() {
				err = errors.New("this line is damaged; delete it, and the sweep will run it again")
			} else {
				r.note(e.Run, len(text))
			}
		}
		if err != nil {
			return false, fmt.Errorf("%s:%d: %w", file.Name(), number, err)
		}
		r.end += int64(len(text))
	}
}

func (r *Results) readHeader(text []byte) (sameDesign bool, err error) {
	var h header
	switch err := json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &h); {
	case h.Version > journalVersion:
		return false, fmt.Errorf("sweep version %d needs a newer cr-node", h.Version)
	case err != nil || h.Version < 1 || h.Seeds < 1 || h.Seeds > maxRuns || h.Runs() < 1 || h.Runs() > maxRuns:
		return false, errors.New("not a sweep's results, which `cr-node sweep --out` writes")
	case r.lines == nil:
		r.Design, r.lines = h.Design, make([]line, h.Runs())
	}
	return reflect.DeepEqual(r.Design, h.Design), nil
}

// note takes a run's entry to begin at the end of the last file.
func (r *Results) note(run, length int) {
	if !r.has(run) {
		r.Done++
	}
	r.lines[run] = line{r.end, int32(length), int32(len(r.files) - 1)}
}

func (r *Results) has(run int) bool { return r.lines[run].length > 0 }

// entry reads that of a run which has finished.
func (r *Results) entry(run int) (e entry, _ error) {
	at := r.lines[run]
	err := json.NewDecoder(io.NewSectionReader(r.files[at.file], at.offset, int64(at.length))).Decode(&e)
	if err != nil || e.Result == nil || e.Run != run {
		return e, fmt.Errorf("%s has changed while it was in use", r.files[at.file].Name())
	}
	return e, nil
}

// Merge joins the journals of one design, which must hold all its runs between them. Close them even after an error.
func (r *Results) Merge(paths []string) error {
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		switch sameDesign, err := r.read(file); {
		case err != nil:
			return err
		case !sameDesign:
			return fmt.Errorf("%s and %s are from different sweeps: the scenario or the flags differ", paths[0], path)
		case r.end == 0:
			return fmt.Errorf("%s: the file is empty", path)
		}
	}
	if missing := slices.Index(r.lines, line{}); missing >= 0 {
		return fmt.Errorf("%d of the %d runs are missing, the first being run %d: run r belongs to shard r mod n",
			r.Runs()-r.Done, r.Runs(), missing)
	}
	return nil
}

// Open starts a journal, or takes up one of the same design, so that a sweep which was stopped can go on. Without a path
// it is a temporary file. Close it even after an error.
func (r *Results) Open(path string, d Design) (err error) {
	var file *os.File
	if r.temporary = path == ""; r.temporary {
		file, err = os.CreateTemp("", "cr-node-sweep-*.jsonl")
	} else {
		file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	}
	if err != nil {
		return err
	}
	r.Design, r.lines = d, make([]line, d.Runs())
	if sameDesign, err := r.read(file); err != nil {
		return err
	} else if !sameDesign {
		return fmt.Errorf("%s holds another sweep's results: choose another name", path)
	}
	if err := file.Truncate(r.end); err != nil || r.end > 0 {
		return err
	}
	text, _ := json.Marshal(header{journalVersion, d}) // it has no value that JSON lacks
	return r.append(text)
}

// Add writes down a run.
func (r *Results) Add(run int, result *outcome.Result) error {
	text, err := json.Marshal(entry{run, result, result.AllDelays()})
	if err != nil {
		return err
	}
	r.note(run, len(text))
	return r.append(text)
}

func (r *Results) append(text []byte) error {
	written, err := r.files[0].WriteAt(append(text, '\n'), r.end)
	r.end += int64(written)
	return err
}

// Close closes the files.
func (r *Results) Close() (err error) {
	for _, file := range r.files {
		if err = errors.Join(err, file.Close()); r.temporary {
			_ = os.Remove(file.Name())
		}
	}
	return err
}
