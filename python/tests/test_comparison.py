import numpy as np
import pandas as pd
import pytest

import crnode

pytestmark = pytest.mark.filterwarnings("ignore:.*queues to grow")


def test_an_agent_and_a_policy_that_decide_alike_have_the_same_rows():
    pinned = {"user.*.arrival_rate": 0.15, "user.s1.fixed_band": "b1", "user.s2.fixed_band": "b2"}
    runs = crnode.compare("two-users", {"mine": lambda seen: [0, 1], "fixed": "fixed"}, seeds=3, slots=3000, settings=pinned)
    assert runs[["policy", "seed"]].values.tolist() == [[name, seed] for name in ("mine", "fixed") for seed in (1, 2, 3)]
    mine, fixed = (runs[runs["policy"] == name].drop(columns=["policy", "verdict"]) for name in ("mine", "fixed"))
    assert mine.values.tolist() == fixed.values.tolist() and mine["arrived"].nunique() == 3


def test_the_figures_are_those_of_theory():
    runs = crnode.compare("two-users", {"lp": "lp"}, seeds=8, slots=100_000)
    assert runs["throughput"].mean() == pytest.approx(0.8, abs=0.003)
    assert runs["mean_delay_slots"].mean() == pytest.approx(0.6 / (0.4673 - 0.4), rel=0.04)
    assert np.allclose(runs["mean_delay_s"], runs["mean_delay_slots"] * 0.01)


def test_an_agent_with_chance_and_a_memory_repeats_on_any_number_of_cores():
    class Restless:
        calls = 0

        def __call__(self, seen):
            self.calls += 1
            return np.random.permutation(2) if self.calls < 100 else [2, 2]

    np.random.seed(5)
    tables = [crnode.compare("two-users", {"a": Restless()}, seeds=[4, 9], slots=300, jobs=jobs) for jobs in (1, 2)]
    pd.testing.assert_frame_equal(*tables)
    assert tables[0]["delivered"].between(20, 200).all()
    assert np.random.random() == np.random.RandomState(5).random()


def test_relayed_packets_count_once():
    row = crnode.compare("relays", {"lp": "lp"}, seeds=1, slots=2000).iloc[0]
    assert row["delivered"] == sum(flow["delivered"] for flow in crnode.sim("relays", slots=2000, policy="lp")["flows"])


def test_mistakes_are_named():
    with pytest.raises(crnode.Error, match="maxweight"):
        crnode.compare("two-users", {"a": "maxwieght"})
    with pytest.raises(ValueError, match="from 0 to 2"):
        crnode.compare("two-users", {"a": lambda seen: [7, 7]})
    with pytest.raises(TypeError, match="neither"):
        crnode.compare("two-users", {"a": 3})
