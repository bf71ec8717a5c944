package agent

import "io"

func eager(in io.Reader) io.Reader { return in }
