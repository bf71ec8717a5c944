#include "textflag.h"

// func dotsAVX2(a, b, p, q *float64, n int) (ap, aq, bp, bq float64)
TEXT ·dotsAVX2(SB), NOSPLIT, $0-72
	MOVQ   a+0(FP), AX
	MOVQ   b+8(FP), BX
	MOVQ   p+16(FP), SI
	MOVQ   q+24(FP), DI
	MOVQ   n+32(FP), CX
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	XORQ   DX, DX

loop:
	VMOVUPD     (AX)(DX*8), Y4
	VMOVUPD     (BX)(DX*8), Y5
	VMOVUPD     (SI)(DX*8), Y6
	VMOVUPD     (DI)(DX*8), Y7
	VFMADD231PD Y4, Y6, Y0
	VFMADD231PD Y4, Y7, Y1
	VFMADD231PD Y5, Y6, Y2
	VFMADD231PD Y5, Y7, Y3
	ADDQ        $4, DX
	CMPQ        DX, CX
	JL          loop

	VHADDPD      Y1, Y0, Y0
	VHADDPD      Y3, Y2, Y2
	VEXTRACTF128 $1, Y0, X1
	VEXTRACTF128 $1, Y2, X3
	VADDPD       X1, X0, X0
	VADDPD       X3, X2, X2
	VMOVSD       X0, ap+40(FP)
	VMOVHPD      X0, aq+48(FP)
	VMOVSD       X2, bp+56(FP)
	VMOVHPD      X2, bq+64(FP)
	VZEROUPPER
	RET

// func relaxAVX2(loss *float64, from *int64, price, weight *float64, n int, base float64, via int64) (nearest int)
TEXT ·relaxAVX2(SB), NOSPLIT, $0-64
	MOVQ         loss+0(FP), AX
	MOVQ         from+8(FP), BX
	MOVQ         price+16(FP), SI
	MOVQ         weight+24(FP), DI
	MOVQ         n+32(FP), CX
	VBROADCASTSD base+40(FP), Y8
	VPBROADCASTQ via+48(FP), Y9
	VMOVUPD      (AX), Y0       // the least losses so far
	XORQ         DX, DX

lower:
	VADDPD    (SI)(DX*8), Y8, Y1
	VSUBPD    (DI)(DX*8), Y1, Y1
	VMOVUPD   (AX)(DX*8), Y2
	VCMPPD    $1, Y2, Y1, Y3
	VMINPD    Y2, Y1, Y2
	VMOVUPD   Y2, (AX)(DX*8)
	VMOVUPD   (BX)(DX*8), Y4
	VBLENDVPD Y3, Y9, Y4, Y4
	VMOVUPD   Y4, (BX)(DX*8)
	VMINPD    Y2, Y0, Y0
	ADDQ      $4, DX
	CMPQ      DX, CX
	JL        lower

	VPERM2F128 $1, Y0, Y0, Y1
	VMINPD     Y1, Y0, Y0
	VPERMILPD  $5, Y0, Y1
	VMINPD     Y1, Y0, Y0
	MOVQ       $-4, DX

	// No loss is a NaN, so one of them is the least.
find:
	ADDQ      $4, DX
	VCMPPD    $0, (AX)(DX*8), Y0, Y1
	VMOVMSKPD Y1, BX
	TESTL     BX, BX
	JZ        find

	BSFL BX, BX
	ADDQ BX, DX
	MOVQ DX, nearest+56(FP)
	VZEROUPPER
	RET

// func mostGainAVX2(delivery, price *float64, n int, worth float64) (most float64)
TEXT ·mostGainAVX2(SB), NOSPLIT, $0-40
	MOVQ         delivery+0(FP), AX
	MOVQ         price+8(FP), BX
	MOVQ         n+16(FP), CX
	VBROADCASTSD worth+24(FP), Y8
	VXORPD       Y0, Y0, Y0
	XORQ         DX, DX

loop:
	VMULPD (AX)(DX*8), Y8, Y1
	VSUBPD (BX)(DX*8), Y1, Y1
	VMAXPD Y0, Y1, Y0
	ADDQ   $4, DX
	CMPQ   DX, CX
	JL     loop

	VEXTRACTF128 $1, Y0, X1
	VMAXPD       X1, X0, X0
	VPERMILPD    $1, X0, X1
	VMAXPD       X1, X0, X0
	VMOVSD       X0, most+32(FP)
	VZEROUPPER
	RET
