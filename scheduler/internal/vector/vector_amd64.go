package vector

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// In each, n is a multiple of Lanes, and not zero.

//go:noescape
func dotsAVX2(a, b, p, q *float64, n int) (ap, aq, bp, bq float64)

//go:noescape
func relaxAVX2(loss *float64, from *int64, price, weight *float64, n int, base float64, via int64) (nearest int)

//go:noescape
func mostGainAVX2(delivery, price *float64, n int, worth float64) (most float64)
