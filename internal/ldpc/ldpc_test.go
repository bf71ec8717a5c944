package ldpc_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"crnode/internal/dsp"
	"crnode/internal/ldpc"
	"crnode/unit"
)

var rates = map[ldpc.Rate]float64{ldpc.Half: 1.0 / 2, ldpc.TwoThirds: 2.0 / 3, ldpc.ThreeQuarters: 3.0 / 4, ldpc.FourFifths: 4.0 / 5}

func randomMessage(size int, rng *rand.Rand) []byte {
	message := make([]byte, size)
	for i := range message {
		message[i] = byte(rng.Uint32())
	}
	return message
}

// send returns the beliefs in a word's bits after BPSK in white noise, at an SNR on the one axis.
func send(word []uint8, snr float64, rng *rand.Rand) (beliefs []int16) {
	for _, bit := range word {
		beliefs = append(beliefs, int16(math.Round(dsp.BeliefScale*2*snr*(1-2*float64(bit)+rng.NormFloat64()/math.Sqrt(snr)))))
	}
	return beliefs
}

func TestEveryLengthMeetsItsChecksAndDecodes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for rate, share := range rates {
		for _, size := range []int{1, 5, 6, 13, 24, 25, 47, 48, 49, 261, 1505} {
			code, message := ldpc.New(rate, 8*size), randomMessage(size, rng)
			word := code.Encode(message)
			if most := float64(8*size)/share + 24; len(word) != rate.Length(8*size) || float64(len(word)) > most {
				t.Fatalf("%d bytes at %.2f have %d bits", size, share, len(word))
			}
			for _, places := range code.Checks() {
				var sum uint8
				for _, place := range places {
					sum ^= word[place]
				}
				if sum != 0 {
					t.Fatalf("%d bytes at %.2f: a check fails", size, share)
				}
			}
			got := make([]byte, size)
			if met := code.Decode(got, send(word, 8, rng)); !met || !bytes.Equal(got, message) {
				t.Errorf("%d bytes at %.2f do not decode", size, share)
			}
		}
	}
}

func TestNoTwoChecksShareTwoBits(t *testing.T) {
	for rate := range rates {
		seen := map[[2]int]bool{}
		for _, places := range ldpc.New(rate, 2088).Checks() {
			for i, a := range places {
				for _, b := range places[:i] {
					pair := [2]int{min(a, b), max(a, b)}
					if seen[pair] {
						t.Fatalf("rate %d has a cycle of four through bits %v", rate, pair)
					}
					seen[pair] = true
				}
			}
		}
	}
}

// The limits are the Eb/N0 at which the capacity of BPSK in white noise equals each rate.
func TestTheCodesAreWithinADecibelOfCapacity(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation, which -short leaves out")
	}
	const size, words = 261, 100
	for rate, limit := range map[ldpc.Rate]unit.Decibel{ldpc.Half: 0.19, ldpc.TwoThirds: 1.06, ldpc.ThreeQuarters: 1.63, ldpc.FourFifths: 2.04} {
		code, rng, got := ldpc.New(rate, 8*size), rand.New(rand.NewPCG(1, 2)), make([]byte, size)
		delivered := func(snr unit.Decibel) (good int) {
			for range words {
				message := randomMessage(size, rng)
				code.Decode(got, send(code.Encode(message), 2*rates[rate]*snr.Ratio(), rng))
				if bytes.Equal(got, message) {
					good++
				}
			}
			return good
		}
		if above, below := delivered(limit+1), delivered(limit-0.5); above < 0.9*words || below > 0.05*words {
			t.Errorf("rate %.2f delivers %d of %d above its limit, and %d below", rates[rate], above, words, below)
		}
	}
}
