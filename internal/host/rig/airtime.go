package rig

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"crnode/internal/clock"
	"crnode/internal/network/duty"
)

// use is a burst that counted against a duty cycle. wall is its time since 1970.
type use struct {
	wall, airtime time.Duration
	band          duty.Range
}

func (u use) line() string {
	return fmt.Sprintf("%d %d %.0f %.0f\n", u.wall, u.airtime, u.band.Low, u.band.High)
}

// airtimeLog is a file of a transmitter's recent bursts, one a line. Each pair of a device and a node's name has
// its own, so that no two processes write to one.
type airtimeLog struct {
	file *os.File
	keep time.Duration
	// recent are the file's bursts, and compacted is how many it had when it was last written anew.
	recent    []use
	compacted int
}

// stateFolder is where a host keeps what must outlast a process.
func stateFolder() (string, error) {
	if folder, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":"); folder != "" {
		return folder, nil
	}
	if folder := os.Getenv("XDG_STATE_HOME"); folder != "" {
		return filepath.Join(folder, "cr-node"), nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "state", "cr-node"), err
}

// openAirtimeLog also returns, in order, the bursts of this device under any name and of this name on any
// device. So neither a new name nor another spelling of the address refills an allowance.
func openAirtimeLog(folder, device, name string, window time.Duration) (l *airtimeLog, earlier []use, err error) {
	if folder == "" {
		if folder, err = stateFolder(); err != nil {
			return nil, nil, err
		}
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, nil, err
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, nil, err
	}
	prefix, suffix := "airtime-"+digest(device)+"-", "-"+digest(name)+".log"
	own := prefix + suffix[1:]
	// A restart with a shorter window must not lose what a later one with the usual window needs.
	l = &airtimeLog{keep: max(window, duty.DefaultWindow)}
	for _, entry := range entries {
		related := strings.HasPrefix(entry.Name(), prefix) || strings.HasSuffix(entry.Name(), suffix)
		if !related || filepath.Ext(entry.Name()) != ".log" {
			continue
		}
		uses, err := readUses(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, nil, err
		}
		earlier = append(earlier, uses...)
		if entry.Name() == own {
			l.recent = uses
		}
	}
	slices.SortFunc(earlier, func(a, b use) int { return cmp.Compare(a.wall, b.wall) })
	return l, earlier, l.rewrite(filepath.Join(folder, own))
}

func digest(text string) string { return fmt.Sprintf("%.6x", sha256.Sum256([]byte(text))) }

func readUses(path string) (uses []use, err error) {
	text, err := os.ReadFile(path)
	// A last line without its end is of a burst that was never sent.
	for line := range bytes.Lines(text[:bytes.LastIndexByte(text, '\n')+1]) {
		var u use
		if _, err := fmt.Sscan(string(line), &u.wall, &u.airtime, &u.band.Low, &u.band.High); err != nil || u.airtime < 0 {
			return nil, fmt.Errorf("%s:%d is damaged: delete the file once the duty cycle's window has passed", path, len(uses)+1)
		}
		uses = append(uses, u)
	}
	return uses, err
}

// rewrite replaces the file with one that lacks the bursts that are too old to count.
func (l *airtimeLog) rewrite(path string) (err error) {
	oldest := clock.Now().Wall - l.keep
	l.recent = slices.DeleteFunc(l.recent, func(u use) bool { return u.wall < oldest })
	l.compacted = len(l.recent)
	var text []byte
	for _, u := range l.recent {
		text = append(text, u.line()...)
	}
	if l.file != nil {
		err = l.file.Close()
	}
	if err := errors.Join(err, os.WriteFile(path+".new", text, 0o666)); err != nil {
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	l.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	return err
}

func (l *airtimeLog) note(u use) error {
	const fewLines = 1024
	l.recent = append(l.recent, u)
	if len(l.recent) > 2*l.compacted+fewLines {
		return l.rewrite(l.file.Name())
	}
	_, err := l.file.WriteString(u.line())
	return err
}
