// A stand-in for libhackrf and one HackRF, for Debian's real SoapySDR module. After libhackrf's hackrf.c, it keeps
// four transfers of 262,144 bytes in flight, and asks its callback to refill each one as it completes. A transfer
// completes when its last bytes are in the firmware's two buffers of 32 KiB. Stopping cancels those in flight.
#include <libhackrf/hackrf.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <cstring>

#include "airing.hpp"

struct hackrf_device {
  Antenna antenna;
  std::atomic<double> rate{10e6}, center{0};
  double amplifier = 0, vga = 0;
  std::atomic<bool> streaming{false};
  std::thread usb;
};

namespace {

constexpr int transferCount = 4, transferBytes = 262144, transferSamples = transferBytes / 2, firmwareSamples = 32768;
char serial[] = "0000000000000000a06063c8234e925f";

void send(hackrf_device *dev, hackrf_sample_block_cb_fn fill, void *context) {
  // Where it may, this thread goes before the tests that run beside it, as a device would not wait for them.
  const sched_param first{1};
  pthread_setschedparam(pthread_self(), SCHED_FIFO, &first);
  std::vector<uint8_t> bytes(transferBytes), zeros(transferBytes);
  const long long period = spanNs(transferSamples, dev->rate);
  for (long long airs = unixNs(), number = 0; dev->streaming; airs += period, number++) {
    if (number >= transferCount) sleepUntil(airs - (transferCount - 1) * period - spanNs(firmwareSamples, dev->rate));
    hackrf_transfer transfer{dev, bytes.data(), transferBytes, transferBytes, nullptr, context};
    if (!dev->streaming || fill(&transfer) != 0) break;
    // If the host fell behind by the whole queue, the device has waited.
    airs = std::max(airs, unixNs());
    if (bytes == zeros) continue;
    std::vector<Sample> samples(transferSamples);
    for (int i = 0; i < transferSamples; i++) samples[i] = Sample(int8_t(bytes[2 * i]), int8_t(bytes[2 * i + 1])) / 128.f;
    dev->antenna.put(airs, dev->rate, std::move(samples));
  }
}

void receive(hackrf_device *dev, hackrf_sample_block_cb_fn take, void *context) {
  std::vector<uint8_t> bytes(transferBytes);
  std::vector<Sample> samples(transferSamples);
  for (long long start = unixNs(), first = 0; dev->streaming; first += transferSamples) {
    carrier(samples.data(), transferSamples, first, dev->rate, dev->center);
    for (int i = 0; i < transferBytes; i++) bytes[i] = int(128.5f + 127 * (i % 2 ? samples[i / 2].imag() : samples[i / 2].real())) - 128;
    sleepUntil(start + spanNs(first + transferSamples, dev->rate));
    hackrf_transfer transfer{dev, bytes.data(), transferBytes, transferBytes, context, nullptr};
    take(&transfer);
  }
}

int begin(hackrf_device *dev, decltype(send) run, hackrf_sample_block_cb_fn callback, void *context) {
  dev->streaming = true;
  dev->usb = std::thread(run, dev, callback, context);
  return HACKRF_SUCCESS;
}

int stop(hackrf_device *dev) {
  dev->streaming = false;
  dev->antenna.cut();
  if (dev->usb.joinable()) dev->usb.join();
  dev->antenna.cut();
  return HACKRF_SUCCESS;
}

}  // namespace

int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }

hackrf_device_list_t *hackrf_device_list() {
  static char *serials[] = {serial};
  static hackrf_usb_board_id boards[] = {USB_BOARD_ID_HACKRF_ONE};
  static int indexes[] = {0};
  static hackrf_device_list_t list{serials, boards, indexes, 1, nullptr, 1};
  return &list;
}

void hackrf_device_list_free(hackrf_device_list_t *) {}
int hackrf_device_list_open(hackrf_device_list_t *, int, hackrf_device **dev) { return hackrf_open_by_serial(serial, dev); }
int hackrf_open_by_serial(const char *, hackrf_device **dev) { return *dev = new hackrf_device, HACKRF_SUCCESS; }
int hackrf_close(hackrf_device *dev) { return stop(dev), delete dev, HACKRF_SUCCESS; }
int hackrf_board_id_read(hackrf_device *, uint8_t *id) { return *id = 2, HACKRF_SUCCESS; }
int hackrf_version_string_read(hackrf_device *, char *text, uint8_t) { return strcpy(text, "2022.09.1"), HACKRF_SUCCESS; }
int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) { return *value = 0x51, HACKRF_SUCCESS; }

int hackrf_board_partid_serialno_read(hackrf_device *, read_partid_serialno_t *ids) {
  *ids = {{0xa000cb3c, 0x00574f5f}, {0, 0, 0xa06063c8, 0x234e925f}};
  return HACKRF_SUCCESS;
}

// The library takes any rate. The crystal is 20 ppm fast if $STANDIN_FAST is set.
static double crystal() { return getenv("STANDIN_FAST") ? 1 + 20e-6 : 1; }
int hackrf_set_sample_rate(hackrf_device *dev, double hertz) { return dev->rate = hertz * crystal(), HACKRF_SUCCESS; }
int hackrf_set_freq(hackrf_device *dev, uint64_t hertz) { return dev->antenna.tune(dev->center = hertz * crystal()), HACKRF_SUCCESS; }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *dev, uint32_t hertz) { return dev->antenna.filter = hertz, HACKRF_SUCCESS; }
int hackrf_set_antenna_enable(hackrf_device *, uint8_t) { return HACKRF_SUCCESS; }
int hackrf_set_lna_gain(hackrf_device *, uint32_t gain) { return gain > 40 ? HACKRF_ERROR_INVALID_PARAM : HACKRF_SUCCESS; }
int hackrf_set_vga_gain(hackrf_device *, uint32_t gain) { return gain > 62 ? HACKRF_ERROR_INVALID_PARAM : HACKRF_SUCCESS; }

int hackrf_set_amp_enable(hackrf_device *dev, uint8_t on) {
  dev->amplifier = on ? 14 : 0;
  dev->antenna.gain = dev->amplifier + dev->vga;
  return HACKRF_SUCCESS;
}

int hackrf_set_txvga_gain(hackrf_device *dev, uint32_t gain) {
  if (gain > 47) return HACKRF_ERROR_INVALID_PARAM;
  dev->vga = gain;
  dev->antenna.gain = dev->amplifier + dev->vga;
  return HACKRF_SUCCESS;
}

int hackrf_start_tx(hackrf_device *dev, hackrf_sample_block_cb_fn fill, void *context) { return begin(dev, send, fill, context); }
int hackrf_start_rx(hackrf_device *dev, hackrf_sample_block_cb_fn take, void *context) { return begin(dev, receive, take, context); }
int hackrf_stop_tx(hackrf_device *dev) { return stop(dev); }
int hackrf_stop_rx(hackrf_device *dev) { return stop(dev); }
int hackrf_is_streaming(hackrf_device *dev) { return dev->streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }
