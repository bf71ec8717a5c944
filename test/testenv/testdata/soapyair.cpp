// A SoapySDR module, driver=air, that receives from an rtl_tcp port (rx=PORT) and sends to the burst port of
// `cr-node air` (tx=PORT), both on loopback. It sends timed bursts, at its gain less loss=DB, and reports a late
// one afterwards. like=untimed has no clock, is half duplex and sends only whole buffers of 131,072 samples, 10 ms
// after they are full. like=careless claims a clock, and ignores the times.
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <complex>
#include <stdexcept>
#include <utility>

namespace {

using Sample = std::complex<float>;

long long unixNs() { return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(); }

bool sendAll(int socket, const void *bytes, size_t size) { return send(socket, bytes, size, MSG_NOSIGNAL) == ssize_t(size); }

class Air : public SoapySDR::Device {
 public:
  explicit Air(SoapySDR::Kwargs args) : like(args["like"]), ports{args["tx"], args["rx"]} {
    loss = args.count("loss") ? std::stod(args["loss"]) : 0;
  }

  size_t getNumChannels(int) const override { return 1; }
  bool getFullDuplex(int, size_t) const override { return like.empty(); }
  bool hasHardwareTime(const std::string &) const override { return like.empty() || like == "careless"; }
  long long getHardwareTime(const std::string &) const override { return unixNs() - poweredUp; }
  size_t getStreamMTU(SoapySDR::Stream *) const override { return like.empty() ? 4096 : 131072; }
  SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
  void setGain(int way, size_t, double decibels) override { gain[way] = decibels; }
  double getSampleRate(int way, size_t) const override { return rate[way]; }
  double getFrequency(int way, size_t) const override { return center[way]; }
  void setSampleRate(int way, size_t, double hertz) override { rate[way] = std::min(hertz, 3.2e6); }

  void setFrequency(int way, size_t, double hertz, const SoapySDR::Kwargs &) override {
    if (hertz < 1e6) throw std::runtime_error("below the tuner's range");
    center[way] = std::min(hertz, 1764e6);
    if (way == SOAPY_SDR_RX && sockets[way] >= 0) command(1, center[way]);
  }

  SoapySDR::Stream *setupStream(int way, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
    sockaddr_in address{AF_INET, htons(std::stoi(ports[way])), {htonl(INADDR_LOOPBACK)}};
    const int on = 1;
    sockets[way] = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(sockets[way], IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (format != "CF32" || connect(sockets[way], reinterpret_cast<sockaddr *>(&address), sizeof address) != 0)
      throw std::runtime_error("cannot stream from port " + ports[way]);
    if (way == SOAPY_SDR_RX) {
      char greeting[12];
      while (recv(sockets[way], greeting, sizeof greeting, MSG_WAITALL) < 0 && errno == EINTR) continue;
      command(3, 1), command(4, 10 * gain[way]), command(2, rate[way]), command(1, center[way]);
    }
    return reinterpret_cast<SoapySDR::Stream *>(&sockets[way]);
  }

  void closeStream(SoapySDR::Stream *stream) override { close(*reinterpret_cast<int *>(stream)); }

  int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &, long long &, long timeoutUs) override {
    pollfd ready{sockets[SOAPY_SDR_RX], POLLIN, 0};
    if (poll(&ready, 1, timeoutUs / 1000) <= 0) return SOAPY_SDR_TIMEOUT;
    bytes.resize(2 * count);
    ssize_t size = recv(ready.fd, bytes.data(), bytes.size(), 0);
    if (size <= 0 || (size % 2 && recv(ready.fd, &bytes[size++], 1, MSG_WAITALL) != 1)) return SOAPY_SDR_STREAM_ERROR;
    for (ssize_t i = 0; i < size; i++) static_cast<float *>(buffers[0])[i] = bytes[i] / 127.5f - 1;
    return size / 2;
  }

  int writeStream(SoapySDR::Stream *stream, const void *const *buffers, size_t count, int &flags, long long ns, long) override {
    if (like.empty() && flags & SOAPY_SDR_HAS_TIME) {
      late = ns < getHardwareTime("");
      start = ns + poweredUp;
    }
    const size_t buffer = getStreamMTU(stream), taken = std::min(count, buffer - held.size() % buffer);
    const Sample *samples = static_cast<const Sample *>(buffers[0]);
    const float level = std::pow(10, (gain[SOAPY_SDR_TX] - loss) / 20);
    for (size_t i = 0; i < taken; i++) held.push_back(level * samples[i]);
    const bool whole = hasHardwareTime("") ? taken == count && flags & SOAPY_SDR_END_BURST : held.size() == buffer;
    return !whole || flush() ? int(taken) : SOAPY_SDR_STREAM_ERROR;
  }

  int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &, long) override {
    return std::exchange(late, false) ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_TIMEOUT;
  }

 private:
  void command(uint8_t opcode, uint32_t value) {
    const uint8_t text[] = {opcode, uint8_t(value >> 24), uint8_t(value >> 16), uint8_t(value >> 8), uint8_t(value)};
    sendAll(sockets[SOAPY_SDR_RX], text, sizeof text);
  }

  // Without a clock, a buffer goes out when it is full, or when the one before has ended.
  bool flush() {
    if (!like.empty()) start = std::max(start, unixNs() + usbDelayNs);
    const struct {
      int64_t start;
      double center, rate;
      uint64_t count;
    } head{start, center[SOAPY_SDR_TX], rate[SOAPY_SDR_TX], held.size()};
    const bool sent = sendAll(sockets[SOAPY_SDR_TX], &head, sizeof head) && sendAll(sockets[SOAPY_SDR_TX], held.data(), held.size() * sizeof(Sample));
    start += held.size() * 1e9 / head.rate;
    held.clear();
    return sent;
  }

  static constexpr long long usbDelayNs = 10000000;
  const std::string like, ports[2];
  const long long poweredUp = unixNs() - 123456789012;
  double rate[2] = {}, center[2] = {}, gain[2] = {}, loss;
  bool late = false;
  int sockets[2] = {-1, -1};
  long long start = 0;
  std::vector<Sample> held;
  std::vector<uint8_t> bytes;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
  SoapySDR::Kwargs found = args;
  found["label"] = "Simulated air";
  return {found};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new Air(args); }

const SoapySDR::Registry air("air", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
