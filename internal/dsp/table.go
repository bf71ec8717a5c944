package dsp

// TableCells is the size of a table of amplitudes. Zero lies between its two halves.
const TableCells = 1024

// Cell is an amplitude's place in a table with so many cells to the unit, or the nearest end.
func Cell(amplitude, scale float32) int32 {
	return max(0, min(TableCells-1, int32(amplitude*scale+TableCells/2))) & (TableCells - 1)
}

// LookUp replaces I and Q by the first values in their cells, and returns the sum of the second values. Without
// quadrature, Q becomes zero and adds nothing.
func LookUp(dst, src []complex64, table *[TableCells][2]float32, scale float32, quadrature bool) (sum float32) {
	dst = dst[:len(src)]
	var share float32
	if quadrature {
		share = 1
	}
	n := 0
	if useAVX2 && len(src) >= 4 {
		n = len(src) &^ 3
		sum = lookUpAVX2(dst, src[:n], table, scale, share)
	}
	for i := n; i < len(src); i++ {
		x, y := &table[Cell(real(src[i]), scale)], &table[Cell(imag(src[i]), scale)]
		dst[i] = complex(x[0], share*y[0])
		sum += x[1] + share*y[1]
	}
	return sum
}
