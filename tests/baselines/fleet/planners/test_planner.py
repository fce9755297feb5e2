"""What all three planners must do."""

import numpy as np
import pytest
from gymnasium.wrappers import TimeLimit

import baselines
from irp_gym import FleetGenerator, make

PLANNERS = ["adp", pytest.param("two-phase", marks=pytest.mark.slow), "rolling-horizon"]

SHIFTS = {
    "shift_length": 140,
    "reload_time": 5,
    "satellites": [{"x": 15, "y": 15}],
    "vehicle_capacity": 20,
}


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize(
    "changes", [{}, pytest.param(SHIFTS, marks=pytest.mark.slow)], ids=["one trip", "shifts"]
)
def test_planners_run_repeat_and_beat_doing_nothing(name, changes):
    """The environment checks each day's routes, and raises if they cannot be driven."""
    env = TimeLimit(
        make(FleetGenerator(customers=12, vehicles=2, levels=20).draw(3).replace(**changes)), 9
    )
    policy = baselines.make_policy(name, env)
    runs = [baselines.simulate(policy, env, episodes=2) for _ in range(2)]
    assert np.array_equal(runs[0].samples, runs[1].samples)
    assert (
        runs[0].cost < baselines.simulate(lambda obs: np.zeros(12, int), env, episodes=2).cost / 2
    )
