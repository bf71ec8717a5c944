// Package peers is benchmarks alone. Each times some work beside a peer in the same run, and reports the
// ratio. docs/performance.md has the command, the method and the figures.
package peers
