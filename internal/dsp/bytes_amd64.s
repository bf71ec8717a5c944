#include "textflag.h"

// func fromBytesVector(dst []complex64, src []byte, zero, scale float32)
TEXT ·fromBytesVector(SB), NOSPLIT, $0-56
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), CX
	MOVQ         src_base+24(FP), SI
	VBROADCASTSS zero+48(FP), Y2
	VBROADCASTSS scale+52(FP), Y3

loop:
	VPMOVZXBD (SI), Y0
	VPMOVZXBD 8(SI), Y1
	VCVTDQ2PS Y0, Y0
	VCVTDQ2PS Y1, Y1
	VSUBPS    Y2, Y0, Y0
	VSUBPS    Y2, Y1, Y1
	VMULPS    Y3, Y0, Y0
	VMULPS    Y3, Y1, Y1
	VMOVUPS   Y0, (DI)
	VMOVUPS   Y1, 32(DI)
	ADDQ      $16, SI
	ADDQ      $64, DI
	SUBQ      $8, CX
	JG        loop
	VZEROUPPER
	RET

// Adds neighbouring unsigned words of Y into double words. Y5 is zero; Y6 is lost.
#define WIDEN(Y) \
	VPUNPCKLWD Y5, Y, Y6; \
	VPUNPCKHWD Y5, Y, Y;  \
	VPADDD     Y6, Y, Y

// func byteSumsVector(src []byte) (i, q, squares uint32)
TEXT ·byteSumsVector(SB), NOSPLIT, $0-36
	MOVQ     src_base+0(FP), SI
	MOVQ     src_len+8(FP), CX
	VPXOR    Y0, Y0, Y0
	VPXOR    Y1, Y1, Y1
	VPXOR    Y2, Y2, Y2
	VPCMPEQW Y4, Y4, Y4
	VPSRLW   $8, Y4, Y4      // the low byte of each word

loop:
	VMOVDQU  (SI), Y5
	VPSRLW   $8, Y5, Y6 // Q
	VPAND    Y4, Y5, Y5 // I
	VPADDW   Y5, Y0, Y0
	VPADDW   Y6, Y1, Y1
	VPMADDWD Y5, Y5, Y5
	VPMADDWD Y6, Y6, Y6
	VPADDD   Y6, Y5, Y5
	VPADDD   Y5, Y2, Y2
	ADDQ     $32, SI
	SUBQ     $32, CX
	JG       loop

	VPXOR        Y5, Y5, Y5
	WIDEN(Y0)
	WIDEN(Y1)
	VPHADDD      Y1, Y0, Y0
	VPHADDD      Y5, Y2, Y2
	VPHADDD      Y2, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPADDD       X1, X0, X0
	VMOVSS       X0, i+24(FP)
	VEXTRACTPS   $1, X0, q+28(FP)
	VEXTRACTPS   $2, X0, squares+32(FP)
	VZEROUPPER
	RET
