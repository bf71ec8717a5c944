"""Lab 5."""

from answers.sheet import Sheet


def answers(s: Sheet) -> list[str]:
    bits, plan = s.scenario("lab.toml")["slot"]["packet_bits"], s.json("plan", "lab.toml", "--radio=iq")
    band, used = plan["bands"][0], 1000 * plan["bands"][0]["burst_s"]
    s.agree(bits / 0.055, plan["rate_bps"], "the rate")
    s.holds(plan["stable"] and band["scheme"] == "bpsk-1/2", "the most robust scheme carries the load")
    # Each bit takes two symbols, and a symbol needs over 1 Hz.
    s.holds(2 * bits / 200 < used < 40, "the burst is much shorter than its time")
    s.agree(128, 1000 * 131_072 / plan["sample_rate_hz"], "the length of a block")
    return [
        f"""The slot allows 100 − 5 − 40 = 55 ms, so {bits} bits need at least {s.figure("rate (kbit/s)", bits / 55, 2)}
        kbit/s. The primary's bursts fill whole slots of 100 ms. The secondary's last only
        {s.figure("burst (ms)", used, 1)} ms. The modem has a few fixed rates, and even its most robust scheme,
        {band["scheme"]}, is faster than the slot needs. The service rate is
        {s.printed("service rate", plan["users"][0]["service_rate"])}.""",
        """A block is 131,072 samples, which at 1.024 MS/s last 128 ms. A sensing window can wait that long for its block,
        which is more than the whole slot. A node would decide on an earlier slot's samples, and send over a primary that
        has begun since.""",
        """A rehearsal plays the primary, and so knows when it is on. A real dongle tells only what its detector decides.
        A collision happens just when the detector does not find the primary, so the detector can never count one.""",
        """It must stay silent and keep its packets. A grant is for one slot, and another user may have the band in the
        next. The result counts each such slot as missed, for `no_grant`.""",
        """That primaries keep the slots: one that begins after the sensing time is hit for the rest of the burst. Its
        slots are also not independent, so delays are longer than (1−λ)/(μ−λ) at the same availability.""",
    ]
