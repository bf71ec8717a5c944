package child

import (
	"context"
	"os/exec"
	"syscall"
)

// Shell is [Command] for a line of the user's. Go would escape the line's quotes in a way that cmd does not know, so it goes
// as it is, between two that /S takes off again.
func Shell(ctx context.Context, line string) *exec.Cmd {
	cmd := Command(ctx, "cmd")
	cmd.SysProcAttr.CmdLine = `cmd /S /C "` + line + `"`
	return cmd
}

func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}
