// Package modem is a burst modem. A [Modulator] turns a frame into samples; a [Demodulator] finds
// frames in a stream of samples, and is told only the symbol rate.
//
// A burst is a preamble, a header in BPSK, and the payload in a [Scheme], all in root-raised-cosine pulses. It has
// one of two [Format] values, each with its own receiver behind a shared front end. docs/modem.md gives both bit by bit.
package modem
