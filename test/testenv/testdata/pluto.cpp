// A stand-in for a Pluto's kernel and its radio, to be preloaded into Debian's real iiod. So the client, the protocol,
// the server and libiio's local backend are all upstream's. It keeps iiod on loopback, and off Avahi.
//
// The attributes are files under $STANDIN_ROOT, with the limits of an AD9363 as ad9361.c lists them. The FPGA can lower
// the rate by 8, after cf_axi_adc_core.c. The blocks and their ioctls are those of libiio's local.c: the DMA fills or
// airs them in order, at once when it is idle, and drops what it receives while it has none. Each block takes as long as
// it would on USB 2. The device starts as another program may have left it: on automatic gain, with a filter loaded and
// its synthesiser on. Crossing 1.3 GHz changes the receiver's table of gains, and so its gain.
//
// It hears one carrier. With $STANDIN_SLOT_NS it instead hears noise, and a primary at 868.1 MHz in every third slot of
// that length by the wall clock. $STANDIN_STALL, like "before 1 20000", holds up that block of every second burst for so
// many microseconds, before it is queued or after.
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdarg>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <string>

#include "airing.hpp"

#define REAL(name) reinterpret_cast<decltype(&name)>(dlsym(RTLD_NEXT, #name))

namespace {

using std::string;

const string devices = "/sys/bus/iio/devices/", chip = "iio:device0/", sender = "iio:device1/", receiver = "iio:device2/";
constexpr long long roundTripNs = 500000, nsPerByte = 50;

struct Block {
  uint32_t id, size, bytesUsed, type, flags, offset;
  uint64_t timestamp;
};

struct Request {
  uint32_t type, size, count, id;
};

// Queue is one direction's DMA. Each block that it holds comes with the time at which it is done.
struct Queue {
  int file = -1;
  size_t size = 0, stride = 0, count = 0;
  char *memory = nullptr;
  std::deque<std::pair<uint32_t, long long>> held;
  long long free = 0;
  int bursts = 0, blocks = 0;
};

class Pluto {
 public:
  const string root = getenv("STANDIN_ROOT");
  Queue queues[2];  // receiving, and sending

  Pluto() {
    for (const auto &[name, value] : std::map<string, string>{
             {"name", "ad9361-phy"}, {"in_out_voltage_filter_fir_en", "1"}, {"in_voltage0_gain_control_mode", "slow_attack"},
             {"in_voltage0_hardwaregain", "71.000000 dB"}, {"in_voltage0_hardwaregain_available", "[-3 1 71]"},
             {"out_voltage0_hardwaregain", "-10.000000 dB"}, {"out_voltage0_hardwaregain_available", "[-89.750000 0.250000 0.000000]"}})
      put(chip + name, value);
    for (const string way : {"in", "out"}) {
      put(chip + way + "_voltage_rf_bandwidth", "18000000");
      put(chip + way + "_voltage_rf_bandwidth_available", way == "in" ? "[200000 1 56000000]" : "[200000 1 40000000]");
    }
    for (const string oscillator : {"out_altvoltage0_RX_LO_", "out_altvoltage1_TX_LO_"}) {
      put(chip + oscillator + "frequency", "2400000000");
      put(chip + oscillator + "frequency_available", "[325000000 1 3800000000]");
      put(chip + oscillator + "powerdown", "1");
    }
    put(sender + "name", "cf-ad9361-dds-core-lpc"), put(sender + "out_altvoltage0_TX1_I_F1_raw", "1");
    put(sender + "out_altvoltage0_TX1_I_F1_scale", "0.250000"), put(receiver + "name", "cf-ad9361-lpc");
    for (const string index : {"0", "1"})
      for (const auto &[part, type] : {std::pair{receiver + "scan_elements/in", "le:S12/16>>0"}, {sender + "scan_elements/out", "le:S16/16>>0"}}) {
        const string stem = part + "_voltage" + index;
        put(stem + "_en", "0"), put(stem + "_index", index), put(stem + "_type", type);
      }
    for (const string &core : {sender, receiver})
      for (const string name : {"enable", "length", "watermark"}) put(core + "buffer/" + name, "0");
    showRates();
    std::mt19937 random(1);
    for (float &value : noise) value = std::normal_distribution<float>(0, 48)(random);
  }

