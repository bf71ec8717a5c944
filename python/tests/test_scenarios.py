import numpy as np
import pytest

import crnode


def one_band(**user):
    return {
        "slot": {"duration": "10ms", "sensing": "1ms", "packet_bits": 1000},
        "band": [{"name": "bü", "availability": np.float32(0.5)}],
        "user": [{"name": "s", "arrival_rate": 0.125, "success": np.ones(1), "snr_db": None} | user],
    }


def test_a_dict_goes_wherever_a_file_does():
    assert crnode.plan(one_band())["headroom"] == pytest.approx(4)
    assert crnode.sim(one_band())["users"][0]["mean_delay_slots"] == pytest.approx((1 - 0.125) / (0.5 - 0.125), rel=0.05)
    with crnode.SchedulerEnv(one_band()) as env:
        assert env.setup["bands"] == ["bü"]


@pytest.mark.parametrize("use", [crnode.plan, crnode.SchedulerEnv, lambda s: crnode.compare(s, {"lp": "lp"})])
def test_an_error_names_the_item_of_the_dict(use):
    with pytest.raises(crnode.Error, match=r"scenario\['user'\]\[0\]\['arival_rate'\].*did you mean"):
        use(one_band(arival_rate=0.1))
    with pytest.raises(TypeError, match=r"scenario\['user'\]\[0\]\['success'\] is \{1\}"):
        use(one_band(success={1}))


def test_settings_add_a_band_and_replace_a_kind_of_traffic():
    settings = {"band.more": {"availability": 1}, "user.s.success": [1, 0.75], "user.s.saturated": True}
    with pytest.warns(UserWarning, match="queues to grow"):
        result = crnode.sim(one_band(), settings=settings)
    assert result["users"][0]["throughput"] == pytest.approx(0.75, abs=0.01)


def test_the_options_of_a_reset_last_or_are_refused():
    def idle_slots(env, options=None):
        env.reset(seed=1, options=options)
        return sum(not env.step([0])[-1]["primary_on"][0] for _ in range(100))

    with crnode.SchedulerEnv(one_band()) as env:
        assert 30 < idle_slots(env) < 70
        assert idle_slots(env, {"band.bü.availability": 1}) == idle_slots(env) == 100
        for options, cause in [
            ({"slot.sensin": "1ms"}, "did you mean"),
            ({"scenario": "two-users", "settings": {}}, "bü|spaces"),
            ({"user.t": {"arrival_rate": 0.1, "success": 1}}, "change the users"),
        ]:
            with pytest.raises(crnode.Error, match=cause):
                env.reset(options=options)
        assert idle_slots(env) == 100
        env.reset(options={"slots": 1})
        assert env.step([0])[3]
