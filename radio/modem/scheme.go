package modem

import (
	"fmt"
	"strings"

	"crnode/internal/dsp"
)

// Scheme is a constellation and a code rate. The higher a scheme, the more SNR it needs.
type Scheme uint8

// The schemes. Their numbers are those in a frame's header.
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
	schemeCount
)

var (
	constellationNames = [...]string{"bpsk", "qpsk", "16qam", "64qam"}
	rateNames          = [...]string{"1/2", "2/3", "3/4"}
	// kept says which of the coded bits A, B, A, B… are sent, at each rate.
	kept = [...][]bool{{true, true}, {true, true, true, false}, {true, true, true, false, false, true}}
)

// Schemes lists them all, the sturdiest first.
func Schemes() (all []Scheme) {
	for s := range schemeCount {
		all = append(all, s)
	}
	return all
}

// ParseScheme reads a name like qpsk-1/2, 16qam-3/4 or 16-QAM-3/4.
func ParseScheme(name string) (Scheme, error) {
	plain := strings.NewReplacer("-", "", "_", "", " ", "")
	wanted := strings.NewReplacer("qam16", "16qam", "qam64", "64qam").Replace(plain.Replace(strings.ToLower(name)))
	for s := range schemeCount {
		if plain.Replace(s.String()) == wanted {
			return s, nil
		}
	}
	return 0, fmt.Errorf("there is no scheme %q: join one of %s and one of %s, like qpsk-1/2",
		name, strings.Join(constellationNames[:], ", "), strings.Join(rateNames[:], ", "))
}

func (s Scheme) String() string {
	if s >= schemeCount {
		return fmt.Sprintf("scheme %d", uint8(s))
	}
	return constellationNames[s/3] + "-" + rateNames[s%3]
}

func (s Scheme) constellation() *constellation { return constellations[s/3] }

// dataSymbols is the number of symbols that carry so many bytes, with the code's tail.
func (s Scheme) dataSymbols(bytes int) int {
	// A period of p input bits sends p+1, the extra one with its first.
	steps, period := 8*bytes+dsp.CodeTail, int(s%3)+1
	return ceilDiv(steps+ceilDiv(steps, period), s.constellation().bits)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// Symbols is the length of a whole burst with a payload of so many bytes, in symbol times.
func (s Scheme) Symbols(payload int) int {
	return 2*rampSymbols + preambleSymbols + headerSymbols + withPilots(s.dataSymbols(payload+payloadCheck))
}

// Fit returns the sturdiest scheme whose burst lasts no more than so many symbol times.
func Fit(payload, symbols int) (s Scheme, ok bool) {
	for s := range schemeCount {
		if s.Symbols(payload) <= symbols {
			return s, true
		}
	}
	return schemeCount - 1, false
}
