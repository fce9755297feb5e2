import numpy as np
import pytest

import baselines
from irp_gym import InputError, load_instance, make
from tests.support import agrees
from tests.support.variants import Scaled


def doubled(usage):
    return {"values": [2 * value for value in usage.values], "probabilities": usage.probabilities}


@pytest.mark.parametrize("name", ["refill", "fleet", "dispatch"])
def test_twice_the_usage_costs_what_an_instance_with_twice_the_usage_does(name):
    from tests.support.dispatches import tiny
    from tests.support.fleets import random_fleet
    from tests.support.refills import random_refill

    if name == "refill":
        instance = random_refill(3)
        twice, policy = instance.replace(usage=doubled(instance.usage)), lambda _: 0
    else:
        instance = random_fleet(1, 2) if name == "fleet" else tiny(1, 2).with_gauges([True] * 2)
        customers = [each.replace(usage=doubled(each.usage)) for each in instance.customers]
        twice, policy = instance.replace(customers=customers), lambda seen: 1 * (seen < 0.5)
    changed, stated = (
        baselines.simulate(policy, env, episodes=20)
        for env in (Scaled(make(instance), 2), make(twice))
    )
    assert changed.samples == pytest.approx(stated.samples)
    assert changed.indicators == pytest.approx(stated.indicators)
    assert not agrees(changed - baselines.simulate(policy, make(instance), episodes=20), 0)


def test_usage_far_below_the_grid_keeps_its_mean():
    plain, env = make("fleet-25"), Scaled(make("fleet-25"), 0.05)
    totals = []
    for each in (plain, env):
        each.reset(seed=0)
        totals.append(sum(each.step(np.zeros(25, int))[-1]["usage"] for _ in range(150)))
    assert totals[1] == pytest.approx(0.05 * totals[0], abs=0.51 * load_instance("fleet-25").unit)


def test_the_inner_of_two_processes_comes_first_and_neither_stays_in_the_environment():
    class Shifted(Scaled):
        def usage(self, drawn):
            return drawn + self.factor

    unit = load_instance("fleet-25").unit
    env = Shifted(Scaled(core := make("fleet-25"), 0), unit)
    env.reset(seed=0)
    assert set(env.step(np.zeros(25, int))[-1]["usage"]) == {unit}
    assert len(set(core.step(np.zeros(25, int))[-1]["usage"])) > 1


@pytest.mark.parametrize("factor", [-1, np.nan, np.ones((2, 1))])
def test_bad_usage_is_refused(factor):
    env = Scaled(make("fleet-25"), factor)
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"Scaled\.usage must return"):
        env.step(np.zeros(25, int))


def test_a_tour_has_no_usage():
    with pytest.raises(InputError, match="a tour has no usage"):
        Scaled(make("scarce-5"), 2)
