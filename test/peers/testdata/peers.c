// The peers' side of the benchmarks, on VOLK and liquid-dsp.
#include <complex.h>
#include <liquid/liquid.h>
#include <stdint.h>
#include <volk/volk.h>

enum { WINDOW = 2400, DECIMATION = 12, PAYLOAD = 256 };

// Returns the sum of each window's mean power.
double volk_energy(const int8_t *bytes, int windows) {
  static _Alignas(64) float floats[2 * WINDOW];
  double total = 0;
  for (int i = 0; i < windows; i++, bytes += 2 * WINDOW) {
    float energy;
    volk_8i_s32f_convert_32f(floats, bytes, 127.5f, 2 * WINDOW);
    volk_32f_x2_dot_prod_32f(&energy, floats, floats, 2 * WINDOW);
    total += energy / WINDOW;
  }
  return total;
}

// Returns the sum of each window's mean power in a twelfth of the capture, so many radians a sample off
// its centre. The filter is 60 dB down from 50 kHz beyond the band's edge.
double liquid_band(float complex *samples, int windows, float offset) {
  enum { TAPS = 89 };
  static float complex mixed[WINDOW], thinned[WINDOW / DECIMATION];
  static nco_crcf mixer;
  static firdecim_crcf decimator;
  if (!mixer) {
    float taps[TAPS];
    liquid_firdes_kaiser(TAPS, 0.5f / DECIMATION, 60, 0, taps);
    mixer = nco_crcf_create(LIQUID_NCO);
    decimator = firdecim_crcf_create(DECIMATION, taps, TAPS);
  }
  nco_crcf_set_frequency(mixer, offset);
  double total = 0;
  for (int i = 0; i < windows; i++, samples += WINDOW) {
    nco_crcf_mix_block_down(mixer, samples, mixed, WINDOW);
    firdecim_crcf_execute_block(decimator, mixed, WINDOW / DECIMATION, thinned);
    total += liquid_sumsqcf(thinned, WINDOW / DECIMATION) / WINDOW / DECIMATION;
  }
  return total;
}

// Writes one QPSK frame with the Golay code, at two samples a symbol, and returns its length.
int liquid_frame(float complex *samples, const unsigned char *payload) {
  flexframegenprops_s properties = {LIQUID_CRC_32, LIQUID_FEC_GOLAY2412, LIQUID_FEC_NONE, LIQUID_MODEM_QPSK};
  flexframegen generator = flexframegen_create(&properties);
  flexframegen_assemble(generator, NULL, payload, PAYLOAD);
  int length = flexframegen_getframelen(generator);
  flexframegen_write_samples(generator, samples, length);
  flexframegen_destroy(generator);
  return length;
}

// Returns the number of good frames.
int liquid_receive(float complex *samples, int count) {
  static flexframesync receiver;
  if (!receiver) receiver = flexframesync_create(NULL, NULL);
  flexframesync_reset_framedatastats(receiver);
  flexframesync_execute(receiver, samples, count);
  return flexframesync_get_framedatastats(receiver).num_payloads_valid;
}

enum { CARRIERS = 64, PREFIX = 16, TAPER = 4 };

// Writes one OFDM frame of QPSK with the Golay code, and returns its length.
int liquid_ofdm_frame(float complex *samples, const unsigned char *payload) {
  ofdmflexframegenprops_s properties = {LIQUID_CRC_32, LIQUID_FEC_GOLAY2412, LIQUID_FEC_NONE, LIQUID_MODEM_QPSK};
  ofdmflexframegen generator = ofdmflexframegen_create(CARRIERS, PREFIX, TAPER, NULL, &properties);
  ofdmflexframegen_assemble(generator, NULL, payload, PAYLOAD);
  int length = 0;
  for (int done = 0; !done; length += CARRIERS + PREFIX) {
    done = ofdmflexframegen_write(generator, samples + length, CARRIERS + PREFIX);
  }
  ofdmflexframegen_destroy(generator);
  return length;
}

// Returns the number of good frames.
int liquid_ofdm_receive(float complex *samples, int count) {
  static ofdmflexframesync receiver;
  if (!receiver) receiver = ofdmflexframesync_create(CARRIERS, PREFIX, TAPER, NULL, NULL, NULL);
  ofdmflexframesync_reset_framedatastats(receiver);
  ofdmflexframesync_execute(receiver, samples, count);
  return ofdmflexframesync_get_framedatastats(receiver).num_payloads_valid;
}
