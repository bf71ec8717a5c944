#include "textflag.h"
#include "complex_amd64.h"

// func correlateAVX2(x, with []complex64) complex64
TEXT ·correlateAVX2(SB), NOSPLIT, $0-56
	MOVQ   x_base+0(FP), SI
	MOVQ   with_base+24(FP), DI
	MOVQ   with_len+32(FP), CX
	VXORPS Y0, Y0, Y0           // x times the real parts
	VXORPS Y1, Y1, Y1           // and times the imaginary ones
	XORQ   BX, BX

loop:
	VMOVUPS     (SI)(BX*8), Y2
	VMOVSLDUP   (DI)(BX*8), Y3
	VMOVSHDUP   (DI)(BX*8), Y4
	VFMADD231PS Y3, Y2, Y0
	VFMADD231PS Y4, Y2, Y1
	ADDQ        $4, BX
	CMPQ        BX, CX
	JL          loop

	VXORPS     Y2, Y2, Y2
	VSUBPS     Y1, Y2, Y1
	VPERMILPS  $0xb1, Y1, Y1
	VADDSUBPS  Y1, Y0, Y0
	CSUM(Y0, X0, X1)
	VMOVSS     X0, ret_real+48(FP)
	VEXTRACTPS $1, X0, ret_imag+52(FP)
	VZEROUPPER
	RET

// func convolveAVX2(dst, x, taps []complex64)
TEXT ·convolveAVX2(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), SI
	MOVQ taps_base+48(FP), AX
	MOVQ taps_len+56(FP), DX

outputs:
	VMOVUPS (DI), Y0            // x times the taps' real parts
	VMOVUPS 32(DI), Y1
	VXORPS  Y2, Y2, Y2          // and times their imaginary ones
	VXORPS  Y3, Y3, Y3
	XORQ    BX, BX

tap:
	VBROADCASTSS (AX)(BX*8), Y4
	VBROADCASTSS 4(AX)(BX*8), Y5
	VMOVUPS      (SI)(BX*8), Y6
	VMOVUPS      32(SI)(BX*8), Y7
	VFMADD231PS  Y4, Y6, Y0
	VFMADD231PS  Y4, Y7, Y1
	VFMADD231PS  Y5, Y6, Y2
	VFMADD231PS  Y5, Y7, Y3
	INCQ         BX
	CMPQ         BX, DX
	JL           tap

	VPERMILPS $0xb1, Y2, Y2
	VPERMILPS $0xb1, Y3, Y3
	VADDSUBPS Y2, Y0, Y0
	VADDSUBPS Y3, Y1, Y1
	VMOVUPS   Y0, (DI)
	VMOVUPS   Y1, 32(DI)
	ADDQ      $64, SI
	ADDQ      $64, DI
	SUBQ      $8, CX
	JG        outputs
	VZEROUPPER
	RET

// func rampAVX2(dst, src []complex64, gains *[4]complex64, step complex64)
TEXT ·rampAVX2(SB), NOSPLIT, $0-64
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	MOVQ         src_len+32(FP), CX
	MOVQ         gains+48(FP), AX
	VMOVUPS      (AX), Y0
	VBROADCASTSS step_real+56(FP), Y1
	VBROADCASTSS step_imag+60(FP), Y2
	VUNPCKLPS    Y2, Y1, Y1
	XORQ         BX, BX

loop:
	VMOVSLDUP (SI)(BX*8), Y2
	VMOVSHDUP (SI)(BX*8), Y3
	CMUL(Y0, Y2, Y3, Y4)
	VMOVUPS   Y4, (DI)(BX*8)
	VADDPS    Y1, Y0, Y0
	ADDQ      $4, BX
	CMPQ      BX, CX
	JL        loop
	VZEROUPPER
	RET