  // Store is the kernel's side of writing an attribute. It returns an error's number, or 0.
  int store(const string &name, const string &text) {
    std::lock_guard lock(mutex);
    const auto is = [&](const char *end) { return name.size() >= strlen(end) && name.compare(name.size() - strlen(end), string::npos, end) == 0; };
    const double value = atof(text.c_str());
    double least, step, most;
    if (sscanf(get(name + "_available").c_str(), "[%lf %lf %lf]", &least, &step, &most) == 3 && (value < least || value > most)) return EINVAL;
    if (is("in_voltage0_hardwaregain") && get(chip + "in_voltage0_gain_control_mode") != "manual") return EOPNOTSUPP;
    if (is("filter_fir_en") && value == 0 && chipRate < 2083333) return EINVAL;
    put(name, is("hardwaregain") ? std::to_string(value) + " dB" : text);
    if (is("sampling_frequency") && name.rfind(chip, 0) == 0) chipRate = value;
    else if (is("sampling_frequency")) decimation[name.rfind(sender, 0) == 0] = std::round(chipRate / value) == 8 ? 8 : 1;
    else if (is("RX_LO_frequency")) tune(value);
    else if (is("TX_LO_frequency")) antenna.tune(value);
    else if (is("out_voltage0_hardwaregain")) antenna.gain = value;
    else if (is("out_voltage_rf_bandwidth")) antenna.filter = value;
    else if (name == sender + "buffer/enable" && value == 0) antenna.cut();
    if (is("sampling_frequency") || is("filter_fir_en")) showRates();
    receiveGain = atof(get(chip + "in_voltage0_hardwaregain").c_str());
    receives = get(chip + "out_altvoltage0_RX_LO_powerdown") == "0", sends = get(chip + "out_altvoltage1_TX_LO_powerdown") == "0";
    return 0;
  }

  void enqueue(Queue &q, const Block &block) {
    const bool sending = &q == &queues[1];
    const size_t count = (sending ? block.bytesUsed / 8 * 8 : q.size) / 4;
    if (sending && count > 0) {
      if (q.free < unixNs() - 50000000) q.bursts++, q.blocks = 0;
      sleepUntil(unixNs() + roundTripNs + nsPerByte * block.bytesUsed + stall(q, "before"));
    }
    const double rate = chipRate / decimation[sending];
    const long long start = std::max(q.free, unixNs());
    q.free = start + spanNs(count, rate);
    q.held.emplace_back(block.id, q.free);
    if (!sending || count == 0) return;
    const int16_t *values = reinterpret_cast<int16_t *>(q.memory + block.id * q.stride);
    std::vector<Sample> samples(count);
    for (size_t i = 0; sends && i < count; i++) samples[i] = Sample(values[2 * i] / 16, values[2 * i + 1] / 16) / 2048.f;
    antenna.put(start, rate, std::move(samples));
    sleepUntil(unixNs() + stall(q, "after"));
    q.blocks++;
  }

  void dequeue(Queue &q, Block &block) {
    const auto [id, done] = q.held.front();
    q.held.pop_front();
    block = {id, uint32_t(q.size), uint32_t(q.size), 0, 0, uint32_t(id * q.stride), 0};
    sleepUntil(done);
    if (&q == &queues[1]) return;
    const long long sent = unixNs() + roundTripNs + nsPerByte * q.size;
    hear(reinterpret_cast<int16_t *>(q.memory + id * q.stride), q.size / 4, done);
    sleepUntil(sent);
  }

 private:
  void put(const string &name, const string &value) const {
    const std::filesystem::path path = root + devices + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << value << '\n';
  }

  string get(const string &name) const {
    string value;
    std::getline(std::ifstream(root + devices + name), value);
    return value;
  }

  void showRates() const {
    const auto whole = [](double hertz) { return std::to_string((long long)hertz); };
    const bool filtered = get(chip + "in_out_voltage_filter_fir_en") == "1";
    for (const bool sending : {false, true}) {
      const string name = sending ? "out_voltage_sampling_frequency" : "in_voltage_sampling_frequency", &core = sending ? sender : receiver;
      put(chip + name, whole(chipRate)), put(chip + name + "_available", filtered ? "[520833 1 20000000]" : "[2083333 1 61440000]");
      put(core + name, whole(chipRate / decimation[sending])), put(core + name + "_available", whole(chipRate) + " " + whole(chipRate / 8));
    }
  }

  void tune(double hertz) {
    if ((center < 1.3e9) != (hertz < 1.3e9)) put(chip + "in_voltage0_hardwaregain", std::to_string(receiveGain + (hertz < 1.3e9 ? 2 : -2)) + " dB");
    put(chip + "in_voltage0_hardwaregain_available", hertz < 1.3e9 ? "[-1 1 73]" : "[-3 1 71]");
    oldCenter = center, center = hertz, retuned = unixNs();
  }

  static long long stall(const Queue &q, const char *when) {
    char chosen[8];
    int block, microseconds;
    const char *order = getenv("STANDIN_STALL");
    if (!order || sscanf(order, "%7s %d %d", chosen, &block, &microseconds) != 3) return 0;
    return q.bursts % 2 == 0 && q.bursts > 1 && q.blocks == block && strcmp(chosen, when) == 0 ? 1000LL * microseconds : 0;
  }

