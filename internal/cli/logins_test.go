package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/test/testenv"
)

const oneFarHost = `
slot = { duration = "20ms", sensing = "1ms", packet_bits = 1000 }
band = [{ name = "b1", availability = 0.9 }]
host = [{ name = "near" }, { name = "far", ssh = "pi@10.77.0.1", address = "10.78.0.2/24", sudo = true }]
user = [{ name = "s1", from = "near", to = "far", success = 0.9, arrival_rate = 0.3 }]
`

// oddHost starts another sshd on the first host, with a banner, a user pi who is not root, and mounts of its own. A
// script first changes those, or puts programs into $home/bin. It returns the configuration that leads there.
func (l *campus) oddHost(port int, listen, script string) string {
	home := filepath.Join(l.dir, fmt.Sprint("home", port))
	settings := fmt.Sprintf("ListenAddress %s\nPort %d\nHostKey %s/key\nAuthorizedKeysFile %s/key.pub\nStrictModes no\nPidFile none\n"+
		"Banner %[4]s/banner\nSetEnv %s=1 PATH=%[4]s/bin:/usr/bin:/bin\n", listen, port, l.dir, home, asCommand)
	start := `set -e; home=$1; mkdir -p $home/bin; cp $home/../key.pub $home; chown 4321 $home; echo "Authorised use only" > $home/banner
		(cat /etc/passwd; echo "pi:*:4321:4321::$home:/bin/sh") > $home/passwd; mount --bind $home/passwd /etc/passwd
		printf 'Defaults !pam_acct_mgmt, !pam_session, !fqdn, env_keep += ` + asCommand + `\npi ALL = NOPASSWD: ALL\n' > $home/sudoers
		chmod 440 $home/sudoers; mount --bind $home/sudoers /etc/sudoers
		fake() { printf '#!/bin/sh\n%s\n' "$2" > $home/bin/$1; chmod 755 $home/bin/$1; }
		` + script + `
		exec /usr/sbin/sshd -D -e -f $2`
	launch(l.t, l.command(west, "sh", "-c", start, "sh", home, testenv.File(l.t, "sshd", settings))).logs("listening")
	return fmt.Sprintln("Port", port)
}

func TestLongEachFailureOfALoginIsNamedByItsCause(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "sudo", "sudo")
	l := newCampus(t)
	for _, folder := range []string{l.dir, filepath.Dir(l.dir)} {
		testenv.Must(0, os.Chmod(folder, 0o755))
	}
	sound := l.oddHost(2200, "0.0.0.0", "")
	l.upWith(oneFarHost, sound+"RemoteCommand tmux attach\nRequestTTY force", "--slots", "20").end().want(t, exitDone)
	l.upWith(oneFarHost, sound, "--set", "host.far.sudo=false").end().want(t, exitFailed, "sudo = true")

	l.ip(desk, "address add fe80::100/64 dev lab nodad")
	l.ip(west, "address add fe80::1/64 dev lab nodad")
	otherKey := testenv.File(t, "known", "[10.77.0.1]:2200 ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI"+strings.Repeat("A", 43)+"\n")
	for config, want := range map[string][]string{
		"Port 2199":                              {"Connection refused", "is sshd running"},
		"Colour blue":                            {"Bad configuration option"},
		sound + "UserKnownHostsFile " + otherKey: {"HAS CHANGED", "ssh-keygen -R"},
		sound + "PubkeyAuthentication no":        {"Permission denied", "ssh-copy-id"},
		sound + "UserKnownHostsFile /dev/null\nStrictHostKeyChecking yes":                             {"accept the host's key"},
		sound + "ProxyCommand ip netns exec " + l.namespace(west) + " nc 127.0.0.1 2200":              {"port forward", "--listen"},
		l.oddHost(2201, "::", "") + "HostName fe80::1%%lab":                                           {"link-local address fe80::100", "--listen"},
		l.oddHost(2202, "0.0.0.0", "mkdir $home/.cache; mount -t tmpfs -o noexec none $home/.cache"):  {"mounted noexec"},
		l.oddHost(2203, "0.0.0.0", "mkdir $home/.cache; mount -t tmpfs -o size=1m none $home/.cache"): {"No space left"},
		l.oddHost(2204, "0.0.0.0", "fake uname 'echo Linux aarch64'; fake getconf 'echo 32'"):         {"it is linux/arm,", "GOARCH=arm GOARM=6", "armhf"},
		l.oddHost(2205, "0.0.0.0", "echo 'Defaults !fqdn' > $home/sudoers"):                           {"sudo", "NOPASSWD"},
		// The copy asks for a loader that the host does not have.
		l.oddHost(2206, "0.0.0.0", `fake cat 'exec sed "0,/.ld-linux/s|/ld-linux|/ld-nunix|"'`): {"does not start there", "lacks the C library", "CGO_ENABLED=0"},
	} {
		said := l.upWith(oneFarHost, config).end().want(t, exitFailed, append(want, `host "far"`)...).stderr
		if strings.Contains(said, "Authorised") || strings.Contains(said, "NAT") {
			t.Errorf("with %q the cause is %s", config, said)
		}
	}
}
