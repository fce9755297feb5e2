"""The sharper estimators have the exact cost as their mean, and their intervals hold it."""

import copy

import numpy as np
import pytest

import baselines
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.estimates.sampling import estimate_cost
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.evaluation.state.preserving import preserved
from irp_gym import FleetGenerator, FleetInstance, load_instance, make
from tests.support import agrees

QUICK = load_instance("fleet-two-vehicles", discount=0.7)


def slow_tanks(count, chance, between=20):
    usage = {"values": [0, 1], "probabilities": [1 - chance, chance]}
    travel = np.pad(np.full((count, count), between), (1, 0), constant_values=10).tolist()
    customers = [{"capacity": 10, "usage": usage, "stockout_cost": 100}] * count
    fields = {"vehicles": count, "vehicle_capacity": 10, "objective": "average"}
    return FleetInstance(customers=customers, travel_costs=travel, **fields)


def sampled(env, name, episodes, seed=0, knows_optimum=True):
    queries = StatePolicy(baselines.make_policy(name, env), env, True)
    solution = baselines.evaluation.references.find_optimum(queries.model).solution
    size = SampleSize(episodes)
    with preserved(env):
        return estimate_cost(
            queries, env, solution if knows_optimum else None, size, seed, try_batches=True
        )


@pytest.mark.parametrize(
    ("instance", "options", "name"),
    [
        ("scarce-5", {}, "naive"),
        ("scarce-5", {"gauge": False}, "expected-emptiness"),
        ("scarce-5", {"pump_back": True}, "random"),
        ("dump-8", {}, "naive"),
        ("refill-small", {}, "random"),
        ("refill-small", {"gauge": False}, "naive"),
        (QUICK, {}, "naive"),
        (QUICK, {"actions": "visits"}, "random"),
    ],
)
def test_the_losses_add_up_to_the_exact_cost(instance, options, name):
    env = make(instance, **options)
    found = sampled(env, name, 20 if name == "random" else 1500)
    assert "losses" in found.how
    report = baselines.evaluate(name, env)
    assert report.exact and agrees(found.estimate, report.cost)
    assert sum(found.estimate.costs.values()) == pytest.approx(found.estimate.cost)
    assert sampled(env, "optimal", 5).estimate.samples.std() < 1e-6


@pytest.mark.parametrize("knows_optimum", [True, False])
def test_a_long_run_average_leaves_out_the_first_days(knows_optimum):
    """The rule does nothing wrong in the first weeks, while the tank is above half."""
    env = make(slow_tanks(1, chance=0.3))
    found = sampled(env, "naive", 400, knows_optimum=knows_optimum)
    assert agrees(found.estimate, baselines.evaluate("naive", env).cost)


@pytest.mark.parametrize("between", [20, 19], ids=["districts", "open"])
def test_an_average_does_not_live_off_the_initial_stock(between, monkeypatch):
    monkeypatch.setattr("baselines.many_tanks.bound.search._stages", lambda *_: [])
    env = make(slow_tanks(9, chance=0.03, between=between))
    report = baselines.evaluate(baselines.batched(lambda seen: 10 * (seen == 0)), env, episodes=6)
    assert report.cost == pytest.approx(9 * 20 * 0.03 / 10, rel=0.02)
    assert "know more" not in report.reasons["cost"] and "interval" not in report.reasons


def test_the_control_variate_keeps_the_mean_and_narrows_the_interval():
    env = make(FleetGenerator(customers=3, utilisation=0.9, discount=0.7).draw(0))
    found = sampled(env, "naive", 3000, knows_optimum=False)
    assert "control variate" in found.how
    assert agrees(found.estimate, baselines.evaluate("naive", env).cost)
    assert (
        found.estimate.samples.std()
        < 0.7 * baselines.simulate("naive", env, episodes=200).samples.std()
    )


@pytest.mark.slow
@pytest.mark.parametrize("knows_optimum", [True, False])
def test_intervals_hold_the_exact_cost_as_often_as_they_claim(knows_optimum):
    env = make(QUICK)
    exact = baselines.evaluate("naive", env).cost
    intervals = [sampled(env, "naive", 40, seed, knows_optimum).interval for seed in range(60)]
    assert 52 <= sum(low <= exact <= high for low, high in intervals) <= 59


def test_a_policy_that_sees_the_future_is_judged_by_what_it_pays():
    family = FleetGenerator(customers=2, noise=1.5, holding_cost=60, utilisation=0.1, discount=0.7)
    env = make(family.draw(0))
    inner = env.unwrapped

    def clairvoyant(observation):
        usage = inner.model.draw_usage(copy.deepcopy(inner.np_random), 0, 1)[0]
        return np.clip(usage - inner.state, 0, inner.model.largest)

    report = baselines.evaluate(clairvoyant, env, episodes=100)
    assert "know more than it observes" in report.reasons["cost"]
    paid = baselines.simulate(clairvoyant, env, episodes=100)
    assert report.cost == pytest.approx(paid.cost, rel=1e-4)


def test_a_kind_of_cost_that_never_varies_is_not_corrected():
    env = make("refill-small")

    class EveryTenthDay:
        has_memory = True

        def __call__(self, observation):
            return int(env.unwrapped.state[0] % 10 == 9)

    report = baselines.evaluate(EveryTenthDay(), env, episodes=30)
    assert "losses" in report.reasons["cost"] and report.costs["visit"] == 5 * 25
