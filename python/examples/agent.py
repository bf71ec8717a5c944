"""Serve the agent that train.py saved, as a --policy-command."""

import torch
from stable_baselines3 import PPO

import crnode

torch.set_num_threads(1)
crnode.serve(PPO.load("agent.zip"))
