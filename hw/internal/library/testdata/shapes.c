/* Functions with the kinds of arguments that SoapySDR's have. Each returns their sum. */
#include <stddef.h>

double tune(size_t device, int way, size_t channel, double hertz, const int *args) { return device + way + channel + hertz + *args; }

long long write_at(size_t device, size_t stream, const int *buffers, size_t count, int *flags, long long ns, long timeout_us) {
  return ns + timeout_us + device + stream + *buffers + count + *flags;
}
