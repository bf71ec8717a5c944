package record

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/version"
)

const (
	flushEvery = 500 * time.Millisecond
	// In real time the disk may fall behind by patience, within these numbers of slots.
	patience, fewestWaiting, mostWaiting = 10 * time.Second, 64, 8192
)

// ErrExists marks a folder that is not free for a run.
var ErrExists = errors.New("is not an empty folder, and no run is ever overwritten")

func errExists(dir string) error { return fmt.Errorf("%s %w: choose another", dir, ErrExists) }

// checkFree reports a folder that is neither new nor empty.
func checkFree(dir string) error {
	entries, err := os.ReadDir(dir)
	otherFile := err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission)
	if len(entries) > 0 || otherFile {
		return errExists(dir)
	}
	return nil
}

// Config describes a run.
type Config struct {
	Dir, Command string
	Phases       []analysis.Phase
	Seed         uint64
	// Origin needs no commit and no inputs.
	Origin Origin
	// NoFrames leaves out their file.
	NoFrames bool
	// RealTime slots cannot wait for the disk. If it falls too far behind, that is an error.
	RealTime bool
}

// sink is some of the files.
type sink interface {
	write(*outcome.Slot) error
	flush() error
}

// Recorder writes on a goroutine of its own, which owns the files until Close.
type Recorder struct {
	Config
	head    Head
	feed    *outcome.Feed
	sinks   []sink
	files   []*file
	samples *samples
	flushed time.Time

	mu     sync.Mutex
	result *outcome.Result
	err    error
}

// file is one that grows.
type file struct {
	*bufio.Writer
	os *os.File
}

func (f *file) flush() error { return f.Flush() }

// Create starts a record in a new or empty folder.
func Create(c Config) (*Recorder, error) {
	if err := checkFree(c.Dir); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(c.Dir, 0o777); err != nil {
		return nil, err
	}
	first := c.Phases[0]
	r := &Recorder{Config: c, samples: &samples{dir: c.Dir}}
	r.result = outcome.NewLedger(first, c.Seed).Result()
	if err := r.begin(first); err != nil {
		return nil, errors.Join(err, r.closeFiles())
	}
	depth := fewestWaiting
	if c.RealTime {
		depth = min(mostWaiting, max(fewestWaiting, int(patience/first.Slot.Duration)))
	}
	r.feed = outcome.NewFeed(depth, r.take)
	return r, nil
}

