// A SoapySDR module with the habits of two whose libraries are too large to stand in for. It opens no socket.
//
// driver=uhd is a USRP N210, after SoapyUHDDevice.cpp. Its rates are 100 MHz / n. A write never says that it is
// late: a late burst is dropped, and each of its packets is reported by readStreamStatus. Being listed stands for
// a search of the network, and makes the file $STANDIN_SEARCHED.
//
// With type=b200 it is a B200, after b200_io_impl.cpp: it lists 16 MHz / n, and moves its master clock to any other rate.
// Both receive on the port RX2 unless they are told otherwise, and the antenna is on the one that port=NAME names.
//
// driver=lime is a LimeSDR, after SoapyLMS7 and LimeSuite's Streamer.cpp and fifo.h. Its time is the stamp of the
// last packet that it received, over the receiving rate, so it stands still without a receiving stream. It reports
// an underflow whenever it has been idle for 100 ms.
//
// late=N holds up every N-th burst on its way, and broken=N breaks every N-th off. pace=X multiplies the clock's rate.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <fstream>
#include <stdexcept>

#include "airing.hpp"

namespace {

class Timed : public SoapySDR::Device {
 public:
  explicit Timed(const SoapySDR::Kwargs &args)
      : lime(args.at("driver") == "lime"), b200(args.count("type") && args.at("type") == "b200"),
        connected(args.count("port") ? args.at("port") : ""), lateEvery(number(args, "late", 0)), brokenEvery(number(args, "broken", 0)), pace(number(args, "pace", 1)) {}

  size_t getNumChannels(int) const override { return 1; }
  bool getFullDuplex(int, size_t) const override { return true; }
  bool hasHardwareTime(const std::string &what) const override { return what.empty(); }
  size_t getStreamMTU(SoapySDR::Stream *) const override { return packet; }
  double getSampleRate(int way, size_t) const override { return rate[way]; }
  double getFrequency(int way, size_t) const override { return center[way]; }
  SoapySDR::Range getGainRange(int, size_t) const override { return lime ? SoapySDR::Range(-12, 64) : SoapySDR::Range(0, 31.5, 0.5); }
  SoapySDR::RangeList getBandwidthRange(int, size_t) const override { return {lime ? SoapySDR::Range(5e6, 130e6) : SoapySDR::Range(40e6, 40e6)}; }

  double getMasterClockRate() const override { return b200 ? 16e6 : 100e6; }
  std::string getAntenna(int way, size_t) const override { return lime ? "" : port[way]; }
  void setAntenna(int way, size_t, const std::string &name) override { port[way] = name; }

  std::vector<std::string> listAntennas(int way, size_t) const override {
    if (lime) return {};
    return way == SOAPY_SDR_RX ? std::vector<std::string>{"TX/RX", "RX2"} : std::vector<std::string>{"TX/RX"};
  }

  void setGain(int way, size_t, double gain) override {
    if (way == SOAPY_SDR_TX) antenna.gain = gain;
  }

  void setBandwidth(int way, size_t, double hertz) override {
    if (way == SOAPY_SDR_TX) antenna.filter = hertz;
  }

  void setFrequency(int way, size_t, double hertz, const SoapySDR::Kwargs &) override {
    center[way] = hertz;
    if (way == SOAPY_SDR_TX) antenna.tune(hertz);
  }

  SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
    if (lime) return {SoapySDR::Range(100e3, 61.44e6)};
    SoapySDR::RangeList rates;
    for (int n = 512; n >= (b200 ? 1 : 4); n -= n > 256 ? 4 : n > 128 ? 2 : 1) rates.emplace_back(getMasterClockRate() / n, getMasterClockRate() / n);
    return rates;
  }

  void setSampleRate(int way, size_t, double hertz) override {
    const SoapySDR::RangeList rates = getSampleRateRange(way, 0);
    const auto nearer = [hertz](auto a, auto b) { return std::abs(a.minimum() - hertz) < std::abs(b.minimum() - hertz); };
    const SoapySDR::Range nearest = *std::min_element(rates.begin(), rates.end(), nearer);
    rate[way] = b200 ? hertz : std::clamp(hertz, nearest.minimum(), nearest.maximum());
  }

  long long getHardwareTime(const std::string &) const override {
    if (!lime) return pace * (unixNs() - poweredUp);
    if (rate[SOAPY_SDR_RX] == 0) throw std::runtime_error("sample rate unset");
    const long long whole = (unixNs() - poweredUp - usbNs) * 1e-9 * rate[SOAPY_SDR_RX] / packet;
    return open[SOAPY_SDR_RX] ? spanNs((whole - 1) * packet, rate[SOAPY_SDR_RX]) : 0;
  }

