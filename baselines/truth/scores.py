"""The naive rule's and the optimal policy's figures, which put a dataset's returns on a scale.

Minari's *score* of an episode is the plain sum of its rewards. Our *value* of a policy is the
discounted sum, or the long-run mean. The two are the same only where there is a last day.
"""

import math

import numpy as np

from baselines.evaluation.episodes import episode_seeds
from baselines.evaluation.estimates.playing import episodes_side_by_side, play_side_by_side
from baselines.evaluation.estimates.schedule import Schedule
from baselines.evaluation.references import find_optimum
from baselines.methods import methods_for, policy_for
from baselines.policy import Policy
from baselines.results import Report
from irp_gym.core.model import Model
from irp_gym.helpers.progress import part_of

_ROUNDING = 1e-9  # Figures that differ by less than this share make no scale.
_STEPS_FOR_A_SCORE = 100_000


def reference_scores(model: Model, report: Report, seed: int) -> dict[str, float]:
    """The metadata for both scales, as far as the optimum is known and the naive rule misses it."""
    best, naive = report.optimal_cost, report.naive_cost
    if best is None or naive is None:
        return {}
    metadata = {"naive_value": -naive, "optimal_value": -best}
    if not model.is_finite:
        solution = find_optimum(model).solution
        assert solution is not None
        seeds = episode_seeds(seed, math.ceil(_STEPS_FOR_A_SCORE / model.horizon))
        best, naive = (_mean_total(p, seeds) for p in (solution.policy, policy_for(model, "naive")))
        metadata["num_episodes_average_score"] = len(seeds)
    if naive - best > _ROUNDING * abs(naive):
        metadata |= {"ref_min_score": -naive, "ref_max_score": -best}
    return metadata


def _mean_total(policy: Policy[Model], seeds: list[int]) -> float:
    """The mean of an episode's undiscounted cost, with each day's mean cost for the one paid."""
    model, total = policy.model, 0.0
    schedule, make_control = Schedule(model, model.horizon), methods_for(model).control_variate
    assert make_control is not None
    control, size = make_control(model), episodes_side_by_side(schedule)
    for first in range(0, len(seeds), size):
        some = seeds[first : first + size]
        with part_of("finding the reference scores", first, len(seeds), len(some)):
            for steps in play_side_by_side(policy, schedule, some):
                total += float(np.sum(control(steps)[0]))
    return total / len(seeds)
