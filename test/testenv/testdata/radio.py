"""A flowgraph from a ZeroMQ source to a radio that is slow to open, and logs when each burst airs.

The arguments are the kind of source, its address, the seconds that the radio takes to open, whether it does so when
it is "made" or at its "first" samples, and the file for the log. Like a real radio it airs samples at its own pace,
holds those of a few USB transfers, and never catches up after it has had none.
"""

import json
import sys
import time

import numpy
from gnuradio import gr, zeromq

RATE, HELD_S, PAUSE_S = 250e3, 0.1, 0.1


class Radio(gr.sync_block):
    def __init__(self, opening_s, when, log):
        gr.sync_block.__init__(self, "radio", [numpy.complex64], None)
        time.sleep(opening_s if when == "made" else 0)
        self.opening_s = 0 if when == "made" else opening_s
        self.log, self.free, self.start_s, self.end_s = log, 0, None, 0

    def work(self, inputs, _):
        time.sleep(self.opening_s)
        self.opening_s = 0
        samples = inputs[0][: int(HELD_S * RATE)]
        begins = max(self.free, time.time())
        self.free = begins + len(samples) / RATE
        if self.start_s and begins - self.end_s > PAUSE_S:
            with open(self.log, "a") as log:
                print(json.dumps({"Start": int(self.start_s * 1e9), "End": int(self.end_s * 1e9)}), file=log)
            self.start_s = None
        signal = numpy.flatnonzero(samples)
        if len(signal):
            self.start_s, self.end_s = self.start_s or begins + signal[0] / RATE, begins + signal[-1] / RATE
        time.sleep(max(0, self.free - HELD_S - time.time()))
        return len(samples)


kind, address, opening_s, when, log = sys.argv[1:]
top = gr.top_block()
source = getattr(zeromq, kind + "_source")(gr.sizeof_gr_complex, 1, "tcp://" + address, 100, False)
radio = Radio(float(opening_s), when, log)
top.connect(source, radio)
# A stall delays all later samples, so the flowgraph takes precedence where it may, as one before a radio should.
gr.enable_realtime_scheduling()
top.run()
