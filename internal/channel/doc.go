// Package channel is the one account of what happens on a band. It answers two questions about a slot's schedule:
//
//   - [Channel.Expect] gives each link's rate and each primary's hits on average. Plans use it.
//   - A [Medium] draws one slot's outcomes. Simulations use it, also for nodes that have no radio.
//
// Both ask about one sender and one listener at a time. So far every answer is that of a room, in which everybody hears
// everybody equally well.
package channel
