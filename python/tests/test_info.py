"""What a step tells beside its observation, and the pictures and records made of that."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

import crnode
from crnode.program import PATH

pytestmark = pytest.mark.filterwarnings("ignore:.*queues to grow")

UNCAPPED = {"band.tv.max_collision": 1}


def always(action):
    return shlex.join([sys.executable, "-c", f"import crnode; crnode.serve(lambda seen: {action})"])


def infos_of(env, action, slots, seed=9):
    env.reset(seed=seed)
    infos = [env.step(action)[-1] for _ in range(slots)]
    return {key: np.array([info[key] for info in infos]) for key in infos[0]}


@pytest.mark.parametrize(
    ("scenario", "action", "options"),
    [
        ("hidden-primary", [0, 0], {"settings": UNCAPPED}),
        ("hidden-primary", [1, 0], {}),
        ("ism-868", [0, 1, 2], {"settings": {"band.*.on_off": {"mean_idle": "90ms", "mean_busy": "40ms"}}}),
        ("ism-868", [0, 1, 2], {"radio": "iq", "settings": {"band.*.sensed_snr_db": -8}}),
    ],
)
def test_the_hits_add_up_to_those_of_sim(scenario, action, options):
    with crnode.SchedulerEnv(scenario, **options) as env:
        told = infos_of(env, action, 1000)
    result = crnode.sim(scenario, slots=1000, seed=9, policy_command=always(action), **options)
    assert told["primary_hit"].sum(axis=0).tolist() == [band["primary_collisions"] for band in result["bands"]]
    assert told["primary_hit"].any() and not (told["primary_hit"] & ~told["primary_on"]).any()
    assert told["delivered"].sum(axis=0).tolist() == [user["delivered"] for user in result["users"]]


def test_executed_is_what_the_gate_left():
    with crnode.SchedulerEnv("hidden-primary") as env:
        told = infos_of(env, [1, 0], 5000)
    farm = told["executed"][:, 1]
    # The farm hits the primary in each slot that it has, and the cap is 1%.
    assert set(farm) == {0, 2} and (farm == 0).mean() < 0.05
    assert np.isneginf(told["power_db"][farm == 2, 1]).all() and np.isfinite(told["power_db"][farm == 0, 1]).all()


def test_the_power_is_that_of_noise_and_primary_together():
    with crnode.SchedulerEnv("ism-868", settings={"band.*.sensed_snr_db": 0}) as env:
        told = infos_of(env, [0, 1, 2], 3000)
    power, on = 10 ** (told["power_db"] / 10), told["primary_on"]
    assert power[~on].mean() == pytest.approx(1, rel=0.01)
    assert power[on].mean() == pytest.approx(2, rel=0.01)


def test_a_flow_counts_at_its_end():
    with crnode.SchedulerEnv("relays") as env:
        users, none = len(env.setup["users"]), len(env.setup["bands"])
        rng, total = np.random.default_rng(1), 0
        env.reset(seed=2)
        for _ in range(2000):
            total += env.step(rng.integers(none + 1, size=users))[-1]["flow_delivered"]
        flows = env.simulator.result()["flows"]
        assert dict(zip(env.setup["flows"], total, strict=True)) == {flow["name"]: flow["delivered"] for flow in flows}
    assert total.sum() > 0


def test_a_reward_of_ones_own():
    with crnode.SchedulerEnv("hidden-primary", settings=UNCAPPED, reward=lambda info: -info["primary_hit"].sum()) as env:
        env.reset(seed=1)
        steps = [env.step([2, 0]) for _ in range(200)]
    assert sum(step[1] for step in steps) == -sum(step[-1]["primary_hit"][0] for step in steps) < 0


def test_the_text_and_the_picture_show_the_same_slots():
    settings = {"band.b1.availability": 0, "band.b2.availability": 1, "user.*.saturated": True, "user.*.success": 1}
    frames = {}
    for mode in ("ansi", "rgb_array"):
        with crnode.SchedulerEnv("two-users", settings=settings, render_mode=mode) as env:
            env.reset(seed=1)
            for action in ([2, 2], [0, 1], [1, 1], [1, 0]):
                env.step(action)
            frames[mode] = env.render()
    assert frames["ansi"].splitlines()[:3] == ["slots 0 to 3", "b1  ####", "b2  .+o+"]
    cells = [[tuple(frames["rgb_array"][12 + 24 * row, 5 + 10 * slot]) for slot in range(4)] for row in range(2)]
    assert len(set(cells[0])) == 1 and cells[1][1] == cells[1][3] and len({*cells[0], *cells[1]}) == 4


def test_the_state_has_all_views_and_the_truth():
    env = crnode.parallel_env("two-users", settings={"band.b1.availability": 0, "band.b2.availability": 1})
    env.reset(seed=1)
    seen, *_ = env.step({"s1": 0, "s2": 1})
    assert env.state().tolist() == [*seen["s1"], *seen["s2"], 1, 0] and env.state() in env.state_space
    env.close()


def test_each_episode_has_a_record(tmp_path):
    with crnode.SchedulerEnv("two-users", slots=50, out=tmp_path / "run") as env:
        delivered = [infos_of(env, [0, 1], slots, seed)["delivered"].sum() for seed, slots in ((1, 50), (2, 20))]
    records = [crnode.read_record(tmp_path / "run"), crnode.read_record(tmp_path / "run" / "episode-2")]
    assert [(r.run["seed"], r.summary["slots"], r.slots["acked"].sum()) for r in records] == [
        (1, 50, delivered[0]),
        (2, 20, delivered[1]),
    ]
    subprocess.run([PATH, "replay", tmp_path / "run", "--policy-command", always([0, 1])], check=True)
    with pytest.raises(crnode.Error, match="not an empty folder"):
        crnode.SchedulerEnv("two-users", out=tmp_path / "run")
