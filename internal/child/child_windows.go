package child

import (
	"os/exec"
	"syscall"
)

// Shell is the words that run a line of the user's.
func Shell(line string) []string { return []string{"cmd", "/C", line} }

func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}
