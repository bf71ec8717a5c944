import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import crnode

SATURATED = {"user.s1.arrival_rate": 1}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("options", [{"scenario": "four-users"}, {"scenario": "ism-868", "radio": "iq", "delay": 3}])
def test_gymnasium_accepts_it(options):
    with gymnasium.make("crnode/Scheduler-v0", **options) as env:
        check_env(env.unwrapped)


def test_pettingzoo_accepts_it():
    parallel_api_test(crnode.parallel_env(scenario="three-users", slots=200), num_cycles=300)
    parallel_seed_test(lambda: crnode.parallel_env(scenario="three-users"))


def episode(env, seed, act):
    observation, _ = env.reset(seed=seed)
    steps, truncated = [], False
    while not truncated:
        observation, reward, _, truncated, _ = env.step(act(observation))
        steps.append((observation.tolist(), reward))
    return steps


def test_a_seed_repeats_an_episode_and_the_next():
    with gymnasium.make("crnode/Scheduler-v0", slots=100) as env:
        runs = [episode(env, seed, lambda _: [0, 1, 2, 3]) for seed in (7, None, 7, None, 8)]
    assert len(runs[0]) == 100
    assert runs[:2] == runs[2:4]
    assert runs[0] != runs[1] != runs[4] != runs[0]


# The figures are the myopic policy's, from theory: it takes the band with the best verdict for its age.
@pytest.mark.parametrize(("delay", "want"), [(1, 0.6938), (3, 0.5642)])
def test_the_observations_hold_what_the_best_policy_needs(delay, want):
    with gymnasium.make("crnode/Scheduler-v0", scenario="markov-bands", settings=SATURATED, delay=delay, slots=40000) as env:
        rewards = [reward for _, reward in episode(env, 1, lambda seen: [seen[3:6].argmax()])]
    assert np.mean(rewards) == pytest.approx(want, abs=0.012)


def test_users_that_pick_one_band_collide_and_see_only_their_own():
    env = crnode.parallel_env(scenario="three-users", settings={"user.*.arrival_rate": 1, "band.*.availability": 1})
    env.reset(seed=1)
    totals = np.zeros(3)
    for _ in range(50):
        seen, rewards, *_ = env.step({"s1": 0, "s2": 0, "s3": 1})
        totals += list(rewards.values())
    assert totals[:2].sum() == 0 and totals[2] > 10
    assert seen["s1"][:3].tolist() == [1, 0, 0] and seen["s1"][-1] == -1
    env.close()


def test_users_that_want_one_radio_all_go_without():
    settings = {"user.*.arrival_rate": 1, "user.*.success": 1, "band.*.availability": 1}
    env = crnode.parallel_env(scenario="triangle", settings=settings)
    env.reset(seed=1)
    assert sum(sum(env.step({"s1": 0, "s2": 0, "s3": 0})[1].values()) for _ in range(50)) == 0
    assert sum(env.step({"s1": 0})[1]["s1"] for _ in range(50)) == 50
    env.close()


def test_mistakes_are_named():
    with pytest.raises(crnode.Error, match="no such example"):
        crnode.SchedulerEnv("five-users")
    with pytest.raises(crnode.Error, match="observation_delay"):
        crnode.SchedulerEnv(delay=0)
    env = crnode.SchedulerEnv("two-users")
    with pytest.raises(crnode.Error, match="reset"):
        env.step([0, 1])
    env.reset()
    for action in ([0], [0, 3], [0, -1], [0.5, 1]):
        with pytest.raises(ValueError, match="from 0 to 2"):
            env.step(action)
    assert env.step([0, 2])[-1]["slot"] == 1
    env.close()
    with pytest.raises(crnode.Error, match="closed"):
        env.reset()


def test_users_who_are_far_apart_share_a_band():
    settings = {"user.*.arrival_rate": 1, "band.low.availability": 1, "band.low.max_collision": 1}
    with gymnasium.make("crnode/Scheduler-v0", scenario="town", slots=4000, settings=settings) as env:
        places = env.unwrapped.setup["places"]
        loss, snr = np.array(places["loss"][0]), 10 ** (np.array(places["mean_snr_db"][0]) / 10)
        on = [0, 2, 4, 7]
        steps = episode(env, 1, lambda _: [0 if user in on else 2 for user in range(8)])
    alone = 0.99 * np.exp(-(2 ** (1 / 0.9) - 1) / snr[on])
    expected = alone @ (1 - 0.99 * loss[np.ix_(on, on)]).prod(axis=0)
    assert places["map"]["hosts"][1] == {"name": "bakery", "position": [250, 100, 1.5]}
    assert expected > 3
    assert np.mean([reward for _, reward in steps]) == pytest.approx(expected, abs=0.05)
