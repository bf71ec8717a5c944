// NEON instructions that Go's assembler lacks, by their encodings in Arm's architecture manual. Operands are the
// numbers of vector registers, with the result last.
#define ENCODE(base, n, m, d) WORD $(base | (m)<<16 | (n)<<5 | (d))

// On four floats: d = n + m, n − m and n·m; d += n·m and d −= n·m; and the sums of neighbours in n and then in m.
#define ADD4(n, m, d) ENCODE(0x4E20D400, n, m, d)
#define SUB4(n, m, d) ENCODE(0x4EA0D400, n, m, d)
#define MUL4(n, m, d) ENCODE(0x6E20DC00, n, m, d)
#define MLA4(n, m, d) ENCODE(0x4E20CC00, n, m, d)
#define MLS4(n, m, d) ENCODE(0x4EA0CC00, n, m, d)
#define ADDP4(n, m, d) ENCODE(0x6E20D400, n, m, d)

// d = n.
#define COPY(n, d) ENCODE(0x4EA01C00, n, n, d)

// UCVTF: four unsigned integers become floats.
#define TO_FLOATS(n, d) ENCODE(0x6E21D800, n, 0, d)

// UMULL and UMULL2: the squares of the low or the high eight bytes, in 16 bits each.
#define SQUARE_LOW(n, d) ENCODE(0x2E20C000, n, n, d)
#define SQUARE_HIGH(n, d) ENCODE(0x6E20C000, n, n, d)

// UADALP: neighbouring bytes are added into d's 16-bit sums, or neighbouring 16-bit values into its 32-bit sums.
#define GATHER8(n, d) ENCODE(0x6E206800, n, 0, d)
#define GATHER16(n, d) ENCODE(0x6E606800, n, 0, d)

// On four complex numbers, whose real parts are in a register and whose imaginary parts are in the next. The result
// of a product is none of its operands.
#define CADD(a, b, d) ADD4(a, b, d); ADD4(a+1, b+1, d+1)
#define CSUB(a, b, d) SUB4(a, b, d); SUB4(a+1, b+1, d+1)
#define CMUL(a, w, d) MUL4(a, w, d); MLS4(a+1, w+1, d); MUL4(a, w+1, d+1); MLA4(a+1, w, d+1)

// d = a − j·b and a + j·b.
#define CSUBJ(a, b, d) ADD4(a, b+1, d); SUB4(a+1, b, d+1)
#define CADDJ(a, b, d) SUB4(a, b+1, d); ADD4(a+1, b, d+1)

// With a real factor in register s: d = a·s, d += a·s and d −= a·s.
#define CSCALE(a, s, d) MUL4(a, s, d); MUL4(a+1, s, d+1)
#define CMLA(a, s, d) MLA4(a, s, d); MLA4(a+1, s, d+1)
#define CMLS(a, s, d) MLS4(a, s, d); MLS4(a+1, s, d+1)
#define CCOPY(a, d) COPY(a, d); COPY(a+1, d+1)
