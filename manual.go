package crnode

import (
	"embed"
	"io/fs"
)

//go:embed docs
var docs embed.FS

// manual is what `cr-node labs` hands out.
func manual() fs.FS {
	folder, _ := fs.Sub(docs, "docs") // the name is valid
	return folder
}
