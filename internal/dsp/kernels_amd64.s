#include "textflag.h"
#include "complex_amd64.h"

// func momentsVector(x []complex64) (sum complex64, energy float32)
TEXT ·momentsVector(SB), NOSPLIT, $0-36
	MOVQ   x_base+0(FP), SI
	MOVQ   x_len+8(FP), CX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	VXORPS Y4, Y4, Y4

loop:
	VMOVUPS     (SI), Y5
	VMOVUPS     32(SI), Y6
	VMOVUPS     64(SI), Y7
	VMOVUPS     96(SI), Y8
	VFMADD231PS Y5, Y5, Y1
	VFMADD231PS Y6, Y6, Y2
	VFMADD231PS Y7, Y7, Y3
	VFMADD231PS Y8, Y8, Y4
	VADDPS      Y6, Y5, Y5
	VADDPS      Y8, Y7, Y7
	VADDPS      Y7, Y5, Y5
	VADDPS      Y5, Y0, Y0
	ADDQ        $128, SI
	SUBQ        $16, CX
	JG          loop

	VADDPS     Y2, Y1, Y1
	VADDPS     Y4, Y3, Y3
	VADDPS     Y3, Y1, Y1
	CSUM(Y0, X0, X2)
	CSUM(Y1, X1, X2)
	VHADDPS    X1, X1, X1
	VMOVSS     X0, sum_real+24(FP)
	VEXTRACTPS $1, X0, sum_imag+28(FP)
	VMOVSS     X1, energy+32(FP)
	VZEROUPPER
	RET

// func shiftVector(dst, src []complex64, by complex64)
TEXT ·shiftVector(SB), NOSPLIT, $0-56
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	MOVQ         src_len+32(FP), CX
	VBROADCASTSS by_real+48(FP), Y0
	VBROADCASTSS by_imag+52(FP), Y1
	VUNPCKLPS    Y1, Y0, Y0

loop:
	VADDPS  (SI), Y0, Y1
	VMOVUPS Y1, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $4, CX
	JG      loop
	VZEROUPPER
	RET

// func mixAVX2(dst, src []complex64, phasors *[8]complex64, step complex64, add bool)
TEXT ·mixAVX2(SB), NOSPLIT, $0-65
	MOVQ         dst_base+0(FP), DI
	MOVQ         src_base+24(FP), SI
	MOVQ         src_len+32(FP), CX
	MOVQ         phasors+48(FP), AX
	VBROADCASTSS step_real+56(FP), Y2
	VBROADCASTSS step_imag+60(FP), Y3
	MOVBLZX      add+64(FP), BX
	VMOVUPS      (AX), Y0
	VMOVUPS      32(AX), Y1

loop:
	VMOVSLDUP (SI), Y4
	VMOVSHDUP (SI), Y5
	VMOVSLDUP 32(SI), Y6
	VMOVSHDUP 32(SI), Y7
	CMUL(Y0, Y4, Y5, Y8)
	CMUL(Y1, Y6, Y7, Y9)
	TESTL     BX, BX
	JZ        store
	VADDPS    (DI), Y8, Y8
	VADDPS    32(DI), Y9, Y9

store:
	VMOVUPS Y8, (DI)
	VMOVUPS Y9, 32(DI)
	CMUL(Y0, Y2, Y3, Y8)
	CMUL(Y1, Y2, Y3, Y9)
	VMOVAPS Y8, Y0
	VMOVAPS Y9, Y1
	ADDQ    $64, SI
	ADDQ    $64, DI
	SUBQ    $8, CX
	JG      loop
	VZEROUPPER
	RET

// func dotAVX2(taps Taps, x []complex64) complex64
TEXT ·dotAVX2(SB), NOSPLIT, $0-56
	MOVQ   taps_base+0(FP), AX
	MOVQ   x_base+24(FP), SI
	MOVQ   x_len+32(FP), CX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	SUBQ   $8, CX
	JL     rest

loop:
	VMOVUPS     (AX), Y2
	VMOVUPS     32(AX), Y3
	VFMADD231PS (SI), Y2, Y0
	VFMADD231PS 32(SI), Y3, Y1
	ADDQ        $64, AX
	ADDQ        $64, SI
	SUBQ        $8, CX
	JGE         loop

rest:
	TESTQ       $4, CX
	JZ          done
	VMOVUPS     (AX), Y2
	VFMADD231PS (SI), Y2, Y0

done:
	VADDPS     Y1, Y0, Y0
	CSUM(Y0, X0, X1)
	VMOVSS     X0, ret_real+48(FP)
	VEXTRACTPS $1, X0, ret_imag+52(FP)
	VZEROUPPER
	RET

// func addToAVX2(taps Taps, dst []complex64, c complex64)
TEXT ·addToAVX2(SB), NOSPLIT, $0-56
	MOVQ         taps_base+0(FP), AX
	MOVQ         dst_base+24(FP), DI
	MOVQ         dst_len+32(FP), CX
	VBROADCASTSS c_real+48(FP), Y0
	VBROADCASTSS c_imag+52(FP), Y1
	VUNPCKLPS    Y1, Y0, Y0

loop:
	VMOVUPS     (DI), Y1
	VFMADD231PS (AX), Y0, Y1
	VMOVUPS     Y1, (DI)
	ADDQ        $32, AX
	ADDQ        $32, DI
	SUBQ        $4, CX
	JG          loop
	VZEROUPPER
	RET

// func weighVector(taps Taps, dst, src []complex64)
TEXT ·weighVector(SB), NOSPLIT, $0-72
	MOVQ taps_base+0(FP), AX
	MOVQ dst_base+24(FP), DI
	MOVQ dst_len+32(FP), CX
	MOVQ src_base+48(FP), SI
	XORQ BX, BX

loop:
	VMOVUPS (SI)(BX*8), Y0
	VMULPS  (AX)(BX*8), Y0, Y0
	VMOVUPS Y0, (DI)(BX*8)
	ADDQ    $4, BX
	CMPQ    BX, CX
	JL      loop
	VZEROUPPER
	RET
