"""Lab 10."""

import bisect

from answers.sheet import Sheet

LOAD = 0.25


def answers(s: Sheet) -> list[str]:
    network, plan = s.scenario("call.toml"), s.plan("call.toml")
    first, second = (network["band"][0]["availability"] * user["success"] for user in network["user"])
    share, most = second / (first + second), first * second / (first + second)
    s.agree(most / LOAD, plan["headroom"], "the headroom")

    estimate, delay = 2 * 10 * (1 - LOAD) / (most - LOAD), s.json("sim", "call.toml")["flows"][0]["delay_s"]
    mean, tail = 1000 * delay["mean"], 1000 * delay["p99"]
    s.holds(estimate < mean < 1.25 * estimate and tail > 2.5 * mean, "the estimate is a little low, and the tail is long")

    def needed(policy: str) -> int:
        """The first deadline of the lab's sweep that is enough, or the one after its last."""

        def enough(deadline: int) -> bool:
            flags = [f"--set=flow.voice.deadline={deadline}ms", f"--policy={policy}", "--slots=20000"]
            return s.sweep("call.toml", *flags, metric="on_time", kind="flow")[()] >= 0.95

        return 50 * (1 + bisect.bisect_left(range(50, 401, 50), True, key=enough))

    drawn, watchful = needed("lp"), needed("maxweight")
    s.holds(watchful < drawn <= 400, "the sweep has a deadline that is enough, and maxweight needs a shorter one")
    return [
        f"""Alone, the hops would deliver {first:.4f} and {second:.4f}. Both must carry the same, so the first gets
        {s.printed("share of the first", share)} of the slots. The flow can then have {s.printed("most", most)}, which is
        {s.printed("headroom", most / LOAD)} times its load.""",
        f"""2 × 0.75/({most:.4f} − 0.25) slots are {s.figure("estimate (ms)", estimate, 0)} ms. The run has
        {s.printed("mean delay (ms)", mean, 1)} ms. That is a little more, since the relay is never served in a slot that
        brings it a packet, so the two queues are not independent. The 99th percentile, {s.printed("99% (ms)", tail, 1)}
        ms, is {tail / mean:.1f} times the mean. A deadline must be chosen by the tail.""",
        f"""Of the sweep's deadlines, `lp` needs {s.figure("deadline under lp (ms)", drawn, 0)} ms, and `maxweight`
        {s.figure("deadline under maxweight (ms)", watchful, 0)} ms. `lp` draws a hop whether or not that has a packet.
        `maxweight` gives the slot to the hop where one waits.""",
        """The samples of the sensing time take some milliseconds to reach the computer, and the burst takes more to reach
        the antenna. The slot has no guard for that, so the burst would air in the next slot. Of 70 ms, 70 − 1 − 59 = 10
        ms are left, or 14%.""",
        """Each hop takes at least one slot, so 140 ms. Only a datagram that never waits, and whose packets both get
        through at once, would keep 200 ms. A call also has 25 datagrams a second, and there are only 14 slots. It would
        help to send several datagrams in a burst, to use a radio with a clock, such as a USRP, whose slots can be
        shorter, or to save the hop.""",
    ]
