#include "textflag.h"

// OUT = combine(A, B), where Y13 is the table and Y14 has 15 in each lane. An index's high byte is zero and so
// looks up the table's first entry, which cancels in the difference. Y5 to Y7 are lost.
#define COMBINE(A, B, OUT) \
	VPMINSW  A, B, Y5;    \
	VPMAXSW  A, B, Y6;    \
	VPADDW   A, B, Y7;    \
	VPSUBW   Y5, Y6, Y6;  \
	VPSRLW   $2, Y7, Y7;  \
	VPSRLW   $2, Y6, Y6;  \
	VPMINSW  Y14, Y7, Y7; \
	VPMINSW  Y14, Y6, Y6; \
	VPSHUFB  Y7, Y13, Y7; \
	VPSHUFB  Y6, Y13, Y6; \
	VPADDW   Y7, Y5, Y5;  \
	VPSUBUSW Y6, Y5, OUT

// The vectors go from the last to the first, so that the first one's second copy overwrites what the last one
// has spilt there.
//
// func updateChecksAVX2(beliefs, messages []int16, edges []Edge, z int, softening *[32]uint8) (unmet uint32)
TEXT ·updateChecksAVX2(SB), 0, $768-92
	MOVQ     beliefs_base+0(FP), SI
	MOVQ     messages_base+24(FP), DI
	MOVQ     messages_len+32(FP), AX
	MOVQ     edges_base+48(FP), R8
	MOVQ     edges_len+56(FP), R9
	MOVQ     z+72(FP), R10
	MOVQ     softening+80(FP), BX
	VMOVDQU  (BX), Y13
	VPCMPEQW Y14, Y14, Y14
	VPSRLW   $15, Y14, Y15       // 1
	VPSRLW   $12, Y14, Y14       // 15
	VPSLLW   $9, Y15, Y12        // surestMessage
	LEAQ     (DI)(AX*2), DI      // the end of the messages
	SHLQ     $3, R9              // the edges, in bytes
	LEAQ     -1(R10), R11
	ANDQ     $-16, R11           // the vector's first check

	// R12 has the bits of a byte mask that belong to real checks.
	MOVQ R10, CX
	SUBQ R11, CX
	ADDQ CX, CX
	MOVQ $1, R12
	SHLQ CX, R12
	DECQ R12
	ANDL $0xaaaaaaaa, R12
	XORL R13, R13

vector:
	LEAQ    (R9*4), AX
	SUBQ    AX, DI
	LEAQ    (SI)(R11*2), BX
	LEAQ    (BX)(R10*2), DX
	VPXOR   Y0, Y0, Y0           // the parity
	VPXOR   Y1, Y1, Y1           // the sign
	VMOVDQA Y12, Y2              // the least
	VMOVDQA Y12, Y3              // the others
	XORQ    CX, CX

gather:
	MOVL    (R8)(CX*1), AX
	VMOVDQU (BX)(AX*2), Y4
	VPXOR   Y4, Y0, Y0
	VPSUBW  (DI)(CX*4), Y4, Y4
	VMOVDQU Y4, (SP)(CX*4)
	VPXOR   Y4, Y1, Y1
	VPABSW  Y4, Y4
	VPMAXSW Y4, Y2, Y8
	VPMINSW Y4, Y2, Y2
	COMBINE(Y3, Y8, Y3)
	ADDQ    $8, CX
	CMPQ    CX, R9
	JL      gather

	VPMOVMSKB Y0, AX
	ANDL      R12, AX
	ORL       AX, R13
	MOVL      $0xaaaaaaaa, R12
	COMBINE(Y3, Y2, Y9)
	XORQ      CX, CX

scatter:
	VMOVDQU   (SP)(CX*4), Y4
	VPABSW    Y4, Y5
	VPCMPEQW  Y5, Y2, Y5
	VPBLENDVB Y5, Y3, Y9, Y5
	VPXOR     Y4, Y1, Y6
	VPOR      Y15, Y6, Y6
	VPSIGNW   Y6, Y5, Y5
	VMOVDQU   Y5, (DI)(CX*4)
	VPADDW    Y5, Y4, Y4
	MOVL      4(R8)(CX*1), AX
	VMOVDQU   Y4, (BX)(AX*2)
	VMOVDQU   Y4, (DX)(AX*2)
	ADDQ      $8, CX
	CMPQ      CX, R9
	JL        scatter

	SUBQ $16, R11
	JGE  vector
	MOVL R13, unmet+88(FP)
	VZEROUPPER
	RET
