// A SoapySDR module with the habits of three that Debian lacks, or that search the network. It opens no socket.
//
// driver=plutosdr is after SoapyPlutoSDR. It receives a sixtieth of a second at a time, rounded up to a power of two,
// unless bufflen is set. A read holds a spin lock that a retune needs. It fails each write as that module can. It is
// not listed at a uri, as a Pluto is not that no search reaches.
//
// driver=sdrplay is after SoapySDRPlay3: its gains IFGR and RFGR are reductions. It hears the carrier at its usual level
// with a reduction of 18 dB, which is a gain of 30 in its range of 48. With fault=stuck a read never returns, and with
// fault=overflows every tenth tells of an overflow.
//
// driver=remote is after SoapyRemote's client: it passes everything on to the device of remote:driver, is listed with
// that key, and has the MTU of a network.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <atomic>

#include "airing.hpp"

namespace {

class Receiver : public SoapySDR::Device {
 public:
  size_t getNumChannels(int) const override { return 1; }
  bool getFullDuplex(int, size_t) const override { return true; }
  double getSampleRate(int, size_t) const override { return rate; }
  void setSampleRate(int, size_t, double hertz) override { rate = hertz; }
  double getFrequency(int, size_t) const override { return center; }
  void setFrequency(int, size_t, double hertz, const SoapySDR::Kwargs &) override { center = hertz; }

  SoapySDR::Stream *setupStream(int, const std::string &, const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
    start = unixNs();
    return reinterpret_cast<SoapySDR::Stream *>(this);
  }

  int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &, long long &, long) override {
    Sample *samples = static_cast<Sample *>(buffers[0]);
    count = std::min(count, block - next % block);
    sleepUntil(start + spanNs(next - next % block + block, rate));
    carrier(samples, count, next, rate, center);
    for (size_t i = 0; i < count; i++) samples[i] *= level;
    next += count;
    return count;
  }

 protected:
  std::atomic<double> rate{0}, center{0};
  std::atomic<float> level{1};
  size_t block = 1008, next = 0;
  long long start = 0;
};

class Pluto : public Receiver {
 public:
  explicit Pluto(const SoapySDR::Kwargs &) {}

  size_t getStreamMTU(SoapySDR::Stream *) const override { return 4096; }
  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {SoapySDR::Range(65105, 61440000)}; }
  int writeStream(SoapySDR::Stream *, const void *const *, size_t, int &, long long, long) override { return 3; }

  void setFrequency(int way, size_t channel, double hertz, const SoapySDR::Kwargs &args) override {
    // The reader has let go of the lock for only a moment, which a thread that spins seldom meets.
    while (reading.exchange(true)) std::this_thread::sleep_for(std::chrono::microseconds(200));
    Receiver::setFrequency(way, channel, hertz, args);
    reading = false;
  }

  SoapySDR::Stream *setupStream(int way, const std::string &format, const std::vector<size_t> &channels, const SoapySDR::Kwargs &args) override {
    block = args.count("bufflen") ? std::stoi(args.at("bufflen")) : 1 << int(std::ceil(std::log2(rate / 60)));
    return Receiver::setupStream(way, format, channels, args);
  }

  // The reads are counted in the file $STANDIN_READS, by a line with the length of their block.
  int readStream(SoapySDR::Stream *stream, void *const *buffers, size_t count, int &flags, long long &ns, long timeoutUs) override {
    while (reading.exchange(true)) continue;
    if (FILE *log = getenv("STANDIN_READS") ? fopen(getenv("STANDIN_READS"), "a") : nullptr) fprintf(log, "%zu\n", block), fclose(log);
    const int read = Receiver::readStream(stream, buffers, count, flags, ns, timeoutUs);
    reading = false;
    return read;
  }

 private:
  std::atomic<bool> reading{false};
};

class SDRplay : public Receiver {
 public:
  explicit SDRplay(SoapySDR::Kwargs args) : fault(args["fault"]) {}

  int readStream(SoapySDR::Stream *stream, void *const *buffers, size_t count, int &flags, long long &ns, long timeoutUs) override {
    if (fault == "stuck") std::this_thread::sleep_for(std::chrono::hours(1));
    return fault == "overflows" && ++reads % 10 == 0 ? SOAPY_SDR_OVERFLOW : Receiver::readStream(stream, buffers, count, flags, ns, timeoutUs);
  }

  std::vector<std::string> listGains(int, size_t) const override { return {"IFGR", "RFGR"}; }
  SoapySDR::Range getGainRange(int, size_t, const std::string &name) const override { return name == "IFGR" ? SoapySDR::Range(20, 59) : SoapySDR::Range(0, 9); }
  double getGain(int, size_t, const std::string &name) const override { return reduction[name == "IFGR"]; }

  void setGain(int, size_t, const std::string &name, double value) override {
    reduction[name == "IFGR"] = value;
    level = std::pow(10, (18 - (reduction[0] + reduction[1] - 20)) / 20);
  }

 private:
  const std::string fault;
  int reads = 0;
  double reduction[2] = {0, 20};
};

class Remote : public SoapySDR::Device {
 public:
  explicit Remote(const SoapySDR::Kwargs &args) : far(SoapySDR::Device::make("driver=" + args.at("remote:driver"))) {}
  ~Remote() override { SoapySDR::Device::unmake(far); }

  size_t getStreamMTU(SoapySDR::Stream *) const override { return 714; }
  size_t getNumChannels(int way) const override { return far->getNumChannels(way); }
  double getSampleRate(int way, size_t channel) const override { return far->getSampleRate(way, channel); }
  void setSampleRate(int way, size_t channel, double hertz) override { far->setSampleRate(way, channel, hertz); }
  SoapySDR::RangeList getSampleRateRange(int way, size_t channel) const override { return far->getSampleRateRange(way, channel); }
  double getFrequency(int way, size_t channel) const override { return far->getFrequency(way, channel); }
  void setFrequency(int way, size_t channel, double hertz, const SoapySDR::Kwargs &args) override { far->setFrequency(way, channel, hertz, args); }
  void closeStream(SoapySDR::Stream *stream) override { far->closeStream(stream); }
  int activateStream(SoapySDR::Stream *stream, int flags, long long ns, size_t count) override { return far->activateStream(stream, flags, ns, count); }
  int deactivateStream(SoapySDR::Stream *stream, int flags, long long ns) override { return far->deactivateStream(stream, flags, ns); }

  SoapySDR::Stream *setupStream(int way, const std::string &format, const std::vector<size_t> &channels, const SoapySDR::Kwargs &args) override {
    return far->setupStream(way, format, channels, args);
  }

  // The server gathers the network's datagrams into the device's buffers.
  int writeStream(SoapySDR::Stream *stream, const void *const *buffers, size_t count, int &flags, long long ns, long timeoutUs) override {
    return far->writeStream(stream, buffers, count, flags, ns, timeoutUs);
  }

 private:
  SoapySDR::Device *const far;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
  if (!args.count("driver") || args.count("uri")) return {};
  return {args};
}

template <class Kind>
SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new Kind(args); }

const SoapySDR::Registry pluto("plutosdr", find, make<Pluto>, SOAPY_SDR_ABI_VERSION), sdrplay("sdrplay", find, make<SDRplay>, SOAPY_SDR_ABI_VERSION),
    remote("remote", find, make<Remote>, SOAPY_SDR_ABI_VERSION);

}  // namespace
