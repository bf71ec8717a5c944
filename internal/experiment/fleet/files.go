package fleet

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"crnode/internal/host/machine"
)

// files is a host's folder in the run's record. Until it is opened it keeps nothing. It is safe for concurrent use.
type files struct {
	mu      sync.Mutex
	folder  string
	journal *os.File
	// err is the first of the writing.
	err error
}

// folderName is one that stays inside the record, whatever a host is called.
func folderName(host string) string {
	escaped := strings.ReplaceAll(url.QueryEscape(host), "+", "%20")
	if strings.HasPrefix(escaped, ".") {
		return "%2E" + escaped[1:]
	}
	return escaped
}

func (f *files) open(record, host string) (err error) {
	if record == "" {
		return nil
	}
	folder := filepath.Join(record, "hosts", folderName(host))
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	if f.journal, err = os.OpenFile(filepath.Join(folder, "log.jsonl"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err == nil {
		f.folder = folder
	}
	return err
}

func (f *files) write(do func() error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.folder != "" {
		f.err = cmp.Or(f.err, do())
	}
}

// log keeps a line of the host's own log.
func (f *files) log(line []byte) {
	f.write(func() error {
		_, err := fmt.Fprintf(f.journal, "%s\n", line)
		return err
	})
}

// note adds what we saw of the host to its log.
func (f *files) note(what, text string) {
	var line strings.Builder
	slog.New(slog.NewJSONHandler(&line, nil)).Warn(what, "text", text)
	f.log([]byte(strings.TrimSpace(line.String())))
}

func (f *files) keep(news machine.News) {
	name, content := "calibration.json", news.Calibration
	if news.Summary != nil {
		name = "summary.json"
		content, _ = json.MarshalIndent(news.Summary, "", "  ") // it came as JSON
	}
	f.write(func() error { return os.WriteFile(filepath.Join(f.folder, name), content, 0o666) })
}

func (f *files) close() error {
	f.write(func() error { return f.journal.Close() })
	if f.err != nil {
		return fmt.Errorf("the record is incomplete: %w", f.err)
	}
	return nil
}
