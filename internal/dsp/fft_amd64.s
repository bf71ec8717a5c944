#include "textflag.h"
#include "complex_amd64.h"

// func radix4Vector(y, x, twiddles []complex64, stride int)
TEXT ·radix4Vector(SB), NOSPLIT, $0-80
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

// Stores A times the twiddle at OFFSET(AX) to PLACE. Y8 to Y10 are lost.
#define TWIDDLE(A, OFFSET, PLACE) \
	VBROADCASTSS OFFSET(AX), Y8;   \
	VBROADCASTSS OFFSET+4(AX), Y9; \
	CMUL(A, Y8, Y9, Y10);          \
	VMOVUPS      Y10, PLACE

// A = j·A, where Y11 is zero.
#define TURN(A) \
	VPERMILPS $0xb1, A, A; \
	VADDSUBPS A, Y11, A

// Sets up a pass: R8 is one of x's parts and R10 the stride, both in bytes, and DX the first part's end.
#define PASS(RADIX) \
	LEAQ   (R8*8), AX;     \
	XORQ   DX, DX;         \
	MOVQ   $RADIX, CX;     \
	DIVQ   CX;             \
	MOVQ   AX, R8;         \
	SHLQ   $3, R10;        \
	LEAQ   (SI)(R8*1), DX; \
	VXORPS Y11, Y11, Y11

// func radix3Vector(y, x, twiddles []complex64, stride int, roots *[3]complex64)
TEXT ·radix3Vector(SB), NOSPLIT, $0-88
	MOVQ         y_base+0(FP), DI
	MOVQ         x_base+24(FP), SI
	MOVQ         x_len+32(FP), R8
	MOVQ         stride+72(FP), R10
	MOVQ         roots+80(FP), BX
	PASS(3)
	MOVQ         twiddles_base+48(FP), AX
	VBROADCASTSS (BX), Y12
	VBROADCASTSS 4(BX), Y13

butterfly:
	MOVQ R10, CX

lanes:
	VMOVUPS     (SI), Y0
	VMOVUPS     (SI)(R8*1), Y1
	VMOVUPS     (SI)(R8*2), Y2
	VADDPS      Y2, Y1, Y3     // b+c
	VSUBPS      Y2, Y1, Y4
	VADDPS      Y3, Y0, Y5
	VMOVUPS     Y5, (DI)
	VFMADD231PS Y12, Y3, Y0    // the even part
	VMULPS      Y13, Y4, Y4
	TURN(Y4)                   // the odd part
	VSUBPS      Y4, Y0, Y1
	VADDPS      Y4, Y0, Y2
	TWIDDLE(Y1, 0, (DI)(R10*1))
	TWIDDLE(Y2, 8, (DI)(R10*2))
	ADDQ        $32, SI
	ADDQ        $32, DI
	SUBQ        $32, CX
	JG          lanes

	LEAQ (DI)(R10*2), DI
	ADDQ $16, AX
	CMPQ SI, DX
	JB   butterfly
	VZEROUPPER
	RET

// func radix5Vector(y, x, twiddles []complex64, stride int, roots *[3]complex64)
TEXT ·radix5Vector(SB), NOSPLIT, $0-88
	MOVQ         y_base+0(FP), DI
	MOVQ         x_base+24(FP), SI
	MOVQ         x_len+32(FP), R8
	MOVQ         stride+72(FP), R10
	MOVQ         roots+80(FP), BX
	PASS(5)
	MOVQ         twiddles_base+48(FP), AX
	LEAQ         (R8)(R8*2), R9
	LEAQ         (R10)(R10*2), R11
	VBROADCASTSS 8(BX), Y12
	VBROADCASTSS 12(BX), Y13
	VBROADCASTSS 16(BX), Y14
	VBROADCASTSS 20(BX), Y15

butterfly:
	MOVQ R10, CX

lanes:
	VMOVUPS      (SI), Y0
	VMOVUPS      (SI)(R8*1), Y5
	VMOVUPS      (SI)(R8*2), Y6
	VADDPS       (SI)(R8*4), Y5, Y1 // b+e
	VADDPS       (SI)(R9*1), Y6, Y2 // c+d
	VSUBPS       (SI)(R8*4), Y5, Y3 // b−e
	VSUBPS       (SI)(R9*1), Y6, Y4 // c−d
	VADDPS       Y1, Y0, Y5
	VADDPS       Y2, Y5, Y5
	VMOVUPS      Y5, (DI)
	VMOVAPS      Y0, Y5
	VFMADD231PS  Y12, Y1, Y0
	VFMADD231PS  Y14, Y2, Y0        // the even part of outputs 1 and 4
	VFMADD231PS  Y14, Y1, Y5
	VFMADD231PS  Y12, Y2, Y5        // and of 2 and 3
	VMULPS       Y13, Y3, Y6
	VFMADD231PS  Y15, Y4, Y6
	VMULPS       Y15, Y3, Y7
	VFNMADD231PS Y13, Y4, Y7
	TURN(Y6)                        // their odd parts
	TURN(Y7)
	VSUBPS       Y6, Y0, Y1
	VSUBPS       Y7, Y5, Y2
	VADDPS       Y7, Y5, Y3
	VADDPS       Y6, Y0, Y4
	TWIDDLE(Y1, 0, (DI)(R10*1))
	TWIDDLE(Y2, 8, (DI)(R10*2))
	TWIDDLE(Y3, 16, (DI)(R11*1))
	TWIDDLE(Y4, 24, (DI)(R10*4))
	ADDQ         $32, SI
	ADDQ         $32, DI
	SUBQ         $32, CX
	JG           lanes

	LEAQ (DI)(R10*4), DI
	ADDQ $32, AX
	CMPQ SI, DX
	JB   butterfly
	VZEROUPPER
	RET

// func radix2Vector(x []complex64)
TEXT ·radix2Vector(SB), NOSPLIT, $0-24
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

// func joinVector(dst, quarters, factors []complex64)
TEXT ·joinVector(SB), NOSPLIT, $0-72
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
