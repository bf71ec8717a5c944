#include "textflag.h"

// OUT = A·(RE + j·IM), four complex numbers at once. RE and IM have each part twice. OUT is not A.
#define CMUL(A, RE, IM, OUT) \
	VPERMILPS      $0xb1, A, OUT; \
	VMULPS         IM, OUT, OUT;  \
	VFMADDSUB231PS RE, A, OUT

// The low complex number of X becomes the sum of Y's four. X is Y's low half; T is lost.
#define CSUM(Y, X, T) \
	VEXTRACTF128 $1, Y, T;     \
	VADDPS       T, X, X;      \
	VPERMILPS    $0x4e, X, T;  \
	VADDPS       T, X, X

// func momentsAVX2(x []complex64) (sum complex64, energy float32)
TEXT ·momentsAVX2(SB), NOSPLIT, $0-36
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

// func shiftAVX2(dst, src []complex64, by complex64)
TEXT ·shiftAVX2(SB), NOSPLIT, $0-56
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

// func weighAVX2(taps Taps, dst, src []complex64)
TEXT ·weighAVX2(SB), NOSPLIT, $0-72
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

// func radix4AVX2(y, x, twiddles []complex64, stride int)
TEXT ·radix4AVX2(SB), NOSPLIT, $0-80
	MOVQ   y_base+0(FP), DI
	MOVQ   x_base+24(FP), SI
	MOVQ   x_len+32(FP), R8
	MOVQ   twiddles_base+48(FP), AX
	MOVQ   stride+72(FP), R10
	SHLQ   $1, R8               // a quarter of x, in bytes
	LEAQ   (R8)(R8*2), R9
	SHLQ   $3, R10              // the stride, in bytes
	LEAQ   (R10)(R10*2), R11
	LEAQ   (SI)(R8*1), DX       // the end of the first quarter
	VXORPS Y9, Y9, Y9

butterfly:
	VBROADCASTSS (AX), Y10
	VBROADCASTSS 4(AX), Y11
	VBROADCASTSS 8(AX), Y12
	VBROADCASTSS 12(AX), Y13
	VBROADCASTSS 16(AX), Y14
	VBROADCASTSS 20(AX), Y15
	MOVQ         R10, CX

lanes:
	VMOVUPS   (SI), Y0
	VMOVUPS   (SI)(R8*1), Y1
	VMOVUPS   (SI)(R8*2), Y2
	VMOVUPS   (SI)(R9*1), Y3
	VADDPS    Y2, Y0, Y4        // a+c
	VSUBPS    Y2, Y0, Y5        // a−c
	VADDPS    Y3, Y1, Y6        // b+d
	VSUBPS    Y3, Y1, Y7
	VPERMILPS $0xb1, Y7, Y7
	VADDSUBPS Y7, Y9, Y7        // j(b−d)
	VADDPS    Y6, Y4, Y0
	VSUBPS    Y7, Y5, Y1
	VSUBPS    Y6, Y4, Y2
	VADDPS    Y7, Y5, Y3
	CMUL(Y1, Y10, Y11, Y4)
	CMUL(Y2, Y12, Y13, Y5)
	CMUL(Y3, Y14, Y15, Y6)
	VMOVUPS   Y0, (DI)
	VMOVUPS   Y4, (DI)(R10*1)
	VMOVUPS   Y5, (DI)(R10*2)
	VMOVUPS   Y6, (DI)(R11*1)
	ADDQ      $32, SI
	ADDQ      $32, DI
	SUBQ      $32, CX
	JG        lanes

	ADDQ R11, DI
	ADDQ $24, AX
	CMPQ SI, DX
	JB   butterfly
	VZEROUPPER
	RET

// func radix2AVX2(x []complex64)
TEXT ·radix2AVX2(SB), NOSPLIT, $0-24
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	LEAQ (SI)(CX*4), DI

loop:
	VMOVUPS (SI), Y0
	VMOVUPS (DI), Y1
	VADDPS  Y1, Y0, Y2
	VSUBPS  Y1, Y0, Y3
	VMOVUPS Y2, (SI)
	VMOVUPS Y3, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $8, CX
	JG      loop
	VZEROUPPER
	RET

// func joinAVX2(dst, quarters, factors []complex64)
TEXT ·joinAVX2(SB), NOSPLIT, $0-72
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ quarters_base+24(FP), SI
	MOVQ factors_base+48(FP), AX

loop:
	VMOVUPS   (SI), Y0
	VMOVSLDUP (AX), Y1
	VMOVSHDUP (AX), Y2
	CMUL(Y0, Y1, Y2, Y3)
	CSUM(Y3, X3, X0)
	VMOVSD    X3, (DI)
	ADDQ      $32, SI
	ADDQ      $32, AX
	ADDQ      $8, DI
	DECQ      CX
	JG        loop
	VZEROUPPER
	RET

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