func (r *Recorder) begin(first analysis.Phase) (err error) {
	// Each file is new, so of two runs that want one folder only the first gets it.
	create := func(name string) *file {
		if err != nil {
			return nil
		}
		f := new(file)
		if f.os, err = os.OpenFile(filepath.Join(r.Dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err == nil {
			f.Writer, r.files = bufio.NewWriterSize(f.os, 1<<16), append(r.files, f)
		}
		return f
	}
	whole, err := first.Files(scenarioFile)
	head, plans, users, bands := create(headFile), create(plansFile), create(usersFile), create(bandsFile)
	if errors.Is(err, fs.ErrExist) {
		return errExists(r.Dir)
	} else if err != nil {
		return err
	}
	r.head = Head{
		Version: Version, Program: version.String(), Command: r.Command, Started: time.Now().UTC(),
		Scenario: first.Name, Radio: first.Radio.Name(), Seed: r.Seed, Slot: first.Slot.Duration,
		Users: first.UserNames(), Bands: first.BandNames(), Origin: r.Origin,
	}
	r.head.Commit, r.head.Inputs = version.Commit(), inputsOf(first.Scenario, whole, r.Origin.PolicyCommand)
	_, _ = head.Write(indented(r.head))
	r.sinks = []sink{&planLog{file: plans}, newTables(users, bands, first.Network), r.samples}
	if !r.NoFrames {
		capture := create(framesFile)
		if err != nil {
			return err
		}
		frames, failure := newFrames(capture, first.Network)
		r.sinks, whole[dissectorFile], err = append(r.sinks, frames), dissector, failure
	}
	for name, text := range whole {
		err = cmp.Or(err, os.WriteFile(filepath.Join(r.Dir, name), text, 0o666))
	}
	if err = cmp.Or(err, head.Flush()); err != nil {
		return err
	}
	return r.flush(Summary{Result: r.result})
}

func indented[T Head | Summary](value T) []byte {
	text, _ := json.MarshalIndent(value, "", "  ") // neither has a value that JSON lacks
	return append(text, '\n')
}

// Slot takes one, and returns the first error of the writing so far.
func (r *Recorder) Slot(s *outcome.Slot) error {
	if r.RealTime && r.feed.Full() {
		r.fail(fmt.Errorf("%s: the disk does not keep up with the run", r.Dir))
	}
	if _, err := r.state(); err != nil {
		return err
	}
	r.feed.Put(s)
	return nil
}

// Change takes one that was made by hand. It may be called from any goroutine, but not from two at once.
func (r *Recorder) Change(c Change) {
	file, err := os.OpenFile(filepath.Join(r.Dir, changesFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err == nil {
		err = cmp.Or(json.NewEncoder(file).Encode(c), file.Close())
	}
	r.fail(err)
}

// Progress takes the result so far.
func (r *Recorder) Progress(result *outcome.Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.result = result
}

func (r *Recorder) state() (*outcome.Result, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.result, r.err
}

func (r *Recorder) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err == nil && err != nil {
		r.err = fmt.Errorf("the record is incomplete: %w", err)
	}
}

func (r *Recorder) take(s *outcome.Slot) {
	result, err := r.state()
	for _, sink := range r.sinks {
		if err == nil {
			err = sink.write(s)
		}
	}
	if err == nil && time.Since(r.flushed) >= flushEvery {
		r.flushed, err = time.Now(), r.flush(Summary{Result: result})
	}
	r.fail(err)
}

func (r *Recorder) flush(s Summary) error {
	for _, sink := range r.sinks {
		if err := sink.flush(); err != nil {
			return err
		}
	}
	return r.summarise(s)
}

// summarise replaces the summary, and the head if the links have used another radio than was planned for.
func (r *Recorder) summarise(s Summary) error {
	if s.Radio != r.head.Radio && s.Radio != outcome.Absent.String() {
		r.head.Radio = s.Radio
		if err := r.replace(headFile, indented(r.head)); err != nil {
			return err
		}
	}
	return r.replace(summaryFile, indented(s))
}

// replace writes a file in one step.
func (r *Recorder) replace(name string, text []byte) error {
	path := filepath.Join(r.Dir, name)
	if err := os.WriteFile(path+".new", text, 0o666); err != nil {
		_ = os.Remove(path + ".new")
		return err
	}
	return os.Rename(path+".new", path)
}

func (r *Recorder) closeFiles() (err error) {
	for _, f := range r.files {
		err = cmp.Or(err, f.Flush(), f.os.Sync(), f.os.Close())
	}
	return cmp.Or(err, r.samples.close())
}

// Close finishes the record of a run that ended with a result, which may be nil, and an error or none.
// It returns the first error of either.
func (r *Recorder) Close(result *outcome.Result, ended error) error {
	r.feed.Close()
	for _, sink := range r.sinks {
		r.fail(sink.flush())
	}
	r.fail(r.closeFiles())
	if result != nil {
		r.fail(r.replace(delaysFile, delaysTable(result)))
	}
	last, err := r.state()
	summary := Summary{Result: cmp.Or(result, last), Complete: true}
	if err = cmp.Or(ended, err); err != nil {
		summary.Complete, summary.Error = false, err.Error()
	}
	return cmp.Or(err, r.summarise(summary))
}

// planLog writes each plan as it comes into force.
type planLog struct {
	*file
	last *analysis.Plan
}

func (l *planLog) write(s *outcome.Slot) error {
	if s.Phase.Plan == l.last {
		return nil
	}
	l.last = s.Phase.Plan
	return json.NewEncoder(l).Encode(planOf(s.Phase))
}
