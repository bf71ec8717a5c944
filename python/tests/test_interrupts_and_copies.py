"""What a notebook does to an environment: it interrupts, copies, pickles and forks it."""

import copy
import multiprocessing
import pickle
import random
import signal

import numpy as np
import pytest
import supersuit
from gymnasium.utils.env_checker import data_equivalence

import crnode

BANDS = {"s1": 0, "s2": 1, "s3": 2}
KINDS = {
    "scheduler": (lambda **options: crnode.SchedulerEnv("three-users", **options), list(BANDS.values())),
    "users": (lambda **options: crnode.parallel_env("three-users", **options), BANDS),
}


@pytest.fixture(params=KINDS)
def made(request):
    make, action = KINDS[request.param]
    env = make(slots=10**9)
    yield env, action
    env.close()


def play(env, action, slots=40):
    return [env.step(action) for _ in range(slots)]


def test_an_episode_after_an_interrupt_is_a_clean_one(made):
    env, action = made
    clean = (env.reset(seed=3), play(env, action))
    rng, torn = random.Random(1), 0
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for turn in range(100):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(1e-5, 3e-3))
                while True:
                    env.step(action)
                    if turn % 5 == 0:
                        env.reset()
            torn += env.simulator.torn
            assert data_equivalence((env.reset(seed=3), play(env, action)), clean, exact=True)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert torn > 20


def test_a_step_after_an_interrupted_one_is_refused(monkeypatch):
    with crnode.SchedulerEnv("two-users") as env:
        env.reset(seed=1)
        channel = env.simulator.channel

        def interrupted(order, size):
            channel.send(order)
            raise KeyboardInterrupt

        monkeypatch.setattr(channel, "exchange", interrupted)
        with pytest.raises(KeyboardInterrupt):
            env.step([0, 1])
        with pytest.raises(crnode.Error, match="interrupted.*call reset"):
            env.step([0, 1])


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_the_middle_of_an_episode_by_itself(made, twin_of):
    env, action = made
    env.reset(seed=3)
    play(env, action)
    twin = twin_of(env)
    ahead = play(twin, action), twin.reset(), play(twin, action)
    twin.close()
    assert data_equivalence((play(env, action), env.reset(), play(env, action)), ahead, exact=True)


def test_a_forked_child_leaves_its_parents_episode_alone(made):
    env, action = made
    env.reset(seed=3)
    play(env, action)
    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()
    child = context.Process(target=lambda: (there.send(play(env, action)), env.close()))
    child.start()
    assert here.poll(30)
    childs = here.recv()
    child.join()
    assert data_equivalence(play(env, action), childs, exact=True)


@pytest.mark.parametrize("processes", [0, 2])
def test_supersuit_runs_several_at_once(processes):
    one = supersuit.pettingzoo_env_to_vec_env_v1(crnode.parallel_env("three-users", slots=50))
    many = supersuit.concat_vec_envs_v1(one, 2, num_cpus=processes, base_class="gymnasium")
    many.reset(seed=4)
    rewards = np.array([many.step(np.array([0, 1, 2] * 2))[1].copy() for _ in range(120)])
    many.close()
    for i in range(2):
        alone = crnode.parallel_env("three-users")
        alone.reset(seed=4 + i)
        assert rewards[:50, 3 * i : 3 * i + 3].tolist() == [[*step[1].values()] for step in play(alone, BANDS, 50)]
        alone.close()
    assert rewards[50:].sum() > 0
