// A stand-in for libbladeRF and one bladeRF 2.0, for Debian's real SoapySDR module. Both directions share one
// sample clock, from 520,834 S/s up, which the timestamps count. After libbladeRF's sync.c, the end of a burst
// fills its buffer with zeros, and a burst that begins before the end of those is refused. The FPGA sends at once
// what is stamped in the past.
//
// $STANDIN_STALL, like "before 3 2000", stalls the host in every second burst: just before or after its buffer of that
// number is submitted, until so many microseconds after that buffer's time.
#include <libbladeRF.h>

#include <algorithm>
#include <atomic>
#include <cstring>

#include "airing.hpp"

struct bladerf {
  Antenna antenna;
  std::atomic<double> rate{30.72e6}, centers[2];
  std::atomic<long long> zero{unixNs()};  // when the counters were reset
  uint32_t gpio = 0;
  unsigned bufferSamples[2] = {}, buffers = 0;
  // Sending: the stamp of the next sample, the buffer that is being filled, and when the last one will have aired.
  bool inBurst = false;
  uint64_t stamp = 0;
  std::vector<Sample> filling;
  long long free = 0;
  uint64_t nextReceived = 0;
  // So many bursts have begun, and so many buffers of the latest are submitted.
  int bursts = 0, submitted = 0;

  uint64_t ticks() const { return (unixNs() - zero) * 1e-9 * rate; }
  long long time(uint64_t tick) const { return zero + spanNs(tick, rate); }

  void stall(const char *when, long long due) const {
    char chosen[8];
    int buffer, microseconds;
    const char *order = getenv("STANDIN_STALL");
    if (!order || sscanf(order, "%7s %d %d", chosen, &buffer, &microseconds) != 3) return;
    if (bursts % 2 == 0 && buffer == submitted && strcmp(chosen, when) == 0) sleepUntil(due + 1000LL * microseconds);
  }

  void submit() {
    const long long due = std::max(time(stamp - filling.size()), free);
    stall("before", due);
    const long long start = std::max(due, unixNs());
    free = start + spanNs(filling.size(), rate);
    antenna.put(start, rate, std::move(filling));
    filling.clear();
    stall("after", due);
    submitted++;
  }
};

namespace {

const bladerf_range rates{520834, 61440000, 2, 1}, filters{200000, 56000000, 1, 1}, frequencies{47000000, 6000000000, 2, 1};
const bladerf_range receiveGains{-15, 60, 1, 1}, sendGains{-23750, 66000, 250, 0.001f};

// Each message of 2,048 bytes begins with a header of 16.
unsigned payloadOf(unsigned samples) { return samples / 512 * 508; }

}  // namespace

int bladerf_get_device_list(bladerf_devinfo **list) {
  static bladerf_devinfo info{BLADERF_BACKEND_LIBUSB, "f12ce1037830a1b27f3ceeba1f521413", 2, 3, 0, "Nuand", "bladeRF 2.0"};
  *list = &info;
  return 1;
}

void bladerf_free_device_list(bladerf_devinfo *) {}
int bladerf_open_with_devinfo(bladerf **dev, bladerf_devinfo *) { return *dev = new bladerf, 0; }
void bladerf_close(bladerf *dev) { dev->antenna.cut(), delete dev; }
const char *bladerf_get_board_name(bladerf *) { return "bladerf2"; }
size_t bladerf_get_channel_count(bladerf *, bladerf_direction) { return 2; }
int bladerf_get_serial_struct(bladerf *, bladerf_serial *serial) { return strcpy(serial->serial, "f12ce1037830a1b27f3ceeba1f521413"), 0; }
int bladerf_get_sample_rate_range(bladerf *, bladerf_channel, const bladerf_range **range) { return *range = &rates, 0; }
int bladerf_get_bandwidth_range(bladerf *, bladerf_channel, const bladerf_range **range) { return *range = &filters, 0; }
int bladerf_get_frequency_range(bladerf *, bladerf_channel, const bladerf_range **range) { return *range = &frequencies, 0; }
int bladerf_get_bandwidth(bladerf *, bladerf_channel, bladerf_bandwidth *hertz) { return *hertz = 200000, 0; }
int bladerf_get_loopback_modes(bladerf *, const bladerf_loopback_modes **) { return 0; }
int bladerf_set_lpf_mode(bladerf *, bladerf_channel, bladerf_lpf_mode) { return BLADERF_ERR_UNSUPPORTED; }
int bladerf_set_gain_mode(bladerf *, bladerf_channel, bladerf_gain_mode) { return 0; }
int bladerf_get_gain_mode(bladerf *, bladerf_channel, bladerf_gain_mode *mode) { return *mode = BLADERF_GAIN_MGC, 0; }
int bladerf_get_timestamp(bladerf *dev, bladerf_direction, bladerf_timestamp *ticks) { return *ticks = dev->ticks(), 0; }
int bladerf_config_gpio_read(bladerf *dev, uint32_t *value) { return *value = dev->gpio, 0; }

