package scheduler

import "fmt"

// NoBand marks a user that has no band in an [Assignment].
const NoBand = -1

// Assignment holds each user's band for one slot.
type Assignment []int

// Weighted is an assignment and the share of slots in which it is used.
type Weighted struct {
	Probability float64
	Bands       Assignment
}

// Clear takes every user's band away.
func (a Assignment) Clear() {
	for k := range a {
		a[k] = NoBand
	}
}

// Validate reports a band that does not exist or that two users have.
func (a Assignment) Validate(bands int) error {
	taken := make([]bool, bands)
	for k, j := range a {
		switch {
		case j == NoBand:
			continue
		case j < 0 || j >= bands:
			return fmt.Errorf("user %d has band %d, and there are %d bands", k, j, bands)
		case taken[j]:
			return fmt.Errorf("two users have band %d", j)
		}
		taken[j] = true
	}
	return nil
}

// allows reports whether a user may have a band, if it must keep to the one that it has here. a may be nil.
func (a Assignment) allows(band, user int) bool {
	return a == nil || a[user] == NoBand || a[user] == band
}
