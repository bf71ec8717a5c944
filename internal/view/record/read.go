package record

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"crnode/internal/view/figure"
	"crnode/mac"
	"crnode/radio"
	"crnode/unit"
)

// Record is a run's folder, which may have been cut short at any moment.
type Record struct {
	Head
	Summary  Summary
	Plans    []Plan
	Scenario []byte
	dir      string
}

// read hands over one of the files as UTF-8.
func (r *Record) read(name string, use func(io.Reader) error) error {
	path := filepath.Join(r.dir, name)
	file, err := os.Open(path)
	if err != nil {
		return err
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
	case r.Version != Version:
		return nil, fmt.Errorf("%s has a record of version %d, and this program reads version %d", dir, r.Version, Version)
	}
	err := cmp.Or(
		r.read(summaryFile, func(in io.Reader) error { return json.NewDecoder(in).Decode(&r.Summary) }),
		r.read(scenarioFile, func(in io.Reader) (err error) { r.Scenario, err = io.ReadAll(in); return err }),
		r.read(plansFile, r.readPlans),
	)
	if err == nil && (r.Summary.Result == nil || len(r.Users) == 0 || len(r.Summary.Users) != len(r.Users)) {
		err = fmt.Errorf("%s: %s does not have the users of %s", dir, summaryFile, headFile)
	}
	return r, err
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

// Row is one user's slot.
type Row struct {
	Slot          radio.Slot
	User          int
	Absent        bool
	Acked, Queued int64
	// Margin is the detector's power over its threshold, or NaN.
	Margin unit.Decibel
}

// wholeLines leaves out a last line that has no end.
type wholeLines struct {
	*bufio.Reader
	line []byte
}

func (w *wholeLines) Read(p []byte) (n int, err error) {
	if len(w.line) == 0 {
		if w.line, err = w.ReadBytes('\n'); err != nil {
			w.line = nil
		}
	}
	n = copy(p, w.line)
	w.line = w.line[n:]
	return n, err
}

// Rows streams the users' table, and returns the number of whole slots in it.
func (r *Record) Rows(yield func(Row)) (slots radio.Slot, err error) {
	err = r.read(usersFile, func(in io.Reader) error {
		if !r.Summary.Complete {
			in = &wholeLines{Reader: bufio.NewReader(in)}
		}
		table := csv.NewReader(in)
		table.ReuseRecord = true
		if header, err := table.Read(); err != nil || !strings.HasPrefix(strings.Join(header, ","), usersHeader) {
			return errors.New("its header is not the one that was written")
		}
		for user := 0; ; user = (user + 1) % len(r.Users) {
			cells, err := table.Read()
			switch {
			case errors.Is(err, io.EOF) && r.Summary.Complete && slots != r.Summary.Slots:
				return fmt.Errorf("it has %d slots, and the run had %d", slots, r.Summary.Slots)
			case errors.Is(err, io.EOF):
				return nil
			case err != nil:
				return err
			}
			row, ok := parseRow(cells, user)
			if line, _ := table.FieldPos(0); !ok || row.Slot != slots || cells[1] != figure.Text(r.Users[user]) {
				return fmt.Errorf("line %d is not slot %d of user %q as it was written", line, slots, r.Users[user])
			}
			yield(row)
			if user == len(r.Users)-1 {
				slots++
			}
		}
	})
	return slots, err
}

func parseRow(cells []string, user int) (_ Row, ok bool) {
	acked, err := strconv.ParseUint(cells[6], 10, 8)
	ok = err == nil && acked <= mac.Window
	number := func(text string, empty float64) float64 {
		v, err := strconv.ParseFloat(text, 64)
		ok = ok && (err == nil || text == "")
		if text == "" {
			return empty
		}
		return v
	}
	row := Row{
		Slot:   radio.Slot(number(cells[0], -1)),
		User:   user,
		Absent: cells[3] == absent,
		Acked:  int64(acked),
		Queued: int64(number(cells[8], -1)),
		Margin: unit.Decibel(number(cells[9], math.NaN()) - number(cells[10], math.NaN())),
	}
	return row, ok && row.Queued >= 0
}
