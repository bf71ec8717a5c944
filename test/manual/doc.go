// Package manual is tests alone: it follows the README and docs/ as a reader would.
//
// A fenced block marked "sh" is run, and one marked "sh manual" is not. One whose language is followed by
// a file's name is saved under it. Each line of one marked "output" must be a line of what the page's
// commands print, in which spaces may differ and … stands for anything. A picture in docs/figures/PAGE must be
// the file of that name which the page's commands draw. The labs are run by instructor/tests.
package manual
