#include "textflag.h"
#include "complex_amd64.h"

// X gets the two cells whose numbers are R's halves. That is faster than a gather on most processors.
#define FETCH(R, X) \
	MOVL    R, DX;         \
	SHRQ    $32, R;        \
	VMOVSD  (AX)(DX*8), X; \
	VMOVHPD (AX)(R*8), X, X

// func lookUpAVX2(dst, src []complex64, table *[TableCells][2]float32, scale, share float32) (sum float32)
TEXT ·lookUpAVX2(SB), NOSPLIT, $0-68
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	MOVQ         src_len+32(FP), CX
	MOVQ         table+48(FP), AX
	VBROADCASTSS scale+56(FP), Y8
	VBROADCASTSS share+60(FP), Y9
	VPCMPEQD     Y10, Y10, Y10
	VPSRLD       $31, Y10, Y11
	VPSRLD       $22, Y10, Y10       // the last cell
	VPSLLD       $9, Y11, Y12
	VCVTDQ2PS    Y12, Y12            // half of the cells
	VCVTDQ2PS    Y11, Y11
	VUNPCKLPS    Y9, Y11, Y9         // 1 for I, and the share for Q
	VPXOR        Y13, Y13, Y13
	VXORPS       Y0, Y0, Y0
	XORQ         BX, BX

loop:
	VMULPS      (SI)(BX*8), Y8, Y1
	VADDPS      Y12, Y1, Y1
	VCVTTPS2DQ  Y1, Y1
	VPMINSD     Y10, Y1, Y1
	VPMAXSD     Y13, Y1, Y1
	VEXTRACTI128 $1, Y1, X2
	VMOVQ       X1, R8
	VPEXTRQ     $1, X1, R9
	VMOVQ       X2, R10
	VPEXTRQ     $1, X2, R11
	FETCH(R8, X5)
	FETCH(R9, X6)
	FETCH(R10, X3)
	FETCH(R11, X4)
	VINSERTF128 $1, X3, Y5, Y5
	VINSERTF128 $1, X4, Y6, Y6
	VSHUFPS     $0x88, Y6, Y5, Y1
	VSHUFPS     $0xdd, Y6, Y5, Y2
	VMULPS      Y9, Y1, Y1
	VFMADD231PS Y9, Y2, Y0
	VMOVUPS     Y1, (DI)(BX*8)
	ADDQ        $4, BX
	CMPQ        BX, CX
	JL          loop

	CSUM(Y0, X0, X1)
	VHADDPS X0, X0, X0
	VMOVSS  X0, sum+64(FP)
	VZEROUPPER
	RET
