"""Solving a cycle's equations by its first day, and seeking prices with the cycle pooled."""

import numpy as np
import pytest

import baselines
from baselines.many_tanks.bound import search
from baselines.many_tanks.bound.laps import Lap
from irp_gym import FleetGenerator, make


@pytest.mark.parametrize("cycle", [1, 2, 5])
def test_a_lap_solves_the_equations_of_all_days_together(cycle):
    rng = np.random.default_rng(cycle)
    days, whole = 0.9 * rng.dirichlet(np.ones(4), (cycle, 4)), np.zeros((cycle, 4, cycle, 4))
    for day, moves in enumerate(days):
        whole[day, :, (day + 1) % cycle] = moves
    equations = np.eye(4 * cycle) - whole.reshape(4 * cycle, -1)
    costs, start = rng.random(4 * cycle), np.pad(rng.random(4), (0, 4 * cycle - 4))
    assert Lap(list(days)).values(costs) == pytest.approx(np.linalg.solve(equations, costs))
    assert Lap(list(days)).visits(start) == pytest.approx(np.linalg.solve(equations.T, start))


@pytest.mark.parametrize("objective", ["discounted", "average"])
def test_prices_that_were_sought_without_the_cycle_are_proven_with_it(objective, monkeypatch):
    """Usage is certain but uneven, so a proof on the pooled usage would exceed the optimum."""
    usage = [{"values": [amount], "probabilities": [1]} for amount in (0, 0, 6)]
    drawn = FleetGenerator(customers=3, levels=7, utilisation=0.2).draw(0)
    customers = [each.replace(usage=usage) for each in drawn.customers]
    env = make(drawn.replace(customers=customers, objective=objective))
    monkeypatch.setattr(search, "_MOST_DAYS_UNPOOLED", 0)
    bound, optimum = baselines.lower_bound(env).cost, baselines.solve(env).cost
    assert 0.7 * optimum < bound <= optimum
    assert baselines.lower_bound(make(env.unwrapped.instance.without_cycle())).cost > optimum
