"""A test of whether a stochastic policy's real actions follow its stated probabilities.

Let p be the stated distribution in a step's state, and q any alternative to it. If the action a
is drawn from p, then the likelihood ratio q(a) / p(a) has a mean of at most 1, and so has the
product of those ratios over the steps. By Markov's inequality, the mean of that product over
several alternatives reaches 1 / α with a probability of at most α. So the test needs no
large-sample approximation.

The alternatives tilt p towards larger or smaller deliveries, and towards its likelier or its less
likely actions. One more mixes in a little uniform noise, which catches an unlikely action.
"""

from collections.abc import Iterator

import numpy as np

from baselines.policy import ActionDistribution
from irp_gym.helpers.arrays import FloatArray, IntArray

FALSE_ALARM = 1e-8  # α: the probability of rejecting a policy whose probabilities are right.

# In standard deviations of the tilted quantity. A large tilt detects a gross error in few steps,
# and a small tilt detects a slight error in many.
_TILTS = (-1.0, -0.3, -0.1, 0.1, 0.3, 1.0)
_LARGEST_SCORE = 5  # Standard scores are clipped here, so that no tilt overflows.
_LEAST_DEVIATION = 1e-9  # It avoids dividing by zero where the quantity is certain.
_UNIFORM_SHARE = 0.02  # It is small, so that this alternative loses little on the likely actions.


def log_ratios(distribution: ActionDistribution, taken: IntArray) -> FloatArray:
    """The sum of log q(a) / p(a) over the steps, of shape (alternatives,).

    `distribution` is the stated one over offers at each step. `taken` holds the real offers, of
    shape (steps, parts).
    """
    offers, stated = distribution
    is_taken = (offers == taken[:, None]).all(axis=2)  # Several actions may make the same offer.
    alternatives = [
        (1 - _UNIFORM_SHARE) * stated + _UNIFORM_SHARE / stated.shape[1],
        *_tilted(stated, towards=offers.sum(axis=2)),
        *_tilted(stated, towards=stated),
    ]
    likelihood = (stated * is_taken).sum(axis=1)
    if not likelihood.all():  # An action with a stated probability of zero was taken.
        return np.full(len(alternatives), np.inf)
    return np.array([np.log((q * is_taken).sum(axis=1) / likelihood).sum() for q in alternatives])


def _tilted(stated: FloatArray, towards: IntArray | FloatArray) -> Iterator[FloatArray]:
    """For each tilt t, the distribution q(a) in proportion to p(a) exp(t z(a)).

    Here z is the standard score under p of the quantity `towards`, of shape (steps, options).
    """
    centred = towards - (stated * towards).sum(axis=1, keepdims=True)
    deviation = np.sqrt((stated * centred**2).sum(axis=1, keepdims=True))
    scores = centred / np.maximum(deviation, _LEAST_DEVIATION)
    scores = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE)
    for tilt in _TILTS:
        weights = stated * np.exp(tilt * scores)
        yield weights / weights.sum(axis=1, keepdims=True)


def is_refuted(total_log_ratios: FloatArray) -> bool:
    """Whether the evidence from `log_ratios`, added up, rejects the stated probabilities."""
    log_mean = np.logaddexp.reduce(total_log_ratios) - np.log(len(total_log_ratios))
    return bool(log_mean > -np.log(FALSE_ALARM))
