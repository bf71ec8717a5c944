/* A stand-in for librtlsdr, built against the real header. Each dongle hears one carrier, and has the
 * fault that its serial names. */
#include <math.h>
#include <rtl-sdr.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const char *const serials[] = {"good", "second", "held", "denied", "flaky", "stuck", "loose", "twin", "twin"};
static const int gains[] = {0, 144, 297, 496};
static const double carrier_hz = 868350000, settling_s = 0.05;
enum { ERROR_ACCESS = -3, ERROR_NO_DEVICE = -4, ERROR_BUSY = -6, ERROR_PIPE = -9 };

struct rtlsdr_dev {
  const char *serial;
  _Atomic uint32_t center;
  uint32_t rate;
  int ppm, tunes;
  bool manual, agc, reset;
  atomic_bool running, cancelled;
};

static _Thread_local bool in_callback;

static bool is(const rtlsdr_dev_t *dev, const char *serial) { return strcmp(dev->serial, serial) == 0; }

uint32_t rtlsdr_get_device_count(void) { return sizeof serials / sizeof *serials; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in"; }
enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *dev) { return RTLSDR_TUNER_R820T; }
int rtlsdr_set_sample_rate(rtlsdr_dev_t *dev, uint32_t rate) { return dev->rate = rate, 0; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *dev, int manual) { return dev->manual = manual, 0; }
int rtlsdr_set_agc_mode(rtlsdr_dev_t *dev, int on) { return dev->agc = on, 0; }
int rtlsdr_reset_buffer(rtlsdr_dev_t *dev) { return dev->reset = true, 0; }
int rtlsdr_set_freq_correction(rtlsdr_dev_t *dev, int ppm) { return ppm == dev->ppm ? -2 : (dev->ppm = ppm, 0); }

int rtlsdr_cancel_async(rtlsdr_dev_t *dev) {
  if (!dev->running) return -2;
  dev->cancelled = true;
  return 0;
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
  strcpy(serial, serials[index]);
  return 0;
}

int rtlsdr_open(rtlsdr_dev_t **dev, uint32_t index) {
  if (strcmp(serials[index], "held") == 0) return ERROR_BUSY;
  if (strcmp(serials[index], "denied") == 0) return ERROR_ACCESS;
  *dev = calloc(1, sizeof **dev);
  (*dev)->serial = serials[index];
  (*dev)->agc = true;
  return 0;
}

int rtlsdr_close(rtlsdr_dev_t *dev) {
  if (dev->running) abort();
  free(dev);
  return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *dev, int *list) {
  if (list) memcpy(list, gains, sizeof gains);
  return sizeof gains / sizeof *gains;
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *dev, int gain) {
  for (size_t i = 0; i < sizeof gains / sizeof *gains; i++)
    if (gains[i] == gain) return 0;
  return -1;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t *dev, uint32_t hertz) {
  if (in_callback) return ERROR_BUSY;
  dev->tunes++;
  if ((is(dev, "flaky") && dev->tunes % 2) || (is(dev, "stuck") && dev->tunes > 1)) return ERROR_PIPE;
  dev->center = hertz;
  return 0;
}

int rtlsdr_read_async(rtlsdr_dev_t *dev, rtlsdr_read_async_cb_t callback, void *context, uint32_t buffers, uint32_t length) {
  if (!dev->reset || !dev->manual || dev->agc) return -1;
  if (length == 0 || length % 512) length = 262144;
  unsigned char *buffer = malloc(length);
  struct timespec due;
  clock_gettime(CLOCK_MONOTONIC, &due);
  double phase = 0, stale_s = 0, block_s = length / 2.0 / dev->rate;
  uint32_t center = dev->center;
  int status = 0;
  dev->running = true;
  for (int block = 0; !dev->cancelled; block++) {
    if (is(dev, "loose") && block == 20) {
      status = ERROR_NO_DEVICE;
      break;
    }
    if (center != dev->center && (stale_s += block_s) > settling_s) center = dev->center, stale_s = 0;
    double step = (carrier_hz - center) / dev->rate, level = fabs(step) < 0.5 ? 32 : 0;
    for (uint32_t i = 0; i < length; i += 2) {
      phase = fmod(phase + 2 * M_PI * step, 2 * M_PI);
      buffer[i] = lround(127.4 + level * cos(phase));
      buffer[i + 1] = lround(127.4 + level * sin(phase));
    }
    due.tv_nsec += block_s * 1e9;
    due.tv_sec += due.tv_nsec / 1000000000;
    due.tv_nsec %= 1000000000;
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL)) continue;
    in_callback = true;
    callback(buffer, length, context);
    in_callback = false;
  }
  free(buffer);
  dev->running = false;
  return status;
}
