"""Judging a policy on a user's own problem."""

import gymnasium as gym
import numpy as np
import pytest

from baselines import evaluate, simulate
from irp_gym import InputError, make
from tests.support.variants import FLEET, HERE, Logged, logged

pytestmark = pytest.mark.usefixtures("short_check")


@pytest.mark.parametrize("policy", ["naive", "optimal", "look-ahead"])
@pytest.mark.parametrize("name", ["late", "late+shown=false", "scaled", "tolled"])
def test_a_changed_problem_gets_its_simulated_cost_and_no_gap(name, policy):
    report = evaluate(policy, env := make(f"{HERE}:{name}"), episodes=2)
    assert (report.exact, report.gap, report.optimal_cost, report.lower_bound) == (
        False,
        *[None] * 3,
    )
    assert report.paid == pytest.approx(simulate(policy, env, episodes=2).samples)
    assert report.believes == "the unchanged problem"
    assert "plans for the unchanged problem" in report.reasons["policy"]
    assert ("inside the wrappers" in report.reasons["policy"]) == (name == "late")
    assert ("own" in report.costs) == (name == "tolled") and "rewards" not in report.reasons
    assert 0 < report.indicators["fill_rate"] <= 1


@pytest.mark.parametrize("instance", ["fleet-25", "dispatch-districts", "scarce-5", "refill-small"])
def test_no_problem_has_a_gap_with_a_lead_time(instance):
    report = evaluate("naive", make(f"{HERE}:late+instance={instance}"), episodes=2)
    assert (report.gap, report.gap_at_most, report.score) == (None, None, None)


@pytest.mark.parametrize("name", ["logged", "scaled+factor=1"])
def test_one_that_still_follows_its_model_keeps_its_exact_gap(name):
    report = evaluate("naive", make(f"{HERE}:{name}"))
    assert report.exact and report.gap == pytest.approx(evaluate("naive", make(FLEET)).gap)


def test_one_that_only_shows_more_keeps_its_optimum():
    report = evaluate("naive", make(gym.wrappers.FrameStackObservation(logged(), 2)), episodes=30)
    exact = evaluate("naive", make(FLEET))
    assert report.optimal_cost == exact.optimal_cost
    assert report.interval[0] < exact.cost < report.interval[1]


def test_a_change_that_the_policy_never_meets_still_takes_the_gap_away():
    """The optimum of the changed problem is another, so the gap would be wrong."""
    assert evaluate(lambda _: np.zeros(3, int), make(f"{HERE}:scaled+factor=1")).gap > 0

    class Subsidised(gym.Wrapper):
        def step(self, action):
            *rest, info = self.env.step(action)
            info["costs"]["travel"] /= 2
            return *rest, info

    assert (
        evaluate(lambda _: np.zeros(3, int), make(Subsidised(make(FLEET))), episodes=2).gap is None
    )


def test_random_numbers_of_its_own_may_hide_a_rare_change():
    class Rare(Logged):
        rng = None

        def step(self, action):
            return self.env.step(0 * action if self.rng.random() < 1e-9 else action)

    env = Rare(make(FLEET))
    env.rng = np.random.default_rng(0)
    report = evaluate("naive", make(env), episodes=2)
    assert report.gap is None and "random numbers of its own" in report.reasons["cost"]


def test_a_time_limit_is_part_of_the_problem():
    env = make(gym.wrappers.TimeLimit(make(FLEET), 10))
    report = evaluate("naive", env, episodes=3)
    assert report.gap is None
    assert report.cost == pytest.approx(simulate("naive", env, episodes=3).cost)


def test_a_cost_that_is_only_in_the_reward_is_pointed_out():
    report = evaluate("naive", make(f"{HERE}:tolled+hidden=true"))
    assert "only those costs are counted" in report.reasons["rewards"]


def test_a_built_in_policy_cannot_take_other_actions():
    env = gym.wrappers.TransformAction(make(FLEET), lambda a: [a] * 3, gym.spaces.Discrete(2))
    with pytest.raises(InputError, match="has other actions"):
        evaluate("naive", make(env))


def test_simulate_warns_of_a_cost_that_is_only_in_the_reward():
    with pytest.warns(UserWarning, match="only those costs are counted"):
        simulate("naive", make(f"{HERE}:tolled+hidden=true"), episodes=2)


def test_a_wrapper_with_a_start_of_its_own_is_judged_from_there():
    class StartsEmpty(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=seed, options=options or {"state": [0, 0, 0]})

    report = evaluate("naive", make(StartsEmpty(make(FLEET))), episodes=30)
    assert report.gap is None and report.interval[0] > evaluate("naive", make(FLEET)).cost


def test_a_wrapper_that_drops_the_seed_is_refused():
    class Unseeded(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(options=options)

    with pytest.raises(InputError, match="ignores the seed"):
        evaluate("naive", make(Unseeded(make(FLEET))), episodes=2)


@pytest.mark.parametrize("cost", [np.nan, np.inf, np.ones(3), "dear", None])
def test_a_cost_must_be_one_finite_number(cost):
    class Charging(gym.Wrapper):
        def step(self, action):
            *rest, info = self.env.step(action)
            info["costs"]["own"] = cost
            return *rest, info

    with pytest.raises(InputError, match=r"the cost 'own' .* not one finite number"):
        evaluate("naive", make(Charging(make(FLEET))), episodes=2)


def test_to_believe_a_variant_is_to_believe_the_instance_inside():
    report = evaluate("optimal", make(FLEET), believes=f"{HERE}:tolled")
    assert report.gap == pytest.approx(0, abs=1e-9)
