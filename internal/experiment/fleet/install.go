package fleet

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"net/netip"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"crnode/internal/version"
)

const probePatience = 30 * time.Second

// binary is a build of this program.
type binary struct {
	path, platform string
	content        []byte
	// name is what it is kept under on a host.
	name string
}

func readBinary(path string) (b binary, err error) {
	b.path = path
	if b.content, err = os.ReadFile(path); err != nil {
		return b, err
	}
	info, err := buildinfo.Read(bytes.NewReader(b.content))
	// A program of the user's own may offer our command line.
	ours := func(m *debug.Module) bool { return m.Path == "crnode" }
	if err != nil || !slices.ContainsFunc(append(info.Deps, &info.Main), ours) {
		return b, fmt.Errorf("%s is not a build of cr-node", path)
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	b.platform, b.name = settings["GOOS"]+"/"+settings["GOARCH"], fmt.Sprintf("%.8x", sha256.Sum256(b.content))
	return b, nil
}

// platformsOf turns what `uname -sm` says into Go's names, the likeliest first. A 64-bit kernel often runs a 32-bit
// system, which then lacks the C library for a 64-bit program.
func platformsOf(uname, bits string) []string {
	system, processor, _ := strings.Cut(strings.ToLower(uname), " ")
	names := map[string]string{"x86_64": "amd64", "aarch64": "arm64", "armv6l": "arm", "armv7l": "arm", "armv8l": "arm", "i686": "386"}
	processor = cmp.Or(names[processor], processor)
	if narrow := map[string]string{"amd64": "386", "arm64": "arm"}[processor]; narrow != "" && bits == "32" {
		return []string{system + "/" + narrow, system + "/" + processor}
	}
	return []string{system + "/" + processor}
}

// buildCommand is the one that builds this program for a platform.
func buildCommand(platform string) string {
	system, processor, _ := strings.Cut(platform, "/")
	settings, flags := "CGO_ENABLED=0 GOOS="+system+" GOARCH="+processor, ""
	if processor == "arm" {
		// Go would name the loader of systems without hardware floating point.
		settings, flags = settings+" GOARM=6", " -ldflags=-I=/lib/ld-linux-armhf.so.3"
	}
	return settings + " go build" + flags + " -o FILE ./cmd/cr-node"
}

// ask runs a command that should answer at once.
func ask(ctx context.Context, words []string) (string, error) {
	ctx, stop := context.WithTimeoutCause(ctx, probePatience, fmt.Errorf("no answer came in %v", probePatience))
	defer stop()
	return output(ctx, words, nil)
}

// probe returns the facts that a host tells of itself.
func (f *Fleet) probe(ctx context.Context, h *host) (map[string]string, error) {
	out, err := ask(ctx, f.overSSH(h, probeScript))
	if err != nil {
		return nil, fmt.Errorf("ssh %s: %w", h.ssh, err)
	}
	facts := map[string]string{}
	for line := range strings.Lines(out) {
		if fact, marked := strings.CutPrefix(line, "cr-node-fact "); marked {
			key, value, _ := strings.Cut(strings.TrimSpace(fact), " ")
			facts[key] = value
		}
	}
	if facts["system"] == "" {
		return nil, fmt.Errorf("%s did not run our command: it needs sh and uname, and a login without a forced command", h.ssh)
	}
	return facts, nil
}

// prepare sees that a host has this version of the program, and sets the command that starts it there.
func (f *Fleet) prepare(ctx context.Context, h *host) (err error) {
	var p program
	if h.ssh == "" {
		p = program{name: f.self}
	} else if p, err = f.install(ctx, h); err != nil {
		return err
	}
	h.command = f.commandFor(h, p, h.sudo, h.arguments()...)
	if h.sudo {
		_, err = ask(ctx, f.commandFor(h, p, true, "--version"))
	}
	return err
}

// program is a script that finds one on a host, and the name that it finds it by. On this machine it is only a path.
type program struct{ script, name string }

// commandFor is the command that runs a host's program.
func (f *Fleet) commandFor(h *host, p program, root bool, args ...string) []string {
	if p.name != "" {
		args = append([]string{p.name}, args...)
	}
	switch {
	case h.ssh == "" && root:
		return append([]string{"sudo", "-n", "--"}, args...)
	case h.ssh == "":
		return args
	case root:
		return f.overSSH(h, p.script+asRoot, args...)
	}
	return f.overSSH(h, p.script+asUser, args...)
}

// install returns a program that starts on a host, and copies one there if it must.
func (f *Fleet) install(ctx context.Context, h *host) (program, error) {
	facts, err := f.probe(ctx, h)
	if err != nil {
		return program{}, err
	}
	h.seesUsAt, _ = netip.ParseAddr(facts["client"])
	h.where = facts["where"]
	// Builds from a changed tree have one name, whatever is in them.
	ours := version.String()
	definite := !strings.Contains(ours, "devel") && !strings.Contains(ours, "dirty")
	if definite && strings.HasSuffix(facts["installed"], " "+ours) {
		return program{script: installedProgram}, nil
	}
	platforms := platformsOf(facts["system"], facts["bits"])
	failure := fmt.Errorf("it is %s, and lacks version %s", platforms[0], ours)
	for _, b := range f.binariesFor(platforms) {
		if err := f.copy(ctx, h, b, strings.Fields(facts["cached"])); err != nil {
			return program{}, err
		}
		p := program{cachedProgram, b.name}
		if _, err = ask(ctx, f.commandFor(h, p, false, "--version")); err == nil {
			return p, nil
		}
		failure = fmt.Errorf("%s, built for %s, does not start there: %w", b.path, b.platform, err)
	}
	// No other build mends a folder in which nothing may run.
	if strings.Contains(failure.Error(), "noexec") {
		return program{}, failure
	}
	return program{}, fmt.Errorf("%w. Install this version there, or build it with `%s` and give --binary FILE",
		failure, buildCommand(platforms[0]))
}

// binariesFor lists those of some platforms, in their order.
func (f *Fleet) binariesFor(platforms []string) (found []binary) {
	for _, platform := range platforms {
		for _, b := range f.binaries {
			if b.platform == platform {
				found = append(found, b)
			}
		}
	}
	return found
}

func (f *Fleet) copy(ctx context.Context, h *host, b binary, cached []string) error {
	if slices.Contains(cached, b.name) {
		return nil
	}
	h.log.Info("copying the program", "file", b.path, "bytes", len(b.content))
	if _, err := output(ctx, f.overSSH(h, copyScript, b.name, strconv.Itoa(len(b.content))), bytes.NewReader(b.content)); err != nil {
		return fmt.Errorf("copying the program: %w", err)
	}
	return nil
}
