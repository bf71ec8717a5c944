package fleet

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"maps"
	"slices"
	"strings"
)

// longestLine bounds what a host can make us hold. A calibration is the longest that it sends.
const longestLine = 16 << 20

// lineWriter hands on what is written to it, a line at a time and without its end.
type lineWriter struct {
	take func(line []byte)
	line []byte
}

func (w *lineWriter) Write(b []byte) (int, error) {
	for part := range bytes.Lines(b) {
		w.line = append(w.line, part...)
		if part[len(part)-1] != '\n' && len(w.line) < longestLine {
			continue
		}
		if line := bytes.TrimSpace(w.line); len(line) > 0 {
			w.take(line)
		}
		w.line = w.line[:0]
	}
	return len(b), nil
}

// relay shows the standard error of a host's process under the host's name, and keeps it for the record.
type relay struct {
	*host
	// complaint is the process's last error, if it has failed. Otherwise it is the first line from ssh or a crash
	// after the last line of its log.
	complaint string
	failed    bool
}

func (r *relay) take(line []byte) {
	var entry struct {
		Level   slog.Level
		Message string `json:"msg"`
	}
	if string(line) == begin {
		r.complaint = ""
		return
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal(line, &fields) != nil || json.Unmarshal(line, &entry) != nil || entry.Message == "" {
		r.files.note("printed", string(line))
		r.log.Warn(string(line))
		if r.complaint == "" {
			r.complaint = string(line)
		}
		return
	}
	r.files.log(line)
	r.failed, r.complaint = entry.Level >= slog.LevelError, ""
	if r.failed {
		// It is shown as the cause of the host's end.
		r.complaint = entry.Message
		return
	}
	var attributes []slog.Attr
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if key != slog.TimeKey && key != slog.LevelKey && key != slog.MessageKey {
			attributes = append(attributes, slog.String(key, plainText(fields[key])))
		}
	}
	r.log.LogAttrs(context.Background(), entry.Level, entry.Message, attributes...)
}

func plainText(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return strings.TrimSpace(string(value))
	}
	return text
}
