// Package modem is a burst modem. A [Modulator] turns a frame into samples; a [Demodulator] finds
// frames in a stream of samples, and is told only the symbol rate.
//
// A burst is a preamble, a header in BPSK, and the payload in one of twelve [Scheme] values, all in
// root-raised-cosine pulses. docs/modem.md gives the format bit by bit.
package modem
