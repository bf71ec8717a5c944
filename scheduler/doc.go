// Package scheduler decides which secondary user gets which band in each slot.
//
// A [Problem] states what each user delivers on each band and what it must carry. A [System] turns
// it into a [Plan]: the paper's linear program, whose shares [Decompose] splits into one-to-one
// assignments, or one of its two baselines. Where links share hosts, a [Mesh] says which can be on at once.
// A [Policy] picks the assignment of one slot, by drawing
// from a plan or by looking at the queues; [Register] adds a policy of your own. An [Adaptive] policy also
// sees each slot's verdicts and ACKs. With [Rounds], a user has an [Order] of bands to try in one slot.
//
// Each plan says by its [Bound] whether it is exact. Rates are in packets per slot, and matrices are bands × users.
package scheduler
