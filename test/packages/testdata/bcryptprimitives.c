// Go's runtime needs this function of Windows 10, which Wine 8 lacks. RtlGenRandom is the older way to the same bytes.
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return RtlGenRandom(data, (ULONG)size); }
