"""Lab 6."""

import numpy as np

from answers.sheet import Sheet


def rate_of_staying(stay_free: float, become_free: float) -> float:
    """The throughput of stay.py, from the chain of all three bands. The first is the user's, and the second its next."""
    one = np.array([[1 - become_free, become_free], [1 - stay_free, stay_free]])
    moved = [state if state & 4 else (state << 1) & 7 for state in range(8)]
    step = np.kron(one, np.kron(one, one))[moved]
    return float(np.linalg.matrix_power(step, 1024)[0, 4:].sum())


def answers(s: Sheet) -> list[str]:
    chain = s.scenario("markov.toml")["band"][0]["markov"]
    stay, become = chain["stay_free"], chain["become_free"]
    free, factor = become / (become + 1 - stay), stay - become
    s.agree(free, s.plan("markov.toml")["users"][0]["service_rate"], "the rate without memory")

    rule = rate_of_staying(stay, become)
    myopic = s.json("sim", "markov.toml", "--policy=myopic")["users"][0]["throughput"]
    s.agree(rule, myopic, "the rate of the rule, which is myopic's", within=0.01)
    flags = ["--observation-delay=6", "--vary=scheduler.policy=myopic,lp"]
    rates = s.sweep("markov.toml", *flags, metric="throughput", kind="total")
    late, plain = rates["myopic",], rates["lp",]
    s.agree(free + (rule - free) * factor**5, late, "the rate with old reports", within=0.008)
    s.holds(rule > 1.2 * free and late - plain < (rule - free) / 4, "memory gains much, and old reports little")
    return [
        f"""A band is free in {become}/({become} + {1 - stay:.3f}) = {s.printed("availability", free)} of the slots, and a
        user that stays delivers as much. One slot after "free" the probability is {stay}, and after "busy" it is
        {become}.""",
        f"""In the long run it delivers {s.figure("rate of the rule", rule)}, which is {rule / free - 1:.0%} more. A run
        can be off by 0.02, since slots that depend on each other average out slowly. The linear program covers all
        policies that choose without knowing which bands are free. With memory, the last sensing decision tells something
        about that.""",
        f"""The means for staying are near the {stay} and {become} of question 1. Those for moving are a little under
        {free:.2f}, since the next band was most likely busy when the agent last left it. The agent has learned the rule
        of `stay.py`, but it explores for ever: in one slot of 40 it takes the worse action. Let ε fall with time, for
        example as 100/(100 + slot).""",
        f"""The rule now stays just when the band is about to turn busy. It delivers {rate_of_staying(0.2, 0.8):.2f}, less
        than the 0.5 of a user that never moves. The learner finds the opposite rule, which is to leave a free band and to
        stay on a busy one, and delivers about 0.6.""",
        f"""What a report says of a band fades by the chain's second eigenvalue in each slot, which is {stay} − {become} =
        {s.figure("factor", factor)}. The gain shrinks by about as much. With reports that are six slots old, the sweep
        has {s.printed("myopic at 6", late)} against {s.printed("lp", plain)}. That is {late / plain - 1:.1%} more, and
        hardly worth it. Learning helps only if a primary stays on or off for longer than the scheduler plans ahead.""",
    ]
