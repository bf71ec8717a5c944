package examples_test

import (
	"fmt"
	"io/fs"

	"crnode/examples"
)

func Example() {
	fmt.Println(fs.Glob(examples.Files, "*-users.toml"))
	// Output: [four-users.toml three-users.toml two-users.toml] <nil>
}
