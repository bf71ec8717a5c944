package doctor

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"

	"crnode/internal/offline/scan"
	"crnode/internal/version"
	"crnode/mac"
	"crnode/radio/iq"
	"crnode/radio/sdr"
)

// Diagnosis is all that was found out. Device is nil unless one was measured.
type Diagnosis struct {
	Host
	Device *Device `json:"device,omitempty"`
}

// Bundle is what somebody needs who is to help with a radio that they cannot see.
type Bundle struct {
	Version string `json:"version"`
	System  string `json:"system"`
	// Command is the one that was typed, and Environment has the variables that choose libraries.
	Command     []string          `json:"command"`
	Environment map[string]string `json:"environment"`
	Layout      *sdr.Layout       `json:"layout,omitempty"`
	Slot        *mac.Timing       `json:"slot,omitempty"`
	Diagnosis
	// Errors are of what could not be done, which is often why a bundle is made.
	Errors []string `json:"errors,omitempty"`
}

var (
	// Only these variables go into a bundle, since any other may hold a secret.
	libraryVariables = regexp.MustCompile(`^(CR_NODE_LIB\w+|SOAPY_SDR_\w+|UHD_IMAGES_DIR|LD_LIBRARY_PATH|LD_PRELOAD)$`)
	// A module's arguments, or a server's address, may hold one too.
	secretArgument = regexp.MustCompile(`(?i)((?:token|password|passwd|secret|key)\w*=)[^\s,&"\\]+`)
	login          = regexp.MustCompile(`://[^\s"/@]+@`)
)

// Write writes the bundle as a zip file. With an order's source, it first records a second of that.
func (b Bundle) Write(ctx context.Context, w io.Writer, o Order) error {
	folder, err := os.MkdirTemp("", "cr-node-bundle")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	if o.Source != "" {
		b.Layout, b.Slot = &o.Layout, o.Slot
		if err := record(ctx, o, filepath.Join(folder, "samples.sigmf-meta")); err != nil {
			b.Errors = append(b.Errors, "recording: "+err.Error())
		}
	}
	text, err := b.describe()
	if err == nil {
		err = os.WriteFile(filepath.Join(folder, "doctor.json"), text, 0o666)
	}
	if err != nil {
		return err
	}
	archive := zip.NewWriter(w)
	return errors.Join(archive.AddFS(os.DirFS(folder)), archive.Close())
}

// record reads the device itself, since samples that a node could not use tell the most.
func record(ctx context.Context, o Order, path string) error {
	const anyFalseAlarm = 0.01
	live := scan.Live{Info: iq.Info{Rate: o.Layout.Rate, Center: o.Layout.Bands[0].Center}, Length: time.Second, Record: path}
	options := scan.Options{Window: 10 * time.Millisecond, FalseAlarm: anyFalseAlarm, Warn: func(string) {}}
	_, err := scan.Device(ctx, o.Source, live, options, func(scan.Window) error { return nil })
	return err
}

// describe gives the bundle as JSON, with the host's versions and without secrets.
func (b Bundle) describe() ([]byte, error) {
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	b.Version = version.String()
	b.System = strings.TrimSpace(runtime.Version() + " " + runtime.GOOS + "/" + runtime.GOARCH + " " + string(kernel))
	b.Environment = map[string]string{}
	for _, setting := range os.Environ() {
		if name, value, _ := strings.Cut(setting, "="); libraryVariables.MatchString(name) {
			b.Environment[name] = value
		}
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(b)
	return login.ReplaceAll(secretArgument.ReplaceAll(text.Bytes(), []byte("${1}…")), []byte("://…@")), err
}
