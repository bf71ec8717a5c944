package soapy

import (
	"strings"

	"crnode/unit"
)

// habits are what a module does and SoapySDR's calls do not tell. Each was read in the module's source, or in
// its vendor's library. Lengths are in samples.
type habits struct {
	// The device works from leastRate on, whatever its list says, and works well from advisedRate on.
	leastRate, advisedRate unit.Hertz
	// highestRate, if set, is what its link carries, and so as far as its rate is raised for punctuality.
	highestRate unit.Hertz
	// rates, if set, are its true ones, of which its list has only a few.
	rates span
	// These describe its usual device, for when that is not opened: the rates that it offers, and so on.
	listed                         []span
	hasClock, eightBit, halfDuplex bool
	// evenDecimation is set if it filters well only at its master clock over an even number.
	evenDecimation bool
	// gainReduces is set if a higher gain makes it deafer.
	gainReduces bool
	// secondAGC, if set, is the setting for an automatic gain that SoapySDR's own switch leaves alone.
	secondAGC string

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
	// readLengthArg, if set, is the stream's argument for the samples that it receives at a time.
	readLengthArg string
	// readsHoldUpRetunes is set if a read holds a lock that a retune needs, and takes it again at once.
	readsHoldUpRetunes bool
	// onlyOne is set if all its devices in a process reach the first that was opened.
	onlyOne bool
	// advice is a warning for whoever uses it.
	advice string
}

const (
	hackRFBuffer, plutoBuffer = 131072, 4096
	plutoDriver               = "plutosdr"
)

// habitsOf is by driver, or by a driver and a type of its devices.
var habitsOf = map[string]habits{
	// libhackrf keeps four transfers in flight, and the module fills idle ones with zeros. The firmware holds
	// up to another 64 KiB. The narrowest filter is 1.75 MHz, so under 2 MS/s neighbours alias in.
	"hackrf": {
		leastRate: 2 * unit.MHz, advisedRate: 8 * unit.MHz, underflowsWhenIdle: true, listed: wholeMegahertz(20), eightBit: true, halfDuplex: true,
		buffer: hackRFBuffer, leastQueued: 3 * hackRFBuffer, mostQueued: 4*hackRFBuffer + 32768,
	},
	"bladerf": {buffer: 4096, padsBursts: true, sendsLate: true, listed: []span{{least: 520834, most: 61.44e6}}, hasClock: true},
	// Its time is that of the first sample of the last packet that it received.
	"lime": {
		clockStep: 1360, underflowsWhenIdle: true, streamArgs: map[string]string{"latency": "0"},
		listed: []span{{least: 100e3, most: 30.72e6}}, hasClock: true,
	},
	// The kernel queues four buffers.
	plutoDriver: {
		highestRate: 4 * unit.MHz, buffer: plutoBuffer, mostQueued: 4 * plutoBuffer,
		readLengthArg: "bufflen", readsHoldUpRetunes: true, onlyOne: true,
		advice: "this module does not tell of lost samples or of a burst with holes: use pluto://, which does, " +
			"and measure either with `cr-node doctor --tx`",
	},
	"rtlsdr":  {secondAGC: "digital_agc", streamArgs: map[string]string{"bufflen": "16384"}, eightBit: true},
	"sdrplay": {gainReduces: true},
	// An odd decimation turns the half-band filters off.
	"uhd": {evenDecimation: true, hasClock: true},
	// It moves its master clock to suit the rate, and lists only what the present one gives.
	"uhd b200": {rates: span{least: 200e3, most: 56e6}, hasClock: true},
}

func wholeMegahertz(most int) (rates []span) {
	for i := range most {
		rates = append(rates, span{least: float64(i+1) * 1e6, most: float64(i+1) * 1e6})
	}
	return rates
}

// identify returns a device's true driver and its habits, from its arguments and from what it was listed with.
func identify(args map[string]string) (driver string, remote bool, h habits) {
	prefix := ""
	if remote = args["driver"] == "remote"; remote {
		prefix = "remote:"
	}
	driver = strings.ToLower(args[prefix+"driver"])
	h, known := habitsOf[driver+" "+args[prefix+"type"]]
	// A master clock that is given stays where it is.
	if !known || args["master_clock_rate"] != "" {
		h = habitsOf[driver]
	}
	return driver, remote, h
}

// gainsByRate reports whether a higher rate is known to make the transmitter more punctual.
func (h habits) gainsByRate() bool { return h.mostQueued > 0 || h.padsBursts || h.clockStep > 0 }
