// A stand-in for libairspy and one Airspy R2, for Debian's real SoapySDR module. After libairspy's airspy.c, a thread
// hands over 65,536 samples at a time, and tuning succeeds whether or not the tuner can follow. One that cannot stays
// where it was.
#include <libairspy/airspy.h>

#include <atomic>

#include "airing.hpp"

struct airspy_device {
  std::atomic<double> rate{10e6}, center{100e6};
  std::atomic<bool> streaming{false};
  std::thread usb;
};

int airspy_open(airspy_device **dev) { return *dev = new airspy_device, AIRSPY_SUCCESS; }
int airspy_open_sn(airspy_device **dev, uint64_t) { return airspy_open(dev); }
int airspy_close(airspy_device *dev) { return airspy_stop_rx(dev), delete dev, AIRSPY_SUCCESS; }
int airspy_is_streaming(airspy_device *dev) { return dev->streaming; }
int airspy_set_samplerate(airspy_device *dev, uint32_t hertz) { return dev->rate = hertz, AIRSPY_SUCCESS; }
int airspy_set_sample_type(airspy_device *, airspy_sample_type) { return AIRSPY_SUCCESS; }
int airspy_set_lna_agc(airspy_device *, uint8_t) { return AIRSPY_SUCCESS; }
int airspy_set_mixer_agc(airspy_device *, uint8_t) { return AIRSPY_SUCCESS; }
int airspy_set_lna_gain(airspy_device *, uint8_t) { return AIRSPY_SUCCESS; }
int airspy_set_mixer_gain(airspy_device *, uint8_t) { return AIRSPY_SUCCESS; }
int airspy_set_vga_gain(airspy_device *, uint8_t) { return AIRSPY_SUCCESS; }

int airspy_list_devices(uint64_t *serials, int count) {
  if (serials && count > 0) serials[0] = 0x644064dc2f8b3acd;
  return 1;
}

int airspy_get_samplerates(airspy_device *, uint32_t *rates, const uint32_t count) {
  if (count == 0) return *rates = 2, AIRSPY_SUCCESS;
  rates[0] = 10000000, rates[1] = 2500000;
  return AIRSPY_SUCCESS;
}

int airspy_set_freq(airspy_device *dev, const uint32_t hertz) {
  if (hertz >= 24000000 && hertz <= 1800000000) dev->center = hertz;
  return AIRSPY_SUCCESS;
}

int airspy_start_rx(airspy_device *dev, airspy_sample_block_cb_fn take, void *context) {
  dev->streaming = true;
  dev->usb = std::thread([=] {
    std::vector<Sample> samples(65536);
    for (long long start = unixNs(), first = 0; dev->streaming; first += samples.size()) {
      carrier(samples.data(), samples.size(), first, dev->rate, dev->center);
      sleepUntil(start + spanNs(first + samples.size(), dev->rate));
      airspy_transfer transfer{dev, context, samples.data(), int(samples.size()), 0, AIRSPY_SAMPLE_FLOAT32_IQ};
      if (take(&transfer) != 0) dev->streaming = false;
    }
  });
  return AIRSPY_SUCCESS;
}

int airspy_stop_rx(airspy_device *dev) {
  dev->streaming = false;
  if (dev->usb.joinable()) dev->usb.join();
  return AIRSPY_SUCCESS;
}
