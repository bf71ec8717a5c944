// Package bucket holds a band to the share of slots in which it may be used, by a token bucket.
package bucket

import "math/rand/v2"

// overdraft is the most uses by which a bucket may be behind, and still be open.
const overdraft = 2

// Bucket is the uses that a band has earned and not yet had. The zero value has none.
type Bucket struct {
	credit float64
	open   bool
}

// Earn begins a slot, which adds its share. Up to depth uses can be saved. A bucket that is nearly empty is open by
// chance, or its turns would come at a fixed period, and could all fall on a periodic primary's busy slots. Without rng
// they do come so.
func (b *Bucket) Earn(share, depth float64, rng *rand.Rand) {
	b.credit = min(depth, b.credit+share)
	b.open = share > 0 && b.credit > 0
	if !b.open && share > 0 && b.credit > -overdraft && rng != nil {
		b.open = b.credit > -overdraft*rng.Float64()
	}
}

// Open reports whether the band may be used in this slot.
func (b *Bucket) Open() bool { return b.open }

// Spend takes so many uses, or gives them back if the number is negative.
func (b *Bucket) Spend(uses float64) { b.credit -= uses }

// Scale counts what is saved or owed in another unit, of which so many make one of the old.
func (b *Bucket) Scale(factor float64) { b.credit *= factor }
