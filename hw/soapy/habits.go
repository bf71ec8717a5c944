package soapy

import "crnode/unit"

// habits are what a module does and SoapySDR's calls do not tell. Each was read in the module's source, or in
// its vendor's library. Lengths are in samples.
type habits struct {
	// The device works from leastRate on, whatever its list says, and works well from advisedRate on.
	leastRate, advisedRate unit.Hertz
	// buffer is the length that its stream will have, for choosing a rate before there is a stream.
	buffer int
	// Between leastQueued and mostQueued lie ahead of a write, on a device without a clock.
	leastQueued, mostQueued int
	// padsBursts is set if a timed burst is filled up to a whole buffer, in which no other can begin.
	padsBursts bool
	// sendsLate is set if a burst whose time has passed goes out at once, where others drop it.
	sendsLate bool
	// clockStep is how far its clock moves at a time, if that is more than a sample.
	clockStep int
	// underflowsWhenIdle is set if it reports an underflow whenever it has nothing to send.
	underflowsWhenIdle bool
	// streamArgs are defaults, which shorten its latency.
	streamArgs map[string]string
}

const hackRFBuffer = 131072

var habitsOf = map[string]habits{
	// libhackrf keeps four transfers in flight, and the module fills idle ones with zeros. The firmware holds
	// another 32 KiB. The narrowest filter is 1.75 MHz, so under 2 MS/s neighbours alias in.
	"hackrf": {
		leastRate: 2 * unit.MHz, advisedRate: 8 * unit.MHz, underflowsWhenIdle: true,
		buffer: hackRFBuffer, leastQueued: 3 * hackRFBuffer, mostQueued: 4*hackRFBuffer + 16384,
	},
	"bladerf": {buffer: 4096, padsBursts: true, sendsLate: true},
	// Its time is that of the first sample of the last packet that it received.
	"lime":   {clockStep: 1360, underflowsWhenIdle: true, streamArgs: map[string]string{"latency": "0"}},
	"rtlsdr": {streamArgs: map[string]string{"bufflen": "16384"}},
}

// gainsByRate reports whether a higher rate is known to make the transmitter more punctual.
func (h habits) gainsByRate() bool { return h.mostQueued > 0 || h.padsBursts || h.clockStep > 0 }
