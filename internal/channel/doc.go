// Package channel is the one account of what happens on a band. It answers two questions about a slot's schedule:
//
//   - [Channel.Expect] gives each link's rate and each primary's hits on average. Plans use it.
//   - A [Medium] draws one slot's outcomes. Simulations use it, also for nodes that have no radio.
//
// Both ask about one sender and one listener at a time. In a room everybody hears everybody equally well, and in a
// [Site] each path has its own gain.
package channel
