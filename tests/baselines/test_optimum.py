"""`solve`, `lower_bound` and `to_mdp` say when their answer is not for the environment given."""

import warnings

import gymnasium as gym
import pytest

import baselines
from irp_gym import make
from tests.support.stars import STEADY, star


class Subsidy(gym.Wrapper):
    def step(self, action):
        *outcome, info = self.env.step(action)
        kind = next(iter(info["costs"]))
        return *outcome, info | {"costs": info["costs"] | {kind: info["costs"][kind] / 2 - 1}}


class Logs(gym.Wrapper):
    steps = 0

    def step(self, action):
        self.steps += 1
        return self.env.step(action)


@pytest.mark.parametrize(
    ("function", "instance"),
    [
        *((baselines.solve, name) for name in ("berman-larson", "refill-small", "dispatch-3")),
        *((each, "campbell-pair") for each in (baselines.solve, baselines.lower_bound)),
        (baselines.to_mdp, "berman-larson"),
    ],
)
def test_a_wrapper_that_changes_the_costs_is_named_and_one_that_does_not_is_not(function, instance):
    with pytest.warns(UserWarning, match="Subsidy changes the costs"):
        function(Subsidy(make(instance)))
    with warnings.catch_warnings(action="error"):
        function(logged := Logs(gym.wrappers.TransformReward(make(instance), abs)))
    assert logged.steps == 0


@pytest.mark.parametrize("actions", ["discrete", "continuous", "visits"])
def test_a_change_to_a_cost_that_random_actions_never_meet_is_named(actions):
    class DearStockouts(gym.Wrapper):
        def step(self, action):
            *outcome, info = self.env.step(action)
            info["costs"]["stockout"] *= 2
            return *outcome, info

    tank = {"capacity": 100, "usage": STEADY, "stockout_cost": 50}
    env = make(star(1, [tank], discount=0.95).unwrapped.instance, actions=actions)
    with pytest.warns(UserWarning, match="DearStockouts changes the costs"):
        baselines.solve(DearStockouts(env))


@pytest.mark.parametrize("instance", ["fleet-two-vehicles", "dispatch-3"])
def test_the_solver_reports_its_progress(instance):
    reports = []
    baselines.solve(make(instance), progress=lambda *now: reports.append(now))
    shares = [share for share, stage in reports if stage == "solving for the optimum"]
    assert shares == sorted(shares) and shares[0] == 0 < shares[-1]
