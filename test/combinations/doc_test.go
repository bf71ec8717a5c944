// Package combinations tests that the promises hold where features meet: on scenarios that mix every key at random, and
// on those that a release got wrong.
package combinations
