// IT++'s LDPC decoder, with its default settings: belief propagation for up to 50 iterations.
#include <cstdint>
#include <cstring>
#include <itpp/itcomm.h>
#include <memory>

static std::unique_ptr<itpp::LDPC_Code> code;

// Takes the parity-check matrix as a list of its ones.
extern "C" void itpp_set_up(int checks, int bits, const int32_t (*entries)[2], int count) {
  itpp::LDPC_Parity parity(checks, bits);
  for (int i = 0; i < count; i++) parity.set(entries[i][0], entries[i][1], 1);
  code = std::make_unique<itpp::LDPC_Code>(&parity, nullptr, false);
}

// Packs the first bits of the decoded word into message.
extern "C" void itpp_decode(const int16_t *beliefs, int scale, uint8_t *message, int bits) {
  const int one = code->get_llrcalc().to_qllr(1.0);
  itpp::QLLRvec in(code->get_nvar()), out;
  for (int i = 0; i < in.size(); i++) in[i] = beliefs[i] * one / scale;
  code->bp_decode(in, out);
  std::memset(message, 0, bits / 8);
  for (int i = 0; i < bits; i++) message[i / 8] |= (out[i] < 0) << (7 - i % 8);
}
