//go:build unix

package child

import (
	"os/exec"
	"syscall"
)

// Shell is the words that run a line of the user's.
func Shell(line string) []string { return []string{"sh", "-c", line} }

func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
