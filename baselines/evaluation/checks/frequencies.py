"""A test of whether a stochastic policy's real actions follow its stated probabilities.

Let p be the stated probabilities in a step's state, and q any rival to them. If the action a is
drawn from p, then q(a) / p(a) has a mean of at most 1, and so has the product of those ratios
over the steps. By Markov's inequality, the mean of that product over several rivals reaches
1 / α with a probability of at most α. So the test needs no large-sample approximation.

The rivals tilt p towards larger or smaller deliveries, and towards its likelier or its less
likely actions. One more mixes in a little uniform noise, which catches an impossible action.
"""

import numpy as np

from baselines.policy import ActionDistribution
from irp_gym.helpers.arrays import FloatArray, IntArray

FALSE_ALARM = 1e-8  # α: the chance of rejecting a policy whose probabilities are right.

_TILTS = (-1.0, -0.3, -0.1, 0.1, 0.3, 1.0)  # In standard deviations of the tilted quantity.
_LARGEST_SCORE = 5  # Standard scores are clipped here, so that no tilt overflows.
_NOISE = 0.02


def log_ratios(chances: ActionDistribution, taken: IntArray) -> FloatArray:
    """For each rival, log q(a) / p(a) summed over the steps. `taken` holds each step's offer."""
    offers, stated = chances
    is_taken = (offers == taken[:, None]).all(axis=2)  # Several actions may make the same offer.
    rivals = [(1 - _NOISE) * stated + _NOISE / stated.shape[1]]
    for quantity in (offers.sum(axis=2), stated):
        centred = quantity - (stated * quantity).sum(axis=1, keepdims=True)
        spread = np.sqrt((stated * centred**2).sum(axis=1, keepdims=True))
        scores = np.clip(centred / np.maximum(spread, 1e-9), -_LARGEST_SCORE, _LARGEST_SCORE)
        for tilt in _TILTS:
            weights = stated * np.exp(tilt * scores)
            rivals.append(weights / weights.sum(axis=1, keepdims=True))
    likelihood = (stated * is_taken).sum(axis=1)
    if not likelihood.all():
        return np.full(len(rivals), np.inf)
    return np.array([np.log((q * is_taken).sum(axis=1) / likelihood).sum() for q in rivals])


def is_refuted(total_log_ratios: FloatArray) -> bool:
    """Whether the evidence from `log_ratios`, added up, rejects the stated probabilities."""
    log_mean = np.logaddexp.reduce(total_log_ratios) - np.log(len(total_log_ratios))
    return bool(log_mean > -np.log(FALSE_ALARM))
