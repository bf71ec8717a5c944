#include "textflag.h"
#include "neon_arm64.h"

// func fromBytesVector(dst []complex64, src []byte, zero, scale float32)
TEXT ·fromBytesVector(SB), NOSPLIT, $0-56
	MOVD  dst_base+0(FP), R0
	MOVD  dst_len+8(FP), R2
	MOVD  src_base+24(FP), R1
	MOVWU zero+48(FP), R3
	VDUP  R3, V30.S4
	MOVWU scale+52(FP), R3
	VDUP  R3, V31.S4

#define CONVERT(v) TO_FLOATS(v, v); SUB4(v, 30, v); MUL4(v, 31, v)

loop:
	VLD1.P 16(R1), [V4.B16]
	VUXTL  V4.B8, V5.H8
	VUXTL2 V4.B16, V6.H8
	VUXTL  V5.H4, V0.S4
	VUXTL2 V5.H8, V1.S4
	VUXTL  V6.H4, V2.S4
	VUXTL2 V6.H8, V3.S4
	CONVERT(0)
	CONVERT(1)
	CONVERT(2)
	CONVERT(3)
	VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(R0)
	SUBS   $8, R2
	BGT    loop
	RET

// func byteSumsVector(src []byte) (i, q, squares uint32)
TEXT ·byteSumsVector(SB), NOSPLIT, $0-36
	MOVD  src_base+0(FP), R0
	MOVD  src_len+8(FP), R1
	VMOVI $0, V16.B16
	VMOVI $0, V17.B16
	VMOVI $0, V18.B16
	VMOVI $0, V19.B16

	// Each 16-bit sum takes two bytes a turn, so it is emptied after 128 turns at the latest.
part:
	VMOVI $0, V20.B16
	VMOVI $0, V21.B16
	MOVD  $4096, R2
	CMP   R2, R1
	CSEL  LT, R1, R2, R2
	SUB   R2, R1

loop:
	VLD2.P 32(R0), [V0.B16, V1.B16]
	GATHER8(0, 20)
	GATHER8(1, 21)
	SQUARE_LOW(0, 2)
	SQUARE_HIGH(0, 3)
	SQUARE_LOW(1, 4)
	SQUARE_HIGH(1, 5)
	GATHER16(2, 18)
	GATHER16(3, 19)
	GATHER16(4, 18)
	GATHER16(5, 19)
	SUBS   $32, R2
	BGT    loop

	GATHER16(20, 16)
	GATHER16(21, 17)
	CBNZ  R1, part
	VADD  V19.S4, V18.S4, V18.S4
	VADDV V16.S4, V16
	VADDV V17.S4, V17
	VADDV V18.S4, V18
	FMOVS F16, i+24(FP)
	FMOVS F17, q+28(FP)
	FMOVS F18, squares+32(FP)
	RET

#define TOTAL(v) ADDP4(v, v, v); ADDP4(v, v, v)

// func momentsVector(x []complex64) (sum complex64, energy float32)
TEXT ·momentsVector(SB), NOSPLIT, $0-36
	MOVD  x_base+0(FP), R0
	MOVD  x_len+8(FP), R1
	VMOVI $0, V16.B16
	VMOVI $0, V17.B16
	VMOVI $0, V18.B16
	VMOVI $0, V19.B16
	VMOVI $0, V20.B16
	VMOVI $0, V21.B16

loop:
	VLD2.P 32(R0), [V0.S4, V1.S4]
	VLD2.P 32(R0), [V2.S4, V3.S4]
	MLA4(0, 0, 18)
	MLA4(1, 1, 19)
	MLA4(2, 2, 20)
	MLA4(3, 3, 21)
	CADD(0, 2, 0)
	CADD(0, 16, 16)
	SUBS   $8, R1
	BGT    loop

	CADD(18, 20, 18)
	ADD4(18, 19, 18)
	TOTAL(16)
	TOTAL(17)
	TOTAL(18)
	FMOVS F16, sum_real+24(FP)
	FMOVS F17, sum_imag+28(FP)
	FMOVS F18, energy+32(FP)
	RET

// func shiftVector(dst, src []complex64, by complex64)
TEXT ·shiftVector(SB), NOSPLIT, $0-56
	MOVD  dst_base+0(FP), R0
	MOVD  src_base+24(FP), R1
	MOVD  src_len+32(FP), R2
	MOVWU by_real+48(FP), R3
	MOVWU by_imag+52(FP), R4
	ORR   R4<<32, R3
	VDUP  R3, V2.D2

loop:
	VLD1.P 32(R1), [V0.S4, V1.S4]
	ADD4(0, 2, 0)
	ADD4(1, 2, 1)
	VST1.P [V0.S4, V1.S4], 32(R0)
	SUBS   $4, R2
	BGT    loop
	RET

// func weighVector(taps Taps, dst, src []complex64)
TEXT ·weighVector(SB), NOSPLIT, $0-72
	MOVD taps_base+0(FP), R0
	MOVD taps_len+8(FP), R3
	MOVD dst_base+24(FP), R1
	MOVD src_base+48(FP), R2

loop:
	VLD1.P 32(R0), [V0.S4, V1.S4]
	VLD1.P 32(R2), [V2.S4, V3.S4]
	MUL4(0, 2, 0)
	MUL4(1, 3, 1)
	VST1.P [V0.S4, V1.S4], 32(R1)
	SUBS   $8, R3
	BGT    loop
	RET
