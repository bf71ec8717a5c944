#include "textflag.h"
#include "neon_arm64.h"

// Each pass follows pass.runGo, four samples at a time. R5 to R9 walk through the parts of x, up to R4 in the first.
// R10 to R14 walk through a butterfly's outputs, which lie R3 bytes apart from R0 on. Its twiddles are from V20 on.

// BEGIN takes the length of x in R1 and the stride in R3.
#define BEGIN(radix) \
	MOVD $radix, R4; \
	UDIV R4, R1;     \
	LSL  $3, R1;     \
	LSL  $3, R3;     \
	ADD  R1, R5, R6; \
	ADD  R1, R6, R7; \
	ADD  R1, R7, R8; \
	ADD  R1, R8, R9; \
	MOVD R6, R4

#define OUTPUTS \
	MOVD R0, R10;      \
	ADD  R3, R10, R11; \
	ADD  R3, R11, R12; \
	ADD  R3, R12, R13; \
	ADD  R3, R13, R14; \
	MOVD R3, R15

#define TWIDDLE(re, im) VLD2R.P 8(R2), [re.S4, im.S4]
#define LOAD(from, re, im) VLD2.P 32(from), [re.S4, im.S4]

// An output is stored from V18, or from V16 times a twiddle.
#define STORE(to) VST2.P [V18.S4, V19.S4], 32(to)
#define TURN(twiddle, to) CMUL(16, twiddle, 18); STORE(to)

// The next butterfly's outputs begin where this one's last has ended.
#define NEXT(last) \
	SUBS $32, R15; \
	BGT  lanes;    \
	MOVD last, R0; \
	CMP  R4, R5;   \
	BLO  butterfly

// func radix3Vector(y, x, twiddles []complex64, stride int, roots *[3]complex64)
TEXT ·radix3Vector(SB), NOSPLIT, $0-88
	MOVD y_base+0(FP), R0
	MOVD x_base+24(FP), R5
	MOVD x_len+32(FP), R1
	MOVD twiddles_base+48(FP), R2
	MOVD stride+72(FP), R3
	BEGIN(3)
	MOVD  roots+80(FP), R1
	VLD2R (R1), [V28.S4, V29.S4]

butterfly:
	OUTPUTS
	TWIDDLE(V20, V21)
	TWIDDLE(V22, V23)

lanes:
	LOAD(R5, V0, V1)
	LOAD(R6, V2, V3)
	LOAD(R7, V4, V5)
	CADD(2, 4, 6)
	CSUB(2, 4, 8)
	CADD(0, 6, 18)
	STORE(R10)
	CMLA(6, 28, 0)   // even
	CSCALE(8, 29, 8) // odd
	CSUBJ(0, 8, 16)
	TURN(20, R11)
	CADDJ(0, 8, 16)
	TURN(22, R12)
	NEXT(R12)
	RET

// func radix4Vector(y, x, twiddles []complex64, stride int)
TEXT ·radix4Vector(SB), NOSPLIT, $0-80
	MOVD y_base+0(FP), R0
	MOVD x_base+24(FP), R5
	MOVD x_len+32(FP), R1
	MOVD twiddles_base+48(FP), R2
	MOVD stride+72(FP), R3
	BEGIN(4)

butterfly:
	OUTPUTS
	TWIDDLE(V20, V21)
	TWIDDLE(V22, V23)
	TWIDDLE(V24, V25)

lanes:
	LOAD(R5, V0, V1)
	LOAD(R6, V2, V3)
	LOAD(R7, V4, V5)
	LOAD(R8, V6, V7)
	CADD(0, 4, 8)
	CSUB(0, 4, 10)
	CADD(2, 6, 12)
	CSUB(2, 6, 14)
	CADD(8, 12, 18)
	STORE(R10)
	CSUBJ(10, 14, 16)
	TURN(20, R11)
	CSUB(8, 12, 16)
	TURN(22, R12)
	CADDJ(10, 14, 16)
	TURN(24, R13)
	NEXT(R13)
	RET

// func radix5Vector(y, x, twiddles []complex64, stride int, roots *[3]complex64)
TEXT ·radix5Vector(SB), NOSPLIT, $0-88
	MOVD y_base+0(FP), R0
	MOVD x_base+24(FP), R5
	MOVD x_len+32(FP), R1
	MOVD twiddles_base+48(FP), R2
	MOVD stride+72(FP), R3
	BEGIN(5)
	MOVD  roots+80(FP), R1
	ADD   $8, R1
	VLD4R (R1), [V28.S4, V29.S4, V30.S4, V31.S4]

butterfly:
	OUTPUTS
	TWIDDLE(V20, V21)
	TWIDDLE(V22, V23)
	TWIDDLE(V24, V25)
	TWIDDLE(V26, V27)

lanes:
	LOAD(R5, V0, V1)
	LOAD(R6, V2, V3)
	LOAD(R7, V4, V5)
	LOAD(R8, V6, V7)
	LOAD(R9, V8, V9)
	CADD(2, 8, 10) // b + e
	CSUB(2, 8, 2)  // b − e
	CADD(4, 6, 12) // c + d
	CSUB(4, 6, 4)  // c − d
	CADD(0, 10, 18)
	CADD(18, 12, 18)
	STORE(R10)

	// even1 and odd1
	CCOPY(0, 6)
	CMLA(10, 28, 6)
	CMLA(12, 30, 6)
	CSCALE(2, 29, 8)
	CMLA(4, 31, 8)
	CSUBJ(6, 8, 16)
	TURN(20, R11)
	CADDJ(6, 8, 16)
	TURN(26, R14)

	// even2 and odd2
	CMLA(10, 30, 0)
	CMLA(12, 28, 0)
	CSCALE(2, 31, 8)
	CMLS(4, 29, 8)
	CSUBJ(0, 8, 16)
	TURN(22, R12)
	CADDJ(0, 8, 16)
	TURN(24, R13)
	NEXT(R14)
	RET

// func radix2Vector(x []complex64)
TEXT ·radix2Vector(SB), NOSPLIT, $0-24
	MOVD x_base+0(FP), R0
	MOVD x_len+8(FP), R2
	ADD  R2<<2, R0, R1

loop:
	VLD1   (R0), [V0.S4, V1.S4]
	VLD1   (R1), [V2.S4, V3.S4]
	CADD(0, 2, 4)
	CSUB(0, 2, 6)
	VST1.P [V4.S4, V5.S4], 32(R0)
	VST1.P [V6.S4, V7.S4], 32(R1)
	SUBS   $8, R2
	BGT    loop
	RET

// func joinVector(dst, quarters, factors []complex64)
TEXT ·joinVector(SB), NOSPLIT, $0-72
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R3
	MOVD quarters_base+24(FP), R1
	MOVD factors_base+48(FP), R2

loop:
	LOAD(R1, V0, V1)
	LOAD(R2, V2, V3)
	CMUL(0, 2, 4)
	ADDP4(4, 5, 4)
	ADDP4(4, 4, 4)
	FMOVD.P F4, 8(R0)
	SUBS    $1, R3
	BGT     loop
	RET
