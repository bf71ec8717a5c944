/* A stand-in for librtlsdr, built against the real header, for our driver and for the real rtl_tcp. Each dongle
 * hears one carrier, twice as strong unless its gain was set by hand, and has the fault that its serial names.
 * "site" instead hears noise, and a primary at 868.1 MHz in every third slot of $STANDIN_SLOT_NS by the wall clock.
 * "fork" is an R820T under the RTL-SDR Blog's library. After its librtlsdr.c, tuning below 24 MHz enters direct sampling,
 * setting the rate or the correction tunes again, and leaving direct sampling starts the tuner anew, on automatic gain. */
#include <complex.h>
#include <math.h>
#include <rtl-sdr.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const char *const serials[] = {"good", "second", "held", "denied", "flaky", "stuck", "loose", "twin", "twin",
                                      "e4000", "fast", "blog", "site", "fork"};
static const int gains[] = {0, 144, 297, 496};
static const int e4000_gains[] = {-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420};
static const double carrier_hz = 868350000, primary_hz = 868110000, settling_s = 0.03, fast_ppm = 12.4;
enum { ERROR_ACCESS = -3, ERROR_NO_DEVICE = -4, ERROR_BUSY = -6, ERROR_PIPE = -9, ERROR_INVALID = -22 };

struct rtlsdr_dev {
  const char *serial;
  _Atomic uint32_t center, old_center, rate;
  _Atomic double retuned_s;
  _Atomic int ppm, tunes;
  atomic_bool direct, manual, has_gain, agc, reset, running, cancelled;
};

static double wall_s(void) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

static _Thread_local bool in_callback;

static bool is(const rtlsdr_dev_t *dev, const char *serial) { return strcmp(dev->serial, serial) == 0; }

uint32_t rtlsdr_get_device_count(void) { return sizeof serials / sizeof *serials; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in"; }
enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *dev) { return is(dev, "e4000") ? RTLSDR_TUNER_E4000 : RTLSDR_TUNER_R820T; }
int rtlsdr_set_testmode(rtlsdr_dev_t *dev, int on) { return 0; }
int rtlsdr_set_bias_tee(rtlsdr_dev_t *dev, int on) { return 0; }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *dev, uint32_t hertz) { return 0; }
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *dev) { return dev->rate; }
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *dev) { return dev->center; }
int rtlsdr_get_freq_correction(rtlsdr_dev_t *dev) { return dev->ppm; }
int rtlsdr_get_tuner_gain(rtlsdr_dev_t *dev) { return 0; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *dev, int manual) { dev->manual = manual; return 0; }
int rtlsdr_set_agc_mode(rtlsdr_dev_t *dev, int on) { dev->agc = on; return 0; }
int rtlsdr_reset_buffer(rtlsdr_dev_t *dev) { dev->reset = true; return 0; }

static void sample_directly_if_needed(rtlsdr_dev_t *dev) {
  const bool direct = is(dev, "fork") && dev->center < 24000000;
  if (atomic_exchange(&dev->direct, direct) && !direct) dev->manual = dev->has_gain = false;
}

int rtlsdr_set_direct_sampling(rtlsdr_dev_t *dev, int on) {
  dev->manual = dev->has_gain = false;
  sample_directly_if_needed(dev);
  return 0;
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t *dev, uint32_t rate) {
  dev->rate = rate;
  sample_directly_if_needed(dev);
  return 0;
}

int rtlsdr_set_freq_correction(rtlsdr_dev_t *dev, int ppm) {
  if (atomic_exchange(&dev->ppm, ppm) == ppm) return -2;
  sample_directly_if_needed(dev);
  return 0;
}

int rtlsdr_get_index_by_serial(const char *serial) {
  for (uint32_t i = 0; i < rtlsdr_get_device_count(); i++)
    if (strcmp(serials[i], serial) == 0) return i;
  return -3;
}

