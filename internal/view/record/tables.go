package record

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"strconv"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
	"crnode/mac"
	"crnode/unit"
)

const (
	usersHeader = "slot,user,band,turn,miss,fate,acked,arrivals,queued,power_db,threshold_db"
	bandsHeader = "slot,start_ns,band,primary,senders\n"
	// absent is the turn of a link that lacks an end, or a proven path between them.
	absent = "absent"
)

// tables has a row in each slot for each user, and for each band. A write's error stays in its file.
type tables struct {
	users, bands         *file
	userCells, bandCells []string
	row                  []byte
	// rounds adds a column for the round of each user's last try.
	rounds bool
}

func newTables(users, bands *file, n *analysis.Network) *tables {
	header := usersHeader
	if n.HasRounds() {
		header += ",round"
	}
	_, _ = users.WriteString(header + "\n")
	_, _ = bands.WriteString(bandsHeader)
	return &tables{users: users, bands: bands, userCells: cells(n.UserNames()), bandCells: cells(n.BandNames()), rounds: n.HasRounds()}
}

func cells(names []string) []string {
	for i, name := range names {
		var cell bytes.Buffer
		_ = csv.NewWriter(&cell).WriteAll([][]string{{figure.Text(name)}})
		names[i] = string(bytes.TrimSuffix(cell.Bytes(), []byte("\n")))
	}
	return names
}

func (t *tables) text(cell string) { t.row = append(append(t.row, cell...), ',') }
func (t *tables) number(n int64)   { t.row = append(strconv.AppendInt(t.row, n, 10), ',') }

func (t *tables) level(power float64) {
	if power > 0 {
		t.row = strconv.AppendFloat(t.row, float64(unit.Decibels(power)), 'f', 2, 64)
	}
	t.text("")
}

func (t *tables) end(f *file) error {
	t.row[len(t.row)-1] = '\n'
	_, err := f.Write(t.row)
	t.row = t.row[:0]
	return err
}

func (t *tables) write(s *outcome.Slot) (err error) {
	for k, u := range s.Users {
		band, turn, miss, fate := "", u.Turn.String(), "", ""
		if u.Band != mac.NoBand {
			band = t.bandCells[u.Band]
		}
		switch {
		case s.Radios[k] == outcome.Absent && (u.Unreported() || u.Turn == mac.Unassigned):
			turn = absent
		case u.HeldBack && u.Turn == mac.Unassigned:
			miss = mac.MissDuty.String()
		case u.Turn == mac.Missed:
			miss = u.Miss.String()
		case u.Turn == mac.Sent && u.Band != mac.NoBand:
			fate = s.FateOf(k, u.Band).String()
		}
		t.number(int64(s.Number))
		for _, cell := range [...]string{t.userCells[k], band, turn, miss, fate} {
			t.text(cell)
		}
		t.number(int64(u.Delivered))
		t.number(int64(u.Arrivals))
		t.number(int64(u.Queued))
		t.level(u.Decision.Power)
		t.level(u.Decision.Threshold)
		if t.rounds && u.Listened() {
			t.number(int64(u.Round + 1))
		} else if t.rounds {
			t.text("")
		}
		err = cmp.Or(err, t.end(t.users))
	}
	for j, b := range s.Bands {
		t.number(int64(s.Number))
		t.number(int64(s.Start))
		t.text(t.bandCells[j])
		if b.Returned {
			b.Primary = outcome.On
		}
		t.text([...]string{outcome.Unknown: "", outcome.Off: "0", outcome.On: "1"}[b.Primary])
		if b.Unreported == 0 {
			t.number(int64(b.Senders))
		} else {
			t.text("")
		}
		err = cmp.Or(err, t.end(t.bands))
	}
	return err
}

func (t *tables) flush() error { return cmp.Or(t.users.flush(), t.bands.flush()) }
