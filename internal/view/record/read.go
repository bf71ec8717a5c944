package record

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"crnode/internal/unpack"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Record is a run's folder, which may have been cut short at any moment.
type Record struct {
	Head
	Summary  Summary
	Plans    []Plan
	Scenario []byte
	// SummaryJSON is the summary as it was written, with only the keys that its release had.
	SummaryJSON json.RawMessage
	dir         string
}

// read hands over one of the files as UTF-8. It may have been packed since it was written.
func (r *Record) read(name string, use func(io.Reader) error) error {
	// The tables are streamed, and the other files are held in memory.
	path, limit := filepath.Join(r.dir, name), int64(1<<30)
	if filepath.Ext(name) == ".csv" {
		limit = unpack.Unlimited
	}
	file, err := unpack.Open(unpack.Find(path), limit)
	if err != nil {
		return unpack.Named(path, err)
	}
	defer func() { _ = file.Close() }()
	if err := use(transform.NewReader(file, unicode.BOMOverride(transform.Nop))); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Open reads all but the tables.
func Open(dir string) (*Record, error) {
	r := &Record{dir: dir}
	switch err := r.read(headFile, func(in io.Reader) error { return json.NewDecoder(in).Decode(&r.Head) }); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s has no %s: give a folder that --out wrote", dir, headFile)
	case err != nil:
		return nil, err
	case r.Version < 1 || r.Version > Version:
		return nil, fmt.Errorf("%s has a record of version %d, and this program reads up to version %d", dir, r.Version, Version)
	}
	err := cmp.Or(
		r.read(summaryFile, r.readSummary),
		r.read(scenarioFile, func(in io.Reader) (err error) { r.Scenario, err = io.ReadAll(in); return err }),
		r.read(plansFile, r.readPlans),
	)
	if err == nil && (r.Summary.Result == nil || len(r.Users) == 0 || len(r.Summary.Users) != len(r.Users)) {
		err = fmt.Errorf("%s: %s does not have the users of %s", dir, summaryFile, headFile)
	}
	return r, err
}

func (r *Record) readSummary(in io.Reader) error {
	if err := json.NewDecoder(in).Decode(&r.SummaryJSON); err != nil {
		return err
	}
	return json.Unmarshal(r.SummaryJSON, &r.Summary)
}

// ScenarioPath is that of the record's own file.
func (r *Record) ScenarioPath() string { return filepath.Join(r.dir, scenarioFile) }

// Changes reads those that were made by hand, in order.
func (r *Record) Changes() (changes []Change, _ error) {
	err := r.read(changesFile, func(in io.Reader) error {
		for lines := json.NewDecoder(in); lines.More(); {
			var c Change
			if err := lines.Decode(&c); err != nil {
				return err
			}
			changes = append(changes, c)
		}
		return nil
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return changes, err
}

func (r *Record) readPlans(in io.Reader) error {
	for lines := json.NewDecoder(in); ; {
		var p Plan
		if err := lines.Decode(&p); errors.Is(err, io.EOF) || (errors.Is(err, io.ErrUnexpectedEOF) && !r.Summary.Complete) {
			return nil
		} else if err != nil {
			return err
		}
		if len(p.Users) != len(r.Users) || len(p.Bands) != len(r.Bands) || len(p.Share) != len(r.Bands) {
			return errors.New("a plan is of another network")
		}
		r.Plans = append(r.Plans, p)
	}
}
