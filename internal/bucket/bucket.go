// Package bucket holds a band to the share of slots in which it may be used, by a token bucket.
package bucket

// depth is how many uses can be saved up.
const depth = 8

// Bucket is the uses that a band has earned and not yet had. The zero value has none.
type Bucket float64

// Earn adds one slot's share.
func (b *Bucket) Earn(share float64) { *b = min(depth, *b+Bucket(share)) }

// Empty reports whether the band must stay unused for now.
func (b *Bucket) Empty() bool { return *b < 1 }

// Spend takes one use from a bucket that is not empty.
func (b *Bucket) Spend() { *b-- }
