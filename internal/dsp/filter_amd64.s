#include "textflag.h"
#include "complex_amd64.h"

// func sampleAVX2(dst, x []complex64, taps Taps, width, phases int, position, step uint64)
TEXT ·sampleAVX2(SB), NOSPLIT, $0-104
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ x_base+24(FP), R8
	MOVQ taps_base+48(FP), R9
	MOVQ width+72(FP), R10
	MOVQ phases+80(FP), R11
	MOVQ position+88(FP), R12
	MOVQ step+96(FP), R13
	SHLQ $2, R10              // a phase's taps, in bytes

output:
	MOVL   R12, AX
	IMULQ  R11, AX
	SHRQ   $32, AX
	IMULQ  R10, AX
	ADDQ   R9, AX             // the taps
	MOVQ   R12, SI
	SHRQ   $32, SI
	LEAQ   (R8)(SI*8), SI     // the samples
	MOVQ   R10, BX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	CMPQ   BX, $128
	JL     rest

four:
	VMOVUPS     (AX), Y4
	VMOVUPS     32(AX), Y5
	VMOVUPS     64(AX), Y6
	VMOVUPS     96(AX), Y7
	VFMADD231PS (SI), Y4, Y0
	VFMADD231PS 32(SI), Y5, Y1
	VFMADD231PS 64(SI), Y6, Y2
	VFMADD231PS 96(SI), Y7, Y3
	SUBQ        $-128, AX
	SUBQ        $-128, SI
	ADDQ        $-128, BX
	CMPQ        BX, $128
	JGE         four

rest:
	TESTQ BX, BX
	JZ    sum

one:
	VMOVUPS     (AX), Y4
	VFMADD231PS (SI), Y4, Y0
	ADDQ        $32, AX
	ADDQ        $32, SI
	SUBQ        $32, BX
	JG          one

sum:
	VADDPS Y1, Y0, Y0
	VADDPS Y3, Y2, Y2
	VADDPS Y2, Y0, Y0
	CSUM(Y0, X0, X1)
	VMOVSD X0, (DI)
	ADDQ   $8, DI
	ADDQ   R13, R12
	DECQ   CX
	JG     output
	VZEROUPPER
	RET
