package iq

import (
	"encoding/json"
	"errors"
	"os"
	"strings"

	"crnode/unit"
)

// Annotation marks a stretch of time and frequency in a SigMF recording.
type Annotation struct {
	Start   int64      `json:"core:sample_start"`
	Count   int64      `json:"core:sample_count"`
	Low     unit.Hertz `json:"core:freq_lower_edge"`
	High    unit.Hertz `json:"core:freq_upper_edge"`
	Label   string     `json:"core:label,omitempty"`
	Comment string     `json:"core:comment,omitempty"`
}

const metaTail = "\n  ]\n}\n"

// metaWriter keeps a .sigmf-meta file whole while annotations are added: each batch is written over the tail.
type metaWriter struct {
	path    string
	tail    int64 // where it begins
	pending []byte
	begun   bool
}

func createMeta(path string, info Info) (*metaWriter, error) {
	meta := sigmfMeta{Captures: []sigmfCapture{{Frequency: info.Center}}}
	meta.Global.Datatype, meta.Global.Version, meta.Global.SampleRate = info.Format.String(), "1.2.0", info.Rate
	text, err := json.MarshalIndent(meta, "", "  ")
	if err != nil {
		return nil, err
	}
	head := strings.TrimSuffix(string(text), "\n}") + ",\n  \"annotations\": ["
	return &metaWriter{path: path, tail: int64(len(head))}, os.WriteFile(path, []byte(head+metaTail), 0o666)
}

func (w *metaWriter) add(a Annotation) error {
	text, err := json.Marshal(a)
	if err != nil {
		return err
	}
	if w.begun {
		w.pending = append(w.pending, ',')
	}
	w.pending, w.begun = append(append(w.pending, "\n    "...), text...), true
	return nil
}

func (w *metaWriter) flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	file, err := os.OpenFile(w.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(append(w.pending, metaTail...), w.tail); err == nil {
		w.tail, w.pending = w.tail+int64(len(w.pending)), w.pending[:0]
	} else if _, undo := file.WriteAt([]byte(metaTail), w.tail); undo == nil {
		// A full disk leaves the file as it was.
		_ = file.Truncate(w.tail + int64(len(metaTail)))
	}
	return errors.Join(err, file.Close())
}