  // Hear fills in samples that end at a time.
  void hear(int16_t *values, size_t count, long long end) {
    std::lock_guard lock(mutex);
    const long long slotNs = getenv("STANDIN_SLOT_NS") ? atoll(getenv("STANDIN_SLOT_NS")) : 0;
    const double rate = chipRate / decimation[0], gain = receives ? std::pow(10, (receiveGain - 30) / 20) : 0;
    for (size_t first = 0; first < count; first += 64) {
      const long long at = end - spanNs(count - first, rate);
      const double step = ((slotNs ? 868.11e6 : 868.35e6) - (at < retuned ? oldCenter : center)) / rate;
      const double level = std::abs(step) < 0.5 && (!slotNs || at / slotNs % 3 == 0) ? 512 : 0;
      const std::complex<double> turn = std::polar(1.0, 2 * M_PI * step);
      for (size_t i = first; i < std::min(count, first + 64); i++, tone *= turn)
        for (const int part : {0, 1}) {
          random = random * 6364136223846793005u + 1442695040888963407u;
          const double value = level * (part ? tone.imag() : tone.real()) + (slotNs ? noise[random >> 48] : 0);
          values[2 * i + part] = std::lround(std::clamp(gain * value, -2048.0, 2047.0));
        }
    }
  }

  std::mutex mutex;
  Antenna antenna;
  double chipRate = 1000000, decimation[2] = {1, 1}, center = 2.4e9, oldCenter = 0, receiveGain = 71;
  bool receives = false, sends = false;
  long long retuned = 0;
  std::complex<double> tone = 1;
  uint64_t random = 0;
  float noise[1 << 16];
};

Pluto &pluto() {
  static Pluto &only = *new Pluto;
  return only;
}

string moved(const string &path) { return path.rfind("/sys/", 0) == 0 ? pluto().root + path : path; }

Queue *queueOf(int file) {
  for (Queue &q : pluto().queues)
    if (q.file == file) return &q;
  return nullptr;
}

ssize_t storeAttribute(void *name, const char *text, size_t size) {
  errno = pluto().store(*static_cast<string *>(name), string(text, strnlen(text, size)));
  return errno ? 0 : size;
}

// Where it may, iiod goes before the tests that run beside it, as a device would not wait for them.
__attribute__((constructor)) void hurry() {
  const sched_param first{1};
  sched_setscheduler(0, SCHED_FIFO, &first);
}

}  // namespace

extern "C" {

void *avahi_threaded_poll_new() { return nullptr; }
DIR *opendir(const char *path) { return REAL(opendir)(moved(path).c_str()); }
int stat(const char *path, struct stat *found) { return REAL(stat)(moved(path).c_str(), found); }

int bind(int socket, const sockaddr *address, socklen_t) {
  sockaddr_in loopback{AF_INET, reinterpret_cast<const sockaddr_in *>(address)->sin_port, {htonl(INADDR_LOOPBACK)}};
  return REAL(bind)(socket, reinterpret_cast<sockaddr *>(&loopback), sizeof loopback);
}

int socket(int family, int type, int protocol) { return family == AF_INET6 ? errno = EAFNOSUPPORT, -1 : REAL(socket)(family, type, protocol); }

FILE *fopen(const char *path, const char *mode) {
  if (mode[0] != 'w' || string(path).rfind(devices, 0) != 0) return REAL(fopen)(moved(path).c_str(), mode);
  const auto forget = [](void *name) { return delete static_cast<string *>(name), 0; };
  return fopencookie(new string(path + devices.size()), "w", {nullptr, storeAttribute, nullptr, forget});
}

// A device's file is memory, which libiio maps as it would the kernel's blocks.
int open(const char *path, int flags, ...) {
  va_list more;
  va_start(more, flags);
  const mode_t mode = va_arg(more, mode_t);
  va_end(more);
  if (string(path).rfind("/dev/iio:device", 0) != 0) return REAL(open)(path, flags, mode);
  const int file = memfd_create("blocks", MFD_CLOEXEC);
  if (Queue *closed = queueOf(file)) closed->file = -1;
  return pluto().queues[string(path) + "/" == "/dev/" + sender].file = file;
}

int ioctl(int file, unsigned long request, ...) {
  va_list more;
  va_start(more, request);
  void *argument = va_arg(more, void *);
  va_end(more);
  Queue *q = _IOC_TYPE(request) == 'i' ? queueOf(file) : nullptr;
  if (!q) return REAL(ioctl)(file, request, argument);
  Block *block = static_cast<Block *>(argument);
  switch (_IOC_NR(request)) {
    case 0xa0:
      q->size = static_cast<Request *>(argument)->size, q->count = static_cast<Request *>(argument)->count;
      q->stride = (q->size + 4095) / 4096 * 4096;
      if (ftruncate(file, q->count * q->stride) != 0) return -1;
      q->memory = static_cast<char *>(mmap(nullptr, q->count * q->stride, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
      return 0;
    case 0xa1:
      if (q->memory) munmap(q->memory, q->count * q->stride);
      q->memory = nullptr, q->held.clear(), q->free = 0;
      return 0;
    case 0xa2:
      return *block = {block->id, uint32_t(q->size), 0, 0, 0, uint32_t(block->id * q->stride), 0}, 0;
    case 0xa3:
      return pluto().enqueue(*q, *block), 0;
    case 0xa4:
      return pluto().dequeue(*q, *block), 0;
  }
  return errno = EINVAL, -1;
}

}  // extern "C"
