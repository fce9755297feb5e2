"""Testing for a pattern, and fitting its factors, for one tank or for several that share it.

Each tank's usage is y = μ X f + noise, where X holds the days of each weekday or month in each gap,
and f the factors. Every tank has its own μ and its own variance.

A long gap says little about any one month, so plain least squares would give jagged factors. The
fit has a normal prior instead, under which the months' factors are a random walk round the year,
and the weekdays' are independent. The prior's scale is the one that makes the data most likely. The
errors are the posterior's standard deviations, so they allow for the smoothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.cycles import WEEK

_DAYS_IN_THE_MONTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_GAPS_FOR_A_WAVE = 40  # The yearly test has one wave, and one more for each so many gaps.
_FEWEST_DEGREES_OF_FREEDOM = 5  # With fewer, a tank by itself is not tested.
_PRIOR_VARIANCES = np.logspace(-5, 1, 61)
_ROUNDS = 8  # The factors, and the tanks' means and variances, are found from each other in turn.
_PRIOR_GAPS = 4  # A tank's variance leans on the others' as if on so many more gaps of its own.
_ROUNDING = 1e-10  # As a share of a sum of squares.


class System(NamedTuple):
    """A tank's least-squares problem, as X'X, X'y and y'y, and its number of gaps.

    Those of several tanks may be stacked along a first axis.
    """

    gram: FloatArray
    moments: FloatArray
    squares: FloatArray
    gaps: int | FloatArray

    @classmethod
    def stacked(cls, systems: Sequence["System"]) -> "System":
        return cls(*map(np.array, zip(*systems, strict=True)))

    def given(self, factors: FloatArray) -> "_Residuals":
        """What is left when μ is fitted under these factors."""
        along = self.gram @ factors
        weight = np.maximum(along @ factors, 1e-300)[..., None]
        mean = (self.moments @ factors)[..., None] / weight
        squares = self.squares - (mean**2 * weight)[..., 0]
        return _Residuals(
            mean[..., 0],
            self.gram - along[..., None] * (along / weight)[..., None, :],
            self.moments - mean * along,
            np.maximum(squares, _ROUNDING * self.squares + 1e-300),
        )


class _Residuals(NamedTuple):
    """μ, and a `System`'s products once the fitted usage is projected out of X and y."""

    mean: FloatArray
    gram: FloatArray
    moments: FloatArray
    squares: FloatArray


class Factors(NamedTuple):
    """A fitted pattern. It has in effect so many free `parameters`."""

    values: FloatArray
    covariance: FloatArray
    parameters: float
    is_shared: bool

    @property
    def errors(self) -> FloatArray:
        return np.sqrt(self.covariance.diagonal())


def _shares_of_days(size: int) -> FloatArray:
    days = np.ones(WEEK) if size == WEEK else _DAYS_IN_THE_MONTHS
    return days / days.sum()


def _waves(size: int, most: int) -> FloatArray:
    """Cosines and sines round the cycle, with a column for each, scaled as in the prior."""
    columns = []
    for turns in range(1, min(most, size // 2) + 1):
        angles = 2 * np.pi * turns * np.arange(size) / size
        pair = [np.cos(angles)] if 2 * turns == size else [np.cos(angles), np.sin(angles)]
        columns += [wave / (1 if size == WEEK else turns) for wave in pair]
    waves = np.column_stack(columns)
    return waves - _shares_of_days(size) @ waves


def _explained(system: System, base: FloatArray, spreads: FloatArray) -> tuple[float, int]:
    """How much of the tanks' residuals, over their `spreads`, waves explain, and with how many."""
    size, left = len(base), system.given(base)
    waves = _waves(size, size if size == WEEK else 1 + int(np.sum(system.gaps)) // _GAPS_FOR_A_WAVE)
    strengths, directions = np.linalg.eigh(waves.T @ left.gram.sum(axis=0) @ waves)
    is_seen = strengths > _ROUNDING * system.gram.sum()
    scores = (left.moments / spreads[:, None]).sum(axis=0) @ waves @ directions[:, is_seen]
    return float(scores**2 @ (1 / strengths[is_seen])), int(is_seen.sum())


def p_value(system: System, base: FloatArray) -> float:
    """Of the F-test that one tank's factors are `base`."""
    from scipy.special import fdtrc

    explained, waves = _explained(System.stacked([system]), base, np.ones(1))
    squares, freedom = float(system.given(base).squares), int(system.gaps) - 1 - waves
    if not waves or freedom < _FEWEST_DEGREES_OF_FREEDOM:
        return 1.0
    unexplained = max(squares - explained, _ROUNDING * squares)
    return float(fdtrc(waves, freedom, explained / waves / (unexplained / freedom)))


def shared_p_value(systems: Sequence[System]) -> float:
    """Of the score test that some tanks have no common pattern. Each needs two gaps or more.

    A tank's residuals are divided by their own size, so that no wild tank can decide the test.
    """
    from scipy.special import chdtrc

    system = System.stacked(systems)
    flat = np.ones(system.moments.shape[1])
    explained, waves = _explained(
        system, flat, np.sqrt(system.given(flat).squares / (system.gaps - 1))
    )
    return float(chdtrc(waves, explained)) if waves else 1.0


def fit_factors(systems: Sequence[System]) -> Factors:
    """The pattern of these tanks together, by Gauss and Newton's method."""
    system = System.stacked(systems)
    size = system.moments.shape[1]
    fitted = Factors(np.ones(size), np.zeros((size, size)), 0.0, len(systems) > 1)
    for _ in range(_ROUNDS):
        left = system.given(fitted.values)
        weights = left.mean / variances(system, fitted)
        precision = np.tensordot(weights * left.mean, left.gram, 1)
        fitted = Factors(*_posterior(precision, weights @ left.moments), fitted.is_shared)
    return fitted


def variances(system: System, fitted: Factors) -> FloatArray:
    """The variance of each of some stacked tanks. It leans on their common ratio to μ²."""
    left = system.given(fitted.values)
    freedom = np.asarray(system.gaps) - 1.0
    freedom *= max(1 - fitted.parameters / freedom.sum(), 1 / freedom.sum())
    scales = np.maximum(left.mean**2, 1e-100)
    usual = np.average(np.sqrt(left.squares / scales / freedom.clip(1e-9)), weights=freedom) ** 2
    return (left.squares + _PRIOR_GAPS * usual * scales) / (freedom + _PRIOR_GAPS)


def _posterior(precision: FloatArray, pull: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """The factors, their covariance and their free parameters, for a quadratic log-likelihood."""
    from scipy.optimize import nnls

    waves = _waves(size := len(pull), size)
    strengths, directions = np.linalg.eigh(waves.T @ precision @ waves)
    strengths, shapes = strengths.clip(0), waves @ directions
    scores = (pull - precision.sum(axis=1)) @ shapes
    tried = strengths + 1 / _PRIOR_VARIANCES[:, None]
    evidence = (scores**2 / tried - np.log(tried * _PRIOR_VARIANCES[:, None])).sum(axis=1)
    firmness = tried[evidence.argmax()]
    factors = 1 + shapes @ (scores / firmness)
    if factors.min() < 0:  # Then take the likeliest that are 0 or more, and still average 1.
        rows = np.sqrt(firmness)[:, None] * np.linalg.pinv(shapes)
        rows = np.vstack([rows, np.abs(rows).sum() * _shares_of_days(size)])
        factors = nnls(rows, rows @ factors)[0]
        factors /= _shares_of_days(size) @ factors
    return factors, shapes / firmness @ shapes.T, float((strengths / firmness).sum())