int bladerf_config_gpio_write(bladerf *dev, uint32_t value) {
  if (value & ~dev->gpio & BLADERF_GPIO_TIMESTAMP) dev->zero = unixNs();
  dev->gpio = value;
  return 0;
}

int bladerf_get_gain_range(bladerf *, bladerf_channel channel, const bladerf_range **range) {
  *range = BLADERF_CHANNEL_IS_TX(channel) ? &sendGains : &receiveGains;
  return 0;
}

int bladerf_set_gain(bladerf *dev, bladerf_channel channel, bladerf_gain gain) {
  if (BLADERF_CHANNEL_IS_TX(channel)) dev->antenna.gain = gain;
  return 0;
}

int bladerf_set_bandwidth(bladerf *dev, bladerf_channel channel, bladerf_bandwidth hertz, bladerf_bandwidth *) {
  if (BLADERF_CHANNEL_IS_TX(channel)) dev->antenna.filter = hertz;
  return 0;
}

int bladerf_set_rational_sample_rate(bladerf *dev, bladerf_channel, bladerf_rational_rate *rate, bladerf_rational_rate *) {
  if (int64_t(rate->integer) < rates.min || int64_t(rate->integer) > rates.max) return BLADERF_ERR_RANGE;
  dev->rate = rate->integer;
  return 0;
}

int bladerf_get_rational_sample_rate(bladerf *dev, bladerf_channel, bladerf_rational_rate *rate) {
  *rate = {uint64_t(dev->rate), 0, 1};
  return 0;
}

int bladerf_set_frequency(bladerf *dev, bladerf_channel channel, bladerf_frequency hertz) {
  if (int64_t(hertz) < frequencies.min || int64_t(hertz) > frequencies.max) return BLADERF_ERR_RANGE;
  dev->centers[BLADERF_CHANNEL_IS_TX(channel)] = hertz;
  if (BLADERF_CHANNEL_IS_TX(channel)) dev->antenna.tune(hertz);
  return 0;
}

int bladerf_get_frequency(bladerf *dev, bladerf_channel channel, bladerf_frequency *hertz) {
  *hertz = dev->centers[BLADERF_CHANNEL_IS_TX(channel)];
  return 0;
}

int bladerf_sync_config(bladerf *dev, bladerf_channel_layout layout, bladerf_format, unsigned buffers, unsigned samples, unsigned, unsigned) {
  if (samples % 1024 != 0) return BLADERF_ERR_INVAL;
  dev->bufferSamples[layout == BLADERF_TX_X1] = payloadOf(samples);
  if (layout == BLADERF_TX_X1) dev->inBurst = false, dev->stamp = 0, dev->filling.clear();
  else dev->buffers = buffers, dev->nextReceived = 0;
  return 0;
}

int bladerf_enable_module(bladerf *dev, bladerf_channel channel, bool on) {
  if (BLADERF_CHANNEL_IS_TX(channel) && !on) dev->antenna.cut(), dev->free = 0;
  return 0;
}

int bladerf_sync_tx(bladerf *dev, const void *samples, unsigned count, bladerf_metadata *meta, unsigned) {
  if (bool(meta->flags & BLADERF_META_FLAG_TX_BURST_START) == dev->inBurst) return BLADERF_ERR_INVAL;
  if (!dev->inBurst) {
    if (meta->timestamp < dev->stamp && !(meta->flags & BLADERF_META_FLAG_TX_NOW)) return BLADERF_ERR_TIME_PAST;
    dev->stamp = meta->timestamp;
    dev->bursts++, dev->submitted = 0;
  }
  dev->inBurst = !(meta->flags & BLADERF_META_FLAG_TX_BURST_END);
  const int16_t *values = static_cast<const int16_t *>(samples);
  for (unsigned i = 0; i < count || (!dev->inBurst && !dev->filling.empty()); i++) {
    dev->filling.push_back(i < count ? Sample(values[2 * i], values[2 * i + 1]) / 2048.f : Sample());
    dev->stamp++;
    if (dev->filling.size() == dev->bufferSamples[1]) dev->submit();
  }
  meta->status = 0;
  return 0;
}

// Samples can be read once their buffer is full. A reader that falls behind by all the buffers loses them.
int bladerf_sync_rx(bladerf *dev, void *samples, unsigned count, bladerf_metadata *meta, unsigned) {
  const uint64_t buffer = dev->bufferSamples[0], now = dev->ticks(), held = buffer * dev->buffers;
  if (dev->nextReceived == 0 || now > dev->nextReceived + held || dev->nextReceived > now + held) dev->nextReceived = now / buffer * buffer;
  std::vector<Sample> heard(count);
  carrier(heard.data(), count, dev->nextReceived, dev->rate, dev->centers[0]);
  int16_t *values = static_cast<int16_t *>(samples);
  for (unsigned i = 0; i < count; i++) values[2 * i] = 2048 * heard[i].real(), values[2 * i + 1] = 2048 * heard[i].imag();
  meta->timestamp = dev->nextReceived, meta->actual_count = count, meta->status = 0;
  dev->nextReceived += count;
  sleepUntil(dev->time((dev->nextReceived + buffer - 1) / buffer * buffer));
  return 0;
}
