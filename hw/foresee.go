package hw

import (
	"cmp"
	"fmt"
	"time"

	"crnode/hw/internal/pluto"
	"crnode/hw/internal/rtl"
	"crnode/hw/rtltcp"
	"crnode/hw/soapy"
	"crnode/radio/iq"
	"crnode/unit"
)

// flowgraphBlock stands for the buffers of a flowgraph, which nobody can foresee.
const flowgraphBlock = 10 * time.Millisecond

// ForeseeReceiver tells how late a device's samples come by its habits, and whether they have 8 bits. It opens nothing.
// sends tells that the same device is to transmit too.
func ForeseeReceiver(text string, rate unit.Hertz, sends bool) (latency time.Duration, eightBit bool, err error) {
	a, err := parseReceiver(text, iq.Tuning{Rate: rate})
	switch {
	case err != nil:
		return 0, false, err
	case a.scheme == "rtlsdr":
		return iq.Span(rtl.BlockBytes(rate)/2, rate), true, nil
	case a.scheme == "pluto":
		return pluto.UsualLatency, false, nil
	case a.scheme == "zmq":
		return flowgraphBlock, false, nil
	case a.scheme != "soapy":
		return iq.Span(rtltcp.BlockSamples, rate), true, nil
	}
	if latency, eightBit, err = soapy.ForeseeReceiver(a.Config, sends); err != nil {
		err = fmt.Errorf("%s: %w", text, err)
	}
	return latency, eightBit, err
}

// ForeseeSink tells what [OpenSink] would find of a device's timing, by its habits or by what was measured. It opens nothing.
func ForeseeSink(text string, rate unit.Hertz, timing soapy.Timing) (p iq.Punctuality, d iq.Delay, warnings []string, err error) {
	a, err := parseSink(text, iq.Tuning{Rate: rate}, &timing)
	if err != nil {
		return p, d, nil, err
	}
	d = *cmp.Or(timing.Measured, &iq.Delay{Least: timing.Latency, Most: timing.Latency})
	switch a.scheme {
	case "soapy":
		p, d, warnings, err = soapy.ForeseeTransmitter(a.Config, timing)
	case "pluto":
		p, d = pluto.Foresee(a.pluto(), d.Most)
	default:
		p = iq.Punctuality{Rate: rate, Lead: d.Most + flowgraphBlock, Spread: d.Most - d.Least + flowgraphBlock}
	}
	if a.scheme != "soapy" && timing.Measured == nil {
		warnings = append(warnings, "the delay of its link is only assumed: measure it with `cr-node doctor --tx`")
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", text, err)
	}
	return p, d, warnings, err
}
