//go:build !amd64

package vector

var useAVX2 = false

func dotsAVX2(_, _, _, _ *float64, _ int) (ap, aq, bp, bq float64) { panic("no AVX2") }

func relaxAVX2(_ *float64, _ *int64, _, _ *float64, _ int, _ float64, _ int64) int { panic("no AVX2") }

func mostGainAVX2(_, _ *float64, _ int, _ float64) float64 { panic("no AVX2") }
