"""Train an agent on three Markov bands, save it as agent.zip, and compare it with the built-in policies."""

import shlex
import sys
import warnings
from pathlib import Path
from typing import Any

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import crnode

SCENARIO = "markov-bands"
SATURATED = {"user.s1.arrival_rate": 1}
# A testbed's reports are at least this many slots old, which they are with `--lead 40ms` here.
DELAY = 3
STEPS, TEST_SLOTS = 200_000, 50_000


def make_env() -> gymnasium.Env[Any, Any]:
    return gymnasium.make("crnode/Scheduler-v0", scenario=SCENARIO, delay=DELAY, settings=SATURATED)


def train() -> None:
    torch.set_num_threads(1)
    envs = make_vec_env(make_env, n_envs=8, seed=1)
    # A slot's reward comes at once, so looking far ahead would only add noise.
    model = PPO("MlpPolicy", envs, gamma=0.3, n_steps=512, batch_size=512, n_epochs=5, learning_rate=1e-3, seed=1)
    model.learn(STEPS).save("agent.zip")
    envs.close()


def throughput(policy: str | None = None, command: str | None = None) -> float:
    result = crnode.sim(SCENARIO, slots=TEST_SLOTS, delay=DELAY, settings=SATURATED, policy=policy, policy_command=command)
    return float(result["users"][0]["throughput"])


def main() -> None:
    train()
    # The user is saturated on purpose.
    warnings.filterwarnings("ignore", ".*expect queues to grow")
    plain, best = throughput("lp"), throughput("myopic")
    learnt = throughput(command=shlex.join([sys.executable, str(Path(__file__).with_name("agent.py"))]))
    print(f"lp {plain:.4f}, the agent {learnt:.4f}, myopic {best:.4f} packets a slot")
    print(f"The agent has {(learnt - plain) / (best - plain):.0%} of what myopic gains over lp.")


if __name__ == "__main__":
    main()
