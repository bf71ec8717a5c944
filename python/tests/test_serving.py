import importlib.util
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import gymnasium
import pytest

import crnode
from crnode.program import PATH

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(code):
    return shlex.join([sys.executable, "-c", "import crnode\n" + code])


def test_a_served_agent_does_just_what_it_did_in_training():
    code = "lambda seen: [(int(seen[4:8].argmax()) + k) % 4 for k in range(4)]"
    act, total = eval(code), 0
    with gymnasium.make("crnode/Scheduler-v0", scenario="four-users", delay=2) as env:
        seen, _ = env.reset(seed=5)
        for _ in range(500):
            seen, reward, *_ = env.step(act(seen))
            total += reward
    chatty = f"print('loading')\ncrnode.serve(lambda seen: print('thinking') or ({code})(seen))"
    result = crnode.sim("four-users", slots=500, seed=5, delay=2, policy_command=python(chatty))
    assert sum(user["delivered"] for user in result["users"]) == total > 100


def test_each_user_can_have_an_agent():
    apart = python("crnode.serve({'s1': lambda seen: 0, 's2': lambda seen: 1})")
    together = python("crnode.serve(lambda seen: 1, per_user=True)")
    for command, collides in ((apart, False), (together, True)):
        result = crnode.sim("two-users", slots=500, policy_command=command)
        assert (result["bands"][1]["secondary_collisions"] > 0) == collides


def test_an_agent_that_fails_ends_a_simulation():
    with pytest.raises(crnode.Error, match="band 9"):
        crnode.sim("two-users", policy_command=python("crnode.serve(lambda seen: [9, 9])"))


def test_the_example_learns_and_then_runs_against_real_nodes(needs, tmp_path):
    needs(importlib.util.find_spec("stable_baselines3"), "stable-baselines3")
    trained = subprocess.run(
        [sys.executable, EXAMPLES / "train.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    print(trained.stdout)
    assert int(re.search(r"has (\d+)%", trained.stdout)[1]) >= 80
    agent = shlex.join([sys.executable, str(EXAMPLES / "agent.py")])
    flags = ["--set", "user.s1.arrival_rate=1", "--lead", "40ms", "--slots", "3000", "--json", "--policy-command", agent]
    ran = subprocess.run([PATH, "up", "markov-bands", *flags], cwd=tmp_path, capture_output=True, check=True)
    user = json.loads(ran.stdout)["users"][0]
    print(user)
    # Theory gives 0.564, and 0.5 without memory. A slot that a busy host loses says nothing of the agent.
    assert user["delivered"] / (3000 - user["missed_slots"]) > 0.53
    assert user["missed_slots"] < 600


OWN_OBSERVATION = """
import numpy as np

class Loudness:
    def __init__(self):
        self.heard = np.zeros(4)

    def __call__(self, reports):
        self.heard[reports["executed"]] = np.maximum(reports["power_db"], -9) + reports["queued"] / 8 - reports["delivered"]
        return [*self.heard[:3], reports["slot"] + reports["age"].sum(), reports["sent"].sum() + reports["verdict"].sum()]

def act(seen):
    return np.roll(np.argsort(seen[:3]), int(seen[3] + seen[4]))
"""


@pytest.mark.parametrize("delay", [1, 4])
@pytest.mark.parametrize("per_user", [False, True])
def test_an_agent_with_its_own_observation_is_served_unchanged(delay, per_user):
    code = {}
    exec(OWN_OBSERVATION, code)
    act = "lambda seen: act(seen)[0]" if per_user else "act"
    policy = f"crnode.Policy({act}, observe=Loudness(), per_user={per_user})"
    trained = crnode.compare("ism-868", {"a": eval(policy, code | {"crnode": crnode})}, seeds=[5], slots=600, delay=delay)
    command = python(f"{OWN_OBSERVATION}\ncrnode.serve({policy})")
    served = crnode.sim("ism-868", slots=600, seed=5, delay=delay, policy_command=command)
    assert sum(user["delivered"] for user in served["users"]) == trained["delivered"][0] > 50
    assert sum(user["total_delay_slots"] for user in served["users"]) == pytest.approx(
        trained["mean_delay_slots"][0] * trained["delivered"][0]
    )


def test_the_example_protects_a_primary_without_a_cap(tmp_path):
    script = [sys.executable, str(EXAMPLES / "protect.py")]
    printed = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    rows = {name: (float(rate), float(harm)) for name, rate, harm in re.findall(r"(?m)^(\w+) +([\d.]+) +([\d.]+)$", printed)}
    # A farm that sends only after a free slot meets the first slot of each of the primary's spells, which is 1 in 25.
    exposure = crnode.plan("hidden-primary")["exposure"][0][1]
    assert rows["agent"][1] == pytest.approx(exposure / 25, abs=0.004) and rows["lp"][1] > 0.1
    assert rows["agent"][0] > 1
    sets = ["band.tv.markov={stay_free=0.97, become_free=0.04}", "band.tv.max_collision=1", "user.*.saturated=true"]
    flags = [f"--set={s}" for s in sets] + ["--lead=20ms", "--slots=1500", "--json"]
    agent = shlex.join([*script, "serve"])
    ran = subprocess.run(
        [PATH, "run", "hidden-primary", *flags, "--policy-command", agent], cwd=tmp_path, capture_output=True
    )
    result = json.loads(ran.stdout)
    # With reports that are three slots old it meets the first three.
    assert result["bands"][0]["primary_collision_probability"] < exposure / 3
    assert result["users"][1]["throughput"] > 0.25
