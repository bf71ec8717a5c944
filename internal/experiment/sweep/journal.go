package sweep

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"reflect"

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
}

// Results holds the finished runs of a design, by number.
type Results struct {
	Design
	Runs map[int]*outcome.Result
}

func newResults(d Design) *Results { return &Results{d, map[int]*outcome.Result{}} }

// read returns a journal's results and the length of its whole lines. A last line that a kill cut
// short is left out.
func read(path string) (results *Results, whole int64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	defer func() { _ = file.Close() }()
	lines := bufio.NewReader(file)
	for number := 1; ; number++ {
		line, err := lines.ReadBytes('\n')
		switch {
		case errors.Is(err, io.EOF) && (results != nil || len(line) == 0):
			return results, whole, nil
		case err != nil && !errors.Is(err, io.EOF):
			return nil, 0, err
		case results == nil:
			results, err = readHeader(line)
		case len(bytes.TrimSpace(line)) > 0:
			err = results.readEntry(line)
		}
		if err != nil {
			return nil, 0, fmt.Errorf("%s:%d: %w", path, number, err)
		}
		whole += int64(len(line))
	}
}

func readHeader(line []byte) (*Results, error) {
	var h header
	switch err := json.Unmarshal(bytes.TrimPrefix(line, []byte("\ufeff")), &h); {
	case h.Version > journalVersion:
		return nil, fmt.Errorf("sweep version %d needs a newer cr-node", h.Version)
	case err != nil || h.Version < 1 || h.Seeds < 1 || h.Seeds > maxRuns || h.Runs() < 1 || h.Runs() > maxRuns:
		return nil, errors.New("not a sweep's results, which `cr-node sweep --out` writes")
	}
	return newResults(h.Design), nil
}

func (r *Results) readEntry(line []byte) error {
	var e entry
	if err := json.Unmarshal(line, &e); err != nil || e.Result == nil || len(e.Result.Users) == 0 || e.Run < 0 || e.Run >= r.Design.Runs() {
		return errors.New("this line is damaged; delete it, and the sweep will run it again")
	}
	r.Runs[e.Run] = e.Result
	return nil
}

// Merge joins the journals of one design, which must hold all its runs between them.
func Merge(paths []string) (*Results, error) {
	var all *Results
	for _, path := range paths {
		switch results, _, err := read(path); {
		case err != nil:
			return nil, err
		case results == nil:
			return nil, fmt.Errorf("%s: the file is empty", path)
		case all == nil:
			all = results
		case !reflect.DeepEqual(all.Design, results.Design):
			return nil, fmt.Errorf("%s and %s are from different sweeps: the scenario or the flags differ", paths[0], path)
		default:
			for run, result := range results.Runs {
				all.Runs[run] = result
			}
		}
	}
	for run := range all.Design.Runs() {
		if all.Runs[run] == nil {
			return nil, fmt.Errorf("%d of the %d runs are missing, the first being run %d: run r belongs to shard r mod n",
				all.Design.Runs()-len(all.Runs), all.Design.Runs(), run)
		}
	}
	return all, nil
}

// Journal writes results down as they come, so that a sweep which is stopped can go on.
type Journal struct {
	*Results
	file *os.File
}

// OpenJournal starts a journal, or takes up one of the same design. Without a path it is kept in memory.
func OpenJournal(path string, d Design) (*Journal, error) {
	if path == "" {
		return &Journal{Results: newResults(d)}, nil
	}
	results, whole, err := read(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if results != nil && !reflect.DeepEqual(results.Design, d) {
		return nil, fmt.Errorf("%s holds another sweep's results: choose another name", path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if err = file.Truncate(whole); err == nil {
		_, err = file.Seek(whole, io.SeekStart)
	}
	if err == nil && results == nil {
		results, err = newResults(d), json.NewEncoder(file).Encode(header{journalVersion, d})
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Journal{results, file}, nil
}

// Add records a run.
func (j *Journal) Add(run int, r *outcome.Result) error {
	j.Runs[run] = r
	if j.file == nil {
		return nil
	}
	return json.NewEncoder(j.file).Encode(entry{run, r})
}

// Close closes the file.
func (j *Journal) Close() error {
	if j.file == nil {
		return nil
	}
	return j.file.Close()
}
