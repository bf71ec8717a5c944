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
