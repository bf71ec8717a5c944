package modem

import (
	"fmt"
	"strings"

	"crnode/internal/dsp"
	"crnode/internal/ldpc"
)

// Scheme is a constellation and a code rate. The higher a scheme, the more SNR it needs.
type Scheme uint8

// The schemes. Their numbers are those in a frame's header. Only [Frame2] has 256-QAM.
const (
	BPSK12 Scheme = iota
	BPSK23
	BPSK34
	QPSK12
	QPSK23
	QPSK34
	QAM16R12
	QAM16R23
	QAM16R34
	QAM64R12
	QAM64R23
	QAM64R34
	QAM256R12
	QAM256R23
	QAM256R34
	QAM256R45
	schemeCount
)

var (
	constellationNames = [...]string{"bpsk", "qpsk", "16qam", "64qam", "256qam"}
	rateNames          = [...]string{"1/2", "2/3", "3/4", "4/5"}
	// kept says which of the coded bits A, B, A, B… are sent, at each rate.
	kept = [...][]bool{{true, true}, {true, true, true, false}, {true, true, true, false, false, true}}
)

// Schemes lists those of [Frame1], the sturdiest first.
func Schemes() []Scheme { return Frame1.Schemes() }

// ParseScheme reads a name like qpsk-1/2, 16qam-3/4 or 16-QAM-3/4.
func ParseScheme(name string) (Scheme, error) {
	plain := strings.NewReplacer("-", "", "_", "", " ", "")
	wanted := strings.NewReplacer("qam16", "16qam", "qam64", "64qam", "qam256", "256qam").Replace(plain.Replace(strings.ToLower(name)))
	for s := range schemeCount {
		if plain.Replace(s.String()) == wanted {
			return s, nil
		}
	}
	return 0, fmt.Errorf("there is no scheme %q: join one of %s and one of %s, like qpsk-1/2, or take %v",
		name, strings.Join(constellationNames[:], ", "), strings.Join(rateNames[:ldpc.FourFifths], ", "), QAM256R45)
}

func (s Scheme) String() string {
	if s >= schemeCount {
		return fmt.Sprintf("scheme %d", uint8(s))
	}
	return constellationNames[s.order()] + "-" + rateNames[s.rate()]
}

// order numbers the scheme's constellation.
func (s Scheme) order() int { return int(min(s, QAM256R34) / 3) }

func (s Scheme) rate() ldpc.Rate { return ldpc.Rate(int(s) - 3*s.order()) }

func (s Scheme) constellation() *constellation { return constellations[s.order()] }

// dataSymbols is the number of symbols that carry so many bytes, with the convolutional code and its tail.
func (s Scheme) dataSymbols(bytes int) int {
	// A period of p input bits sends p+1, the extra one with its first.
	steps, period := 8*bytes+dsp.CodeTail, int(s.rate())+1
	return ceilDiv(steps+ceilDiv(steps, period), s.constellation().bits)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// Symbols is [Format.Symbols] for [Frame1].
func (s Scheme) Symbols(payload int) int { return Frame1.Symbols(s, payload, 1) }

// Fit is [Format.Fit] for [Frame1].
func Fit(payload, symbols int) (s Scheme, ok bool) { return Frame1.Fit(payload, 1, symbols) }
