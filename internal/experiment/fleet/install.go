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

// platformOf turns what `uname -sm` says into Go's names.
func platformOf(uname string) string {
	system, processor, _ := strings.Cut(strings.ToLower(uname), " ")
	names := map[string]string{"x86_64": "amd64", "aarch64": "arm64", "armv6l": "arm", "armv7l": "arm", "armv8l": "arm", "i686": "386"}
	return system + "/" + cmp.Or(names[processor], processor)
}

// probe returns the facts that a host tells of itself.
func (f *Fleet) probe(ctx context.Context, h *host) (map[string]string, error) {
	ctx, stop := context.WithTimeout(ctx, probePatience)
	defer stop()
	out, err := output(ctx, f.overSSH(h, probeScript), nil)
	if err != nil {
		return nil, fmt.Errorf("%w; `ssh %s` must log in without a question", err, h.ssh)
	}
	facts := map[string]string{}
	for line := range strings.Lines(out) {
		if fact, marked := strings.CutPrefix(line, "cr-node-fact "); marked {
			key, value, _ := strings.Cut(strings.TrimSpace(fact), " ")
			facts[key] = value
		}
	}
	if facts["system"] == "" {
		return nil, fmt.Errorf("%s has no sh and uname", h.ssh)
	}
	return facts, nil
}

// install sees that a host has this version of the program, and sets the command that starts it there.
func (f *Fleet) install(ctx context.Context, h *host) error {
	facts, err := f.probe(ctx, h)
	if err != nil {
		return err
	}
	h.seesUsAt, _ = netip.ParseAddr(facts["client"])
	// Builds from a changed tree have one name, whatever is in them.
	ours := version.String()
	definite := !strings.Contains(ours, "devel") && !strings.Contains(ours, "dirty")
	if definite && strings.HasSuffix(facts["installed"], " "+ours) {
		h.command = f.overSSH(h, installedScript, h.arguments()...)
		return nil
	}
	platform := platformOf(facts["system"])
	i := slices.IndexFunc(f.binaries, func(b binary) bool { return b.platform == platform })
	if i < 0 {
		system, processor, _ := strings.Cut(platform, "/")
		return fmt.Errorf("it is %s, and lacks version %s: install that there, or build it with "+
			"`GOOS=%s GOARCH=%s go build -o FILE ./cmd/cr-node` and give --binary FILE", platform, ours, system, processor)
	}
	b := f.binaries[i]
	h.command = f.cachedCommand(h, b)
	if slices.Contains(strings.Fields(facts["cached"]), b.name) {
		return nil
	}
	h.log.Info("copying the program", "file", b.path, "bytes", len(b.content))
	if _, err := output(ctx, f.overSSH(h, copyScript, b.name, strconv.Itoa(len(b.content))), bytes.NewReader(b.content)); err != nil {
		return fmt.Errorf("copying the program: %w", err)
	}
	return nil
}

func (f *Fleet) cachedCommand(h *host, b binary) []string {
	return f.overSSH(h, cachedScript, append([]string{b.name}, h.arguments()...)...)
}
