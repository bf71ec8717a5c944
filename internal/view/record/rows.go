package record

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"crnode/internal/view/figure"
	"crnode/mac"
	"crnode/radio"
	"crnode/unit"
)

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
		table, err := openSheet(in, "slot", "user", "turn", "acked", "queued", "power_db", "threshold_db")
		if err != nil {
			return err
		}
		for user := 0; ; user = (user + 1) % len(r.Users) {
			cells, err := table.next()
			switch {
			case errors.Is(err, io.EOF) && r.Summary.Complete && slots != r.Summary.Slots:
				return fmt.Errorf("it has %d slots, and the run had %d; a spreadsheet cuts a table off after about a million rows",
					slots, r.Summary.Slots)
			case errors.Is(err, io.EOF):
				return nil
			case err != nil:
				return err
			}
			row, err := parseRow(cells, user)
			if err != nil {
				return fmt.Errorf("line %d: %w", table.line(), err)
			}
			if row.Slot != slots || r.namesAnother(cells[1], user) {
				return fmt.Errorf("line %d is not slot %d of user %q as it was written: the rows must keep their order",
					table.line(), slots, r.Users[user])
			}
			yield(row)
			if user == len(r.Users)-1 {
				slots++
			}
		}
	})
	return slots, err
}

// namesAnother reports whether a cell has another user's name. Any other text may be this one's, since a spreadsheet
// makes numbers and dates of some names, and loses the letters that its code page lacks.
func (r *Record) namesAnother(cell string, user int) bool {
	named := func(name string) bool { return cell == name || cell == figure.Text(name) }
	return !named(r.Users[user]) && slices.ContainsFunc(r.Users, named)
}

func parseRow(cells []string, user int) (_ Row, err error) {
	count := func(name, cell string, most int64) int64 {
		n, failure := whole(cell)
		if failure != nil || n < 0 || n > most {
			err = fmt.Errorf("%s is %.40q, which is no count that was written", name, cell)
		}
		return n
	}
	level := func(name, cell string) float64 {
		if cell == "" {
			return math.NaN()
		}
		v, failure := decimal(cell)
		if failure != nil {
			err = fmt.Errorf("%s is %.40q, which is no level in decibels", name, cell)
		}
		return v
	}
	row := Row{
		Slot:   radio.Slot(count("slot", cells[0], math.MaxInt64)),
		User:   user,
		Absent: strings.EqualFold(cells[2], absent),
		Acked:  count("acked", cells[3], mac.Window),
		Queued: count("queued", cells[4], math.MaxInt64),
		Margin: unit.Decibel(level("power_db", cells[5]) - level("threshold_db", cells[6])),
	}
	return row, err
}
