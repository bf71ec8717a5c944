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
	// probeScript tells what the host is, where it sees us, and which programs it has.
	probeScript = cache + `echo; echo "cr-node-fact system $(uname -sm)"; echo "cr-node-fact client ${SSH_CONNECTION%% *}"; ` +
		`echo "cr-node-fact installed $(cr-node --version 2>/dev/null)"; echo "cr-node-fact cached" $(ls "$d" 2>/dev/null)`
	// copyScript keeps its input under a name, if it has so many bytes.
	copyScript = cache + `mkdir -p "$d" || exit; t="$d/.$1.$$"; trap "rm -f \"\$t\"" EXIT; ` +
		`cat > "$t" && [ $(wc -c < "$t") -eq "$2" ] && chmod 755 "$t" && mv -f "$t" "$d/$1"`
	// cachedScript runs the program of a name, and installedScript the one on the path.
	cachedScript    = cache + `p="$d/$1"; shift; exec "$p" "$@"`
	installedScript = `exec cr-node "$@"`
)

// sshOptions have ssh ask nothing, and notice a dead connection. All else is the user's own configuration.
var sshOptions = []string{"-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=10", "-o", "ServerAliveInterval=2",
	"-o", "ServerAliveCountMax=3"}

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
	return append(words, "--", h.ssh, commandLine(append([]string{"sh", "-c", script, "sh"}, args...)))
}

// output runs a command to its end. An error has the last thing that it said.
func output(ctx context.Context, words []string, input io.Reader) (string, error) {
	var complaints bytes.Buffer
	cmd := child.Command(ctx, words...)
	cmd.Stdin, cmd.Stderr = input, &complaints
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrWaitDelay) {
		// A master connection of ssh's has stayed behind, as its user configured.
		err = nil
	}
	if said := strings.Split(strings.TrimSpace(complaints.String()), "\n"); err != nil && said[0] != "" {
		err = fmt.Errorf("%s (%w)", strings.TrimSpace(said[len(said)-1]), err)
	}
	return string(out), err
}
