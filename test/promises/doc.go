// Package promises is tests alone. They build each release from the repository's history, and hold this
// tree to what a release promises: programs written against it keep working, and the files that it wrote
// still open. They need git, the history and a module proxy, so they are behind a build tag:
//
//	go test -tags promises ./test/promises
package promises