/* As in version 0.6, a Blog V4's tuner is taken to have the usual crystal of an R828D. */
int rtlsdr_get_xtal_freq(rtlsdr_dev_t *dev, uint32_t *chip, uint32_t *tuner) {
  *chip = 28800000;
  *tuner = is(dev, "blog") && !getenv("STANDIN_VERSION_2") ? 16000000 : 28800000;
  return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t *dev) {
  if (!dev->running) return -2;
  dev->cancelled = true;
  return 0;
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
  strcpy(maker, "Realtek");
  strcpy(product, strcmp(serials[index], "blog") == 0 ? "Blog V4" : "RTL2838UHIDIR");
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
  const size_t size = is(dev, "e4000") ? sizeof e4000_gains : sizeof gains;
  if (list) memcpy(list, is(dev, "e4000") ? e4000_gains : gains, size);
  return size / sizeof(int);
}

/* An R820T takes the nearest gain, and an E4000 none that is not in its table. */
int rtlsdr_set_tuner_gain(rtlsdr_dev_t *dev, int gain) {
  bool taken = !is(dev, "e4000");
  for (size_t i = 0; i < sizeof e4000_gains / sizeof(int); i++) taken |= e4000_gains[i] == gain;
  dev->has_gain |= taken;
  return taken ? 0 : ERROR_INVALID;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t *dev, uint32_t hertz) {
  if (in_callback) return ERROR_BUSY;
  dev->tunes++;
  if ((is(dev, "flaky") && dev->tunes % 2) || (is(dev, "stuck") && dev->tunes > 1)) return ERROR_PIPE;
  dev->old_center = dev->center;
  dev->retuned_s = wall_s();
  dev->center = hertz;
  sample_directly_if_needed(dev);
  return 0;
}

enum { PIECE = 256, NOISE_VALUES = 1 << 16 };

/* Fills in PIECE samples that begin at a time. */
static void hear(rtlsdr_dev_t *dev, unsigned char *bytes, double at_s, double complex *tone) {
  static _Thread_local float noise[NOISE_VALUES];
  static _Thread_local uint64_t random;
  if (random == 0)
    for (int i = 0; i < NOISE_VALUES; i++) noise[i] = 3 * sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48());
  const bool site = is(dev, "site");
  const double tuned = at_s < dev->retuned_s + settling_s ? dev->old_center : dev->center;
  const double center = is(dev, "fast") ? tuned * (1 + (fast_ppm - dev->ppm) * 1e-6) : tuned;
  const double step = ((site ? primary_hz : carrier_hz) - center) / dev->rate;
  double level = dev->manual && dev->has_gain && !dev->agc ? 32 : 64;
  if (fabs(step) >= 0.5 || (site && (int64_t)(at_s * 1e9 / atof(getenv("STANDIN_SLOT_NS"))) % 3 != 0)) level = 0;
  const double complex turn = cexp(2 * M_PI * I * step);
  for (int i = 0; i < 2 * PIECE; i += 2, *tone *= turn) {
    random = random * 6364136223846793005u + 1442695040888963407u;
    bytes[i] = 127.9 + level * creal(*tone) + site * noise[random >> 48];
    bytes[i + 1] = 127.9 + level * cimag(*tone) + site * noise[(random >> 32) % NOISE_VALUES];
  }
}

int rtlsdr_read_async(rtlsdr_dev_t *dev, rtlsdr_read_async_cb_t callback, void *context, uint32_t buffers, uint32_t length) {
  if (!dev->reset) return -1;
  if (length == 0 || length % 512) length = 262144;
  unsigned char *buffer = malloc(length);
  double complex tone = 1;
  const double start_s = wall_s();
  double elapsed_s = 0;
  int status = 0;
  dev->cancelled = false;
  dev->running = true;
  for (int block = 0; !dev->cancelled; block++) {
    if (is(dev, "loose") && block == 20) {
      status = ERROR_NO_DEVICE;
      break;
    }
    /* The samples are made close to their time, so that they follow the settings of that time. */
    for (uint32_t i = 0; i < length; i += 2 * PIECE) {
      const double from_s = elapsed_s;
      elapsed_s += (double)PIECE / dev->rate;
      const double early_s = start_s + elapsed_s - wall_s();
      if (early_s > (i + 2 * PIECE == length ? 0 : 0.005)) usleep(early_s * 1e6);
      hear(dev, buffer + i, start_s + from_s, &tone);
    }
    in_callback = true;
    callback(buffer, length, context);
    in_callback = false;
  }
  free(buffer);
  dev->running = false;
  return status;
}
