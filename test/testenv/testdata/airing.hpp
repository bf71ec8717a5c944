// What the stand-ins for transmitters share: an antenna that logs when, and on what frequency, samples really
// air. Each stretch of signal is a line of JSON in the file $STANDIN_LOG, and its samples are appended to the file
// $STANDIN_SAMPLES as cf32. The stand-ins' receivers hear one carrier.
#pragma once
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

using Sample = std::complex<float>;

inline long long unixNs() { return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(); }
inline long long spanNs(double samples, double rate) { return std::llround(samples * 1e9 / rate); }
inline void sleepUntil(long long ns) { std::this_thread::sleep_for(std::chrono::nanoseconds(ns - unixNs())); }

// Carrier gives the samples of a tone at 868.35 MHz, 12 dB below full scale.
inline void carrier(Sample *samples, size_t count, long long first, double rate, double center) {
  const double step = (868.35e6 - center) / rate;
  std::complex<double> value = std::polar(std::abs(step) < 0.5 ? 0.25 : 0.0, 2 * M_PI * std::fmod(step * first, 1));
  const std::complex<double> turn = std::polar(1.0, 2 * M_PI * step);
  for (size_t i = 0; i < count; i++, value *= turn) samples[i] = Sample(value);
}

class Antenna {
 public:
  // The settings are logged with each stretch.
  double gain = 0, filter = 0;

  // Put has samples air from a time on, at whatever frequency the antenna is tuned to by then.
  void put(long long start, double rate, std::vector<Sample> samples) {
    std::lock_guard lock(mutex);
    advance();
    waiting.push_back({start, rate, std::move(samples), 0});
  }

  void tune(double hertz) {
    std::lock_guard lock(mutex);
    advance();
    finish();
    center = hertz;
  }

  // Cut drops all that has not aired yet.
  void cut() {
    std::lock_guard lock(mutex);
    advance();
    finish();
    waiting.clear();
  }

 private:
  struct Piece {
    long long start;
    double rate;
    std::vector<Sample> samples;
    size_t aired;
  };

  void advance() {
    const long long now = unixNs();
    for (; !waiting.empty(); waiting.pop_front()) {
      Piece &p = waiting.front();
      const double due = std::min<double>(p.samples.size(), (now - p.start) * 1e-9 * p.rate), period = 1e9 / p.rate;
      for (; p.aired < due; p.aired++) air(p.samples[p.aired], p.start + (long long)(p.aired * period), p.rate);
      if (p.aired < p.samples.size()) return;
    }
  }

  void air(Sample s, long long at, double sampleRate) {
    const long long pauseNs = 300000;
    if (start != 0 && at - end > pauseNs) finish();
    if (start == 0 && s == Sample()) return;
    if (start == 0) start = previous = at, rate = sampleRate, turn = last = 0, holes = idle = 0;
    if (at - previous > 2e9 / rate) idle += at - previous;
    previous = at;
    if (s != Sample()) end = at, holes = idle;
    turn += std::complex<double>(s.real() * last.real() + s.imag() * last.imag(), s.imag() * last.real() - s.real() * last.imag());
    last = s;
    if (samplesPath) stretch.push_back(s);
  }

  void finish() {
    if (FILE *log = start != 0 && getenv("STANDIN_LOG") ? fopen(getenv("STANDIN_LOG"), "a") : nullptr) {
      fprintf(log, "{\"Start\":%lld,\"End\":%lld,\"Holes\":%lld,\"Center\":%.0f,\"Frequency\":%.0f,\"Rate\":%.3f,\"Gain\":%g,\"Filter\":%.0f}\n",
              start, end, holes, center, center + std::arg(turn) / (2 * M_PI) * rate, rate, gain, filter);
      fclose(log);
    }
    if (FILE *file = stretch.empty() ? nullptr : fopen(samplesPath, "a")) {
      fwrite(stretch.data(), sizeof(Sample), stretch.size(), file);
      fclose(file);
    }
    stretch.clear();
    start = 0;
  }

  std::mutex mutex;
  std::deque<Piece> waiting;
  const char *const samplesPath = getenv("STANDIN_SAMPLES");
  double center = 0, rate = 0;
  // The stretch so far, if start is not 0. The device has been idle for so long in it, and for holes before its end.
  long long start = 0, end = 0, previous = 0, idle = 0, holes = 0;
  std::complex<double> turn;
  Sample last;
  std::vector<Sample> stretch;
};
