package fleet

import (
	"fmt"
	"regexp"
	"strings"
)

// cause is a line that tells why a command failed, and the way out.
type cause struct {
	line   *regexp.Regexp
	remedy string
}

func causes(pairs ...string) (all []cause) {
	for i := 0; i < len(pairs); i += 2 {
		all = append(all, cause{regexp.MustCompile(`(?m)^.*(` + pairs[i] + `).*$`), pairs[i+1]})
	}
	return all
}

// The first that matches counts, since ssh often ends with a line that says less than one before it.
var (
	loginCauses = causes(
		`Bad configuration option|Can't open user config|Bad owner or permissions`, "mend ssh's configuration",
		`Could not resolve hostname`, "check the host's name",
		`open failed: `, "the jump host cannot reach it",
		`: Connection refused`, "is sshd running there, on that port?",
		`timed out|No route to host|Network is unreachable`, "is the host on, and on this network?",
		`REMOTE HOST IDENTIFICATION HAS CHANGED`, "if the host was set up anew, remove its old key with `ssh-keygen -R`",
		`Host key verification failed`, "log in once by hand, to accept the host's key",
		`Too many authentication failures`, "name the right key with IdentityFile and IdentitiesOnly in ssh's configuration",
		`Permission denied \(`, "the login must work without a question: check the user's name, and run `ssh-copy-id`",
		`account is currently not available`, "the user has no shell there",
	)
	commandCauses = causes(
		`sudo: .*(password is required|not in the sudoers|not allowed to)`, "let this user run sudo without a password, by NOPASSWD in sudoers",
		`sudo: (command )?not found`, "install sudo there, or log in as root",
		`No space left|quota exceeded`, "make room in its ~/.cache",
		`mkdir: |cannot create|Read-only file system`, "set XDG_CACHE_HOME there to a folder that this user can write to",
		`Permission denied`, "that folder is probably mounted noexec: set XDG_CACHE_HOME there to another, or install this version there",
		`GLIBC_.*not found`, "it was built against a newer C library than the host has, as `go install` does",
		`Exec format error|Syntax error|Illegal instruction|cannot execute binary`, "it was built for another processor",
		`not found|No such file`, "the host lacks the C library that it needs: on a musl system like Alpine, install gcompat",
	)
)

// explain gives a command's failure its cause, from all that the command said.
func explain(said string, failure error) error {
	known := loginCauses
	if _, after, begun := strings.Cut(said, begin+"\n"); begun {
		said, known = after, commandCauses
	} else if strings.HasPrefix(said, "sudo:") {
		known = commandCauses
	}
	said = strings.TrimSpace(said)
	for _, c := range known {
		if line := c.line.FindString(said); line != "" {
			return fmt.Errorf("%s (%w): %s", strings.Trim(line, "@ \r"), failure, c.remedy)
		}
	}
	if said == "" {
		return failure
	}
	return fmt.Errorf("%s (%w)", strings.TrimSpace(said[strings.LastIndexByte(said, '\n')+1:]), failure)
}
