package record

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"crnode/internal/network/scenario"
)

// Role is what a file was to a run.
type Role string

// The roles.
const (
	// Kept files are in the record's folder. They hold all that the Copied ones gave to the scenario.
	Kept   Role = "kept"
	Copied Role = "copied"
	// Recorded files are a band's samples, what describes them, and their calibration. They are too large to keep.
	Recorded Role = "recording"
	// OfPolicy files are those that the policy's command names.
	OfPolicy Role = "policy"
)

// Input is a file that a run's result depends on.
type Input struct {
	Path   string `json:"path"`
	Role   Role   `json:"role"`
	SHA256 string `json:"sha256"`
}

func hashOf(path string) (string, error) {
	// A pipe or a device might never end, and to open one can block.
	if stat, err := os.Stat(path); err != nil {
		return "", err
	} else if !stat.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a plain file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

// inputsOf takes the files that the record keeps of a scenario. A path that leads to no plain file is left out.
func inputsOf(s *scenario.Scenario, kept map[string][]byte, policyCommand string) (inputs []Input) {
	for _, name := range slices.Sorted(maps.Keys(kept)) {
		inputs = append(inputs, Input{name, Kept, fmt.Sprintf("%x", sha256.Sum256(kept[name]))})
	}
	add := func(role Role, paths ...string) {
		for _, path := range paths {
			if full, err := filepath.Abs(path); err == nil && role != OfPolicy {
				path = full
			}
			if slices.ContainsFunc(inputs, func(known Input) bool { return known.Path == path && known.Role == role }) {
				continue
			}
			if hash, err := hashOf(path); err == nil {
				inputs = append(inputs, Input{path, role, hash})
			}
		}
	}
	add(Copied, s.Inputs...)
	for _, b := range s.Bands {
		if r := b.Recording; r != nil {
			add(Recorded, append(withCompanions(r.Path), r.Calibration)...)
		}
	}
	add(OfPolicy, filesNamedBy(policyCommand)...)
	return inputs
}

// withCompanions adds the other file of a SigMF or PortaPack recording, either of which may be packed.
func withCompanions(path string) []string {
	paths, name := []string{path}, filepath.Base(path)
	stem, _, _ := strings.Cut(name, ".sigmf-")
	portaPack, _, _ := strings.Cut(strings.ToLower(name), ".c")
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, e := range entries {
		isNote := strings.EqualFold(e.Name(), portaPack+".txt") && slices.Contains([]string{".c16", ".c8"}, strings.ToLower(filepath.Ext(name)))
		if isNote || strings.HasPrefix(e.Name(), stem+".sigmf-") {
			paths = append(paths, filepath.Join(filepath.Dir(path), e.Name()))
		}
	}
	return paths
}

var shellWord = regexp.MustCompile(`"[^"]*"|'[^']*'|[^\s"'=;<|&]+`)

// filesNamedBy lists a command's words, but for an interpreter's full path, which differs from machine to machine.
func filesNamedBy(command string) (words []string) {
	for _, word := range shellWord.FindAllString(command, -1) {
		words = append(words, strings.Trim(word, `"'`))
	}
	if len(words) > 1 && filepath.IsAbs(words[0]) {
		return words[1:]
	}
	return words
}

// Locate finds a recording that has been moved into the record's folder.
func (r *Record) Locate(path string) string {
	beside := filepath.Join(r.dir, filepath.Base(path))
	if _, err := os.Stat(path); path != "" && errors.Is(err, fs.ErrNotExist) && len(existing(withCompanions(beside))) > 0 {
		return beside
	}
	return path
}

func existing(paths []string) []string {
	return slices.DeleteFunc(paths, func(path string) bool {
		_, err := os.Stat(path)
		return err != nil
	})
}

// CheckInputs names each that is no longer as the run had it. A change to a file of which the record keeps a copy is
// only a warning. A policy's files count if the command that is given now names them.
func (r *Record) CheckInputs(policyCommand string, warn func(string)) error {
	var changed []error
	for _, in := range r.Inputs {
		path := in.Path
		switch {
		case in.Role == Kept:
			path = filepath.Join(r.dir, filepath.Base(path))
		case in.Role == Recorded:
			path = r.Locate(path)
		case in.Role == OfPolicy && !slices.Contains(filesNamedBy(policyCommand), path):
			continue
		}
		switch hash, err := hashOf(path); {
		case hash == in.SHA256, in.Role == Copied && err != nil:
		case in.Role == Copied:
			warn(fmt.Sprintf("%q has changed since the run; the record's copy is used", path))
		case in.Role == Recorded && errors.Is(err, fs.ErrNotExist):
			changed = append(changed, fmt.Errorf("the input %q is missing: put it back, or into %s", path, r.dir))
		case errors.Is(err, fs.ErrNotExist):
			changed = append(changed, fmt.Errorf("the input %q is missing", path))
		case err != nil:
			changed = append(changed, err)
		default:
			changed = append(changed, fmt.Errorf("the input %q has changed since the run", path))
		}
	}
	return errors.Join(changed...)
}
