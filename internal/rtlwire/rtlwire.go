// Package rtlwire is rtl_tcp's protocol, for its client and for the simulated air's server.
package rtlwire

import "encoding/binary"

// Opcode is the first byte of a command, which a big-endian 32-bit value follows. None is answered.
type Opcode byte

// The commands. Offset tuning (10) is left out: in one fork it switches the bias tee.
const (
	SetFrequency      Opcode = 1
	SetRate           Opcode = 2
	SetGainMode       Opcode = 3
	SetGain           Opcode = 4
	SetCorrection     Opcode = 5
	SetTestMode       Opcode = 7
	SetAGC            Opcode = 8
	SetDirectSampling Opcode = 9
	SetGainIndex      Opcode = 13
)

// A server greets with Magic, its tuner's type and its number of gains.
const (
	Magic        = "RTL0"
	GreetingSize = 12
)

// Append appends a command.
func (o Opcode) Append(dst []byte, value uint32) []byte {
	return binary.BigEndian.AppendUint32(append(dst, byte(o)), value)
}
