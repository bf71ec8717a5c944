package fleet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"regexp"
	"strings"

	"crnode/internal/child"
)

// The scripts that run on a host. Each is one line, which any login shell passes on to sh. What differs from host to
// host comes as arguments, and nothing of the scenario is among those.
const (
	cache = `d="${XDG_CACHE_HOME:-$HOME/.cache}/cr-node"; `
	// begin is every script's first line on standard error. What comes before it is a banner, or the login's own talk.
	begin = "cr-node-begin"
	// whereScript tells one machine, and one of its network namespaces, from another.
	whereScript = `echo $(uname -n; cat /proc/sys/kernel/random/boot_id 2>/dev/null; readlink /proc/self/ns/net 2>/dev/null)`
	// probeScript tells what the host is, where it sees us, and which programs it has.
	probeScript = cache + `echo; echo "cr-node-fact system $(uname -sm)"; echo "cr-node-fact bits $(getconf LONG_BIT 2>/dev/null)"; ` +
		`echo "cr-node-fact client ${SSH_CONNECTION%% *}"; echo "cr-node-fact where $(` + whereScript + `)"; ` +
		`echo "cr-node-fact installed $(cr-node --version 2>/dev/null)"; echo "cr-node-fact cached" $(ls "$d" 2>/dev/null)`
	// copyScript keeps its input under a name, if it has so many bytes.
	copyScript = cache + `mkdir -p "$d" || exit; t="$d/.$1.$$"; trap "rm -f \"\$t\"" EXIT; ` +
		`cat > "$t" && [ $(wc -c < "$t") -eq "$2" ] && chmod 755 "$t" && mv -f "$t" "$d/$1"`
	// cachedProgram finds the program of a name, and installedProgram the one on the path. One of the others then runs it.
	cachedProgram    = cache + `p="$d/$1"; shift; `
	installedProgram = `p=$(command -v cr-node); `
	asUser, asRoot   = `exec "$p" "$@"`, `exec sudo -n -- "$p" "$@"`
)

// sshOptions have ssh ask nothing, run only our command, and notice a dead connection. All else is the user's own
// configuration.
var sshOptions = []string{"-T", "-o", "BatchMode=yes", "-o", "RemoteCommand=none", "-o", "ConnectTimeout=10",
	"-o", "ServerAliveInterval=2", "-o", "ServerAliveCountMax=3"}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// commandLine is words as a shell reads them back.
func commandLine(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// overSSH is the command that runs a script on a host.
func (f *Fleet) overSSH(h *host, script string, args ...string) []string {
	words := append([]string{"ssh"}, sshOptions...)
	if f.SSHConfig != "" {
		words = append(words, "-F", f.SSHConfig)
	}
	return append(words, "--", h.ssh, commandLine(append([]string{"sh", "-c", "echo " + begin + " >&2; " + script, "sh"}, args...)))
}

// output runs a command to its end. An error names the cause, by what the command said.
func output(ctx context.Context, words []string, input io.Reader) (string, error) {
	var complaints bytes.Buffer
	cmd := child.Command(ctx, words...)
	cmd.Stdin, cmd.Stderr = input, &complaints
	out, err := cmd.Output()
	switch {
	case err == nil, errors.Is(err, exec.ErrWaitDelay):
		// With the second, a master connection of ssh's has stayed behind, as its user configured.
		return string(out), nil
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("this machine has no %s: install it (%w)", words[0], err)
	case ctx.Err() != nil:
		return "", context.Cause(ctx)
	}
	// A login shell that refuses to run anything says so on its standard output.
	return "", explain(string(out)+complaints.String(), err)
}
