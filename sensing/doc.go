// Package sensing tells a busy band from a free one by its energy.
//
// A [Meter] measures the power in a band over one window of samples. A [Floor] says how that power
// varies when there is only noise, and so gives the threshold for a false-alarm target; it is
// [WhiteFloor] in theory. A [Detector] joins the two. For a real receiver use [Adaptive], which learns the
// floor, follows it, and says what it doubts. A [Bank] has one for each of many bands.
// [Threshold], [FalseAlarm] and [Detection] are the theory.
//
// Powers are mean squared magnitudes, so that 1 is full scale.
package sensing
