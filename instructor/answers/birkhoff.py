"""Lab 4."""

import shlex
import subprocess
import sys

import numpy as np

from answers.sheet import Sheet


def answers(s: Sheet) -> list[str]:
    network, plan = s.scenario("three.toml"), s.plan("three.toml")
    bands, users = network["band"], network["user"]
    delivery = np.array([[band["availability"] * user["success"][j] for user in users] for j, band in enumerate(bands)])
    shares = np.array(plan["share"])
    rates = (shares * delivery).sum(axis=0)
    for rate, user in zip(rates, users, strict=True):
        s.agree(rate / user["arrival_rate"], plan["headroom"], f"the headroom of {user['name']}")

    # With u never on B and w never on A, each of three assignments has an entry to itself.
    split = {"A B C": shares[1, 1], "C A B": shares[0, 1], "A C B": shares[2, 1]}
    planned = {" ".join(a["bands"]): a["probability"] for a in plan["assignments"]}
    s.holds(planned.keys() == split.keys(), "there are these three assignments")
    for assignment, probability in split.items():
        s.agree(probability, planned[assignment], f"the probability of {assignment}")

    most = s.json("plan", "three.toml", "--maximize=u")["users"][0]["service_rate"]
    s.holds(0.76 < most < 0.96, "the sweep reaches the boundary")
    # The sweep's steps are 0.02.
    near = round(0.02 * int(most / 0.02 - 0.25), 2)
    words = [sys.executable, "greedy.py"]
    program = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
    flags = [f"--policy-command={program}", f"--set=user.u.arrival_rate={near}", "--slots=10000", "--seeds=1"]
    queues = s.sweep("three.toml", *flags, "--vary=scheduler.policy=maxweight,command", metric="queued", kind="total")
    s.holds(queues["command",] > 2 * queues["maxweight",] + 50, "the greedy policy fails near the boundary")
    return [
        f"""A user's rate is the sum of share × availability × success over the bands. That gives {rates[0]:.4f},
        {rates[1]:.4f} and {rates[2]:.4f}. Each is {s.printed("headroom", plan["headroom"])} times its load.""",
        "These shares split in only one way, whatever the order. In general there are many. The bands of u, v and w are "
        + "; ".join(f"{bands} with probability {s.printed(bands, planned[bands])}" for bands in split)
        + ".",
        """All rows and columns of what is left have the same sum, so any k rows have their entries in at least k columns,
        and Hall's theorem gives a matching. Each assignment empties an entry, so there are at most n² of them. A closer
        count gives n² − 2n + 2.""",
        f"""At the file's loads it is nearly as quick as `maxweight`. The most that u can have is
        {s.printed("most for u", most)}. At {near} the greedy policy ends with
        {s.printed("greedy queue", queues["command",], 0)} packets waiting, and `maxweight` with
        {queues["maxweight",]:.0f}. It takes no account of what a band is worth to the others, so it often gives A to w,
        who makes the least of it.""",
        """Choose all bands together, for the largest sum of backlog × delivery. With three users, try all six
        assignments, from `itertools.permutations`. That is `maxweight`, which is stable wherever any policy is.""",
    ]