  SoapySDR::Stream *setupStream(int way, const std::string &, const std::vector<size_t> &, const SoapySDR::Kwargs &args) override {
    if (open[way].exchange(true)) throw std::runtime_error("the channel is in use");
    if (way == SOAPY_SDR_RX) packetsAtOnce = number(args, "packets", 1), nextReceived = 0;
    return reinterpret_cast<SoapySDR::Stream *>(&open[way]);
  }

  void closeStream(SoapySDR::Stream *stream) override {
    *reinterpret_cast<std::atomic<bool> *>(stream) = false;
    if (!open[SOAPY_SDR_TX]) antenna.cut();
  }

  // A reader that falls behind by a fifth of a second is told of an overflow, and goes on from the present.
  int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags, long long &ns, long) override {
    const double hertz = rate[SOAPY_SDR_RX];
    const long long now = (unixNs() - poweredUp) * 1e-9 * hertz;
    const bool first = nextReceived == 0, overflow = now - nextReceived > hertz / 5;
    if (first || overflow) nextReceived = now;
    if (overflow && !first) return SOAPY_SDR_OVERFLOW;
    count = std::min(count, packetsAtOnce * packet);
    carrier(static_cast<Sample *>(buffers[0]), count, nextReceived, hertz, connected.empty() || connected == port[SOAPY_SDR_RX] ? center[SOAPY_SDR_RX].load() : 0);
    flags = SOAPY_SDR_HAS_TIME, ns = spanNs(nextReceived, hertz);
    nextReceived += count;
    sleepUntil(poweredUp + spanNs(nextReceived, hertz));
    return count;
  }

  int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long ns, long) override {
    if (flags & SOAPY_SDR_HAS_TIME) {
      bursts++, written = 0, start = poweredUp + ns / pace;
      failure = lateEvery && bursts % lateEvery == 0 ? SOAPY_SDR_TIME_ERROR : 0;
    }
    const long long at = start + spanNs(written, rate[SOAPY_SDR_TX]);
    const bool overdue = at < unixNs(), breaks = brokenEvery && bursts % brokenEvery == 0 && written > 0;
    if (!failure && (overdue || breaks)) failure = written == 0 || lime ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_UNDERFLOW;
    const Sample *samples = static_cast<const Sample *>(buffers[0]);
    if (!failure) antenna.put(at, rate[SOAPY_SDR_TX], {samples, samples + count});
    if (failure || (!lime && flags & SOAPY_SDR_END_BURST)) reports.push_back({failure ? start : at, failure});
    written += count, idleSince = at, flags = 0;
    return count;
  }

  int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &ns, long) override {
    if (!reports.empty() && reports.front().first <= unixNs()) {
      const auto [at, code] = reports.front();
      reports.pop_front();
      flags = SOAPY_SDR_HAS_TIME | (code == 0 ? SOAPY_SDR_END_BURST : 0), ns = at - poweredUp;
      return code;
    }
    if (!lime || unixNs() - idleSince < 100000000) return SOAPY_SDR_TIMEOUT;
    idleSince = unixNs();
    return SOAPY_SDR_UNDERFLOW;
  }

 private:
  static double number(const SoapySDR::Kwargs &args, const char *key, double otherwise) { return args.count(key) ? std::stod(args.at(key)) : otherwise; }

  const bool lime, b200;
  const std::string connected;
  std::string port[2] = {"TX/RX", "RX2"};
  const int lateEvery, brokenEvery;
  const double pace;
  const size_t packet = lime ? 1360 : 363;
  const long long usbNs = 200000, poweredUp = unixNs() - 123456789012;
  Antenna antenna;
  std::atomic<double> rate[2] = {}, center[2] = {};
  std::atomic<bool> open[2] = {};
  size_t packetsAtOnce = 1;
  long long nextReceived = 0;
  // The latest burst: its number, its start, how much of it has come and why it failed.
  int bursts = 0, failure = 0;
  long long start = 0, written = 0, idleSince = 0;
  std::deque<std::pair<long long, int>> reports;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
  SoapySDR::Kwargs found = args;
  found["label"] = "Stand-in";
  return {found};
}

SoapySDR::KwargsList search(const SoapySDR::Kwargs &args) {
  if (getenv("STANDIN_SEARCHED")) std::ofstream(getenv("STANDIN_SEARCHED")) << "uhd\n";
  return find(args);
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new Timed(args); }

const SoapySDR::Registry uhd("uhd", search, make, SOAPY_SDR_ABI_VERSION), lime("lime", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
