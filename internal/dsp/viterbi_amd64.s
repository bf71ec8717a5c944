#include "textflag.h"

// Sixteen butterflies: the states in LOW and HIGH lead to those in FIRST and SECOND, and the choices
// go to OFFSET(DI). Y4 and Y5 hold the soft values.
#define BUTTERFLIES(LOW, HIGH, SIGNS, FIRST, SECOND, OFFSET) \
	VPSIGNW    SIGNS(AX), Y4, Y6;      \
	VPSIGNW    SIGNS+64(AX), Y5, Y7;   \
	VPADDW     Y7, Y6, Y6;             \
	VPADDW     Y6, LOW, Y7;            \
	VPSUBW     Y6, HIGH, Y8;           \
	VPSUBW     Y6, LOW, Y9;            \
	VPADDW     Y6, HIGH, Y10;          \
	VPCMPGTW   Y7, Y8, Y6;             \
	VPMAXSW    Y7, Y8, Y7;             \
	VPCMPGTW   Y9, Y10, Y8;            \
	VPMAXSW    Y9, Y10, Y9;            \
	VPACKSSWB  Y8, Y6, Y6;             \
	VPMOVMSKB  Y6, BX;                 \
	MOVL       BX, OFFSET(DI);         \
	VPUNPCKLWD Y9, Y7, Y6;             \
	VPUNPCKHWD Y9, Y7, Y8;             \
	VPERM2I128 $0x20, Y8, Y6, FIRST;   \
	VPERM2I128 $0x31, Y8, Y6, SECOND

// func trellisAVX2(choices []uint64, soft []int16, metrics *[states]int16, signs *[2][states / 2]int16)
TEXT ·trellisAVX2(SB), NOSPLIT, $0-64
	MOVQ    choices_base+0(FP), DI
	MOVQ    choices_len+8(FP), CX
	MOVQ    soft_base+24(FP), SI
	MOVQ    metrics+48(FP), DX
	MOVQ    signs+56(FP), AX
	VMOVDQU (DX), Y0
	VMOVDQU 32(DX), Y1
	VMOVDQU 64(DX), Y2
	VMOVDQU 96(DX), Y3

loop:
	VPBROADCASTW (SI), Y4
	VPBROADCASTW 2(SI), Y5
	BUTTERFLIES(Y0, Y2, 0, Y0, Y11, 0)
	BUTTERFLIES(Y1, Y3, 32, Y2, Y3, 4)
	VMOVDQA      Y11, Y1
	ADDQ         $4, SI
	ADDQ         $8, DI
	DECQ         CX
	JG           loop

	VMOVDQU Y0, (DX)
	VMOVDQU Y1, 32(DX)
	VMOVDQU Y2, 64(DX)
	VMOVDQU Y3, 96(DX)
	VZEROUPPER
	RET
