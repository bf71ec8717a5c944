"""Train policies on cr-node's simulator, and run them on its radios.

Importing this registers `crnode/Scheduler-v0` with Gymnasium. docs/python.md is the guide.
"""

import gymnasium

from crnode.agents import Policy
from crnode.commands import plan, sim
from crnode.comparison import compare
from crnode.parallel import UsersEnv, parallel_env
from crnode.program import Error
from crnode.record import Record, read_record
from crnode.scheduler import SchedulerEnv
from crnode.serving import serve

__all__ = [
    "Error",
    "Policy",
    "Record",
    "SchedulerEnv",
    "UsersEnv",
    "compare",
    "parallel_env",
    "plan",
    "read_record",
    "serve",
    "sim",
]

gymnasium.register("crnode/Scheduler-v0", entry_point="crnode.scheduler:SchedulerEnv")
