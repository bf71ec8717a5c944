// Pictures draws the manual's pictures that no command of the product does, into a folder:
//
//	go run ./scripts/pictures docs/figures
package main

import (
	"errors"
	"log"
	"os"
	"path/filepath"
)

// picture is a chart or a sketch.
type picture interface{ Save(path string) error }

func main() {
	if len(os.Args) != 2 {
		log.Fatal("give the folder for the pictures")
	}
	var failures error
	for name, draw := range map[string]func() (picture, error){
		"slot":       slot,
		"rounds":     rounds,
		"birkhoff":   birkhoff,
		"errors":     detectorErrors,
		"queues":     queues,
		"extensions": extensions,
	} {
		p, err := draw()
		if err == nil {
			err = p.Save(filepath.Join(os.Args[1], name+".svg"))
		}
		failures = errors.Join(failures, err)
	}
	if failures != nil {
		log.Fatal(failures)
	}
}
