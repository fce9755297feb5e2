"""Exact figures of small instances, and the first days of `look-ahead` on larger ones."""

import random

import numpy as np

import baselines
import irp_gym

from .episodes import plain, random_action
from .instances import instance

_VISITS = {"actions": "visits"}
_FLEET = ("optimal", "naive", "random")  # A fleet's `d-day` has a memory, and is estimated.
_OTHERS = (*_FLEET, "d-day")

EXACT = {
    "0.2": {
        "fleet": ("three", {}, _FLEET),
        "fleet campbell-pair": ("campbell-pair", {}, _FLEET),
        "fleet average": ("three-average", {}, (*_FLEET, "adp")),
        "fleet visits": ("three", _VISITS, _FLEET),
        "fleet visits average": ("three-average", _VISITS, _FLEET),
        "fleet shifts": ("three-shifts", {}, _FLEET),
        "fleet week": ("three-week", {}, (*_FLEET, "adp")),
        "fleet week visits": ("three-week", _VISITS | {"features": "customers"}, _FLEET),
        "fleet cycle average": ("three-cycle-average", {}, _FLEET),
        "fleet districts": ("ten-in-districts", {}, ()),
        "fleet districts visits": ("ten-in-districts", _VISITS, ()),
        "fleet districts week": ("ten-in-districts-week", {}, ()),
        "dispatch": ("dispatch-3", {}, _OTHERS),
        "dispatch gauges": ("dispatch-three", {"gauge": True}, _OTHERS),
        "dispatch no gauges": ("dispatch-three", {"gauge": False}, _OTHERS),
        "dispatch average": ("dispatch-average", {}, _OTHERS),
        "dispatch shifts": ("dispatch-three-shifts", {}, _OTHERS),
        "dispatch week": ("dispatch-three-week", {}, _OTHERS),
        "dispatch cycle average": ("dispatch-cycle-average", {}, ("naive", "d-day")),
        "dispatch districts": ("dispatch-in-districts", {}, ()),
        "refill cycle": ("refill-cycle", {}, _OTHERS),
        "refill cycle no gauge": ("refill-cycle", {"gauge": False}, _OTHERS),
        "refill week": ("refill-week", {}, _OTHERS),
        "refill year no gauge": ("refill-year", {"gauge": False}, _OTHERS),
    }
}
"""For each case: the instance, its options, and the policies. In districts, none is exact."""

LOOK_AHEAD = {"0.2": ("twelve", "twelve-week", "dispatch-twelve")}


def _some_steps(env, count=6):
    """Observations along a seeded episode, and the random action that is taken from each."""
    rng, observations, actions = random.Random(3), [env.reset(seed=5)[0]], []
    for _ in range(count):
        actions.append(random_action(env.action_space, rng))
        observations.append(env.step(actions[-1])[0])
    return np.array(observations[:-1]), np.array(actions)


def exact(name, options, policies):
    """The optimum with its V and Q, each policy's costs by kind, and the V and Q of `naive`."""
    env = irp_gym.make(instance(name), **options)
    steps, solution = _some_steps(env), baselines.solve(env)
    found = {"optimum": solution.cost, "V": solution.cost_to_go(steps[0])}
    found["Q"] = solution.cost_to_go(*steps)
    if isinstance(values := getattr(solution, "values", None), np.ndarray):
        some = values.ravel()[np.linspace(0, values.size - 1, 9).astype(int)]
        found["values"] = {"shape": values.shape, "some": some[np.isfinite(some)]}
    for policy in policies:
        report = baselines.evaluate(policy, env)
        assert report.exact, policy
        found[policy] = {"cost": report.cost, "costs": report.costs}
    if "naive" in policies:
        values = baselines.policy_values("naive", env)
        found["naive"] |= {"V": values(steps[0]), "Q": values(*steps)}
    return plain(found)


def look_ahead(name, days=10):
    """The cost of each of the first days of a seeded episode."""
    env = irp_gym.make(instance(name))
    policy, costs = baselines.make_policy("look-ahead", env), []
    observation, _ = env.reset(seed=9)
    for _ in range(days):
        observation, reward, *_ = env.step(policy(observation))
        costs.append(-float(reward))
    return costs
