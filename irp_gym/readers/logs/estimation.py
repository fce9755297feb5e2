"""The Wiener model's parameters from irregularly spaced data (Campbell et al., §7).

Over a gap of Δ days a tank uses a normal amount with mean μΔ and variance σ²Δ. A delivery that
fills the tank is that amount for the gap before it. Two readings give it as their difference,
plus their sensor errors, each of variance τ², so that neighbouring differences are correlated.
The estimates maximise the restricted likelihood.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray
from irp_gym.readers.logs.gauges import Readings, screen

_REFILL = 4.5  # A level this many standard deviations above its forecast has been refilled.
_LOG_RATIOS = (-12, 12)  # Of sensor noise to usage variance: from next to none to next to all.
_YEAR = 365.25
_SEASONAL_SWING, _SEASONAL_P_VALUE = 0.25, 0.01


class Gaps(NamedTuple):
    """The usable gaps between a tank's entries: when each ended, its days, and the usage in it."""

    ends: AnyArray
    days: AnyArray
    used: FloatArray

    def where(self, keep: BoolArray) -> "Gaps":
        return Gaps(*(column[keep] for column in self))


class Estimate(NamedTuple):
    """μ and σ² with their standard errors, and τ². A figure that the data cannot give is None."""

    mean: float | None = None
    variance: float | None = None
    mean_error: float | None = None
    variance_error: float | None = None
    noise: float = 0.0


def from_deliveries(times: AnyArray, amounts: FloatArray) -> tuple[Gaps, Estimate]:
    gaps = Gaps(times[1:], np.diff(times), amounts[1:]).where(np.isfinite(amounts[1:]))
    return gaps, _without_noise(gaps)


def _without_noise(gaps: Gaps) -> Estimate:
    if not (count := len(gaps.days)):
        return Estimate()
    mean = float(gaps.used.sum() / gaps.days.sum())
    if count == 1:
        return Estimate(mean)
    squares = (gaps.used - mean * gaps.days) ** 2 / gaps.days
    variance = float(squares.sum() / (count - 1))
    # Real usage has heavier tails than the normal law, and then its own spread is the larger.
    error = max(variance * np.sqrt(2), squares.std()) / np.sqrt(count - 1)
    return Estimate(mean, variance, float(np.sqrt(variance / gaps.days.sum())), float(error))


def from_readings(times: AnyArray, levels: AnyArray) -> tuple[Gaps, Estimate]:
    """Dropouts are left out, and so are the gaps that hold a refill."""
    return between_refills(screen(Readings(times, levels)).readings)


def between_refills(readings: Readings) -> tuple[Gaps, Estimate]:
    """The fit to sound readings. Refills are told from it, and it is made again without them."""
    gaps = Gaps(readings.times[1:], np.diff(readings.times), -np.diff(readings.levels))
    if len(gaps.days) < 8:
        return (gaps := gaps.where(gaps.used >= 0)), _without_noise(gaps)
    keep = _first_guess(gaps)
    for _ in range(3):
        kept, estimate = keep, _with_noise(gaps, keep)
        if not estimate.variance or estimate.mean is None:
            break
        spread = np.sqrt(estimate.variance * gaps.days + 2 * estimate.noise)
        keep = _not_refills(gaps, (gaps.used - estimate.mean * gaps.days) / spread)
        if np.array_equal(keep, kept):
            break
    return gaps.where(kept), estimate


def _first_guess(gaps: Gaps) -> BoolArray:
    """Refills only raise a level, so the falls beyond the forecast show the ordinary spread."""
    keep = gaps.used >= min(-3 * np.median(np.abs(gaps.used)), 0) * (np.median(gaps.used) <= 0)
    scale = np.sqrt(np.maximum(gaps.days / np.median(gaps.days), 1))
    for _ in range(4):
        if not keep.any():
            break
        excess = (gaps.used - gaps.days * gaps.used[keep].sum() / gaps.days[keep].sum()) / scale
        if not (falls := excess[excess > 0]).size:
            break
        kept, keep = keep, _not_refills(gaps, excess / np.sqrt(np.mean(falls**2)))
        if np.array_equal(keep, kept):
            break
    return keep


def _not_refills(gaps: Gaps, surprise: FloatArray) -> BoolArray:
    """A refill may spread over a few readings, so doubtful rises next to one count with it."""
    refill = np.concatenate([[False], surprise < -_REFILL, [False]])
    return ~(refill[1:-1] | ((refill[:-2] | refill[2:]) & (surprise < -2) & (gaps.used < 0)))


def _with_noise(all_gaps: Gaps, keep: BoolArray) -> Estimate:
    from scipy.linalg.lapack import dpttrf, dpttrs
    from scipy.optimize import brentq, minimize_scalar

    gaps = all_gaps.where(keep)
    if (count := len(gaps.days)) < 8 or not _without_noise(gaps).variance:
        return _without_noise(gaps)
    share_a_reading = np.diff(np.flatnonzero(keep)) == 1
    step, both = gaps.days.mean(), np.array([gaps.days, gaps.used]).T

    def fit(log_ratio: float) -> tuple[float, float, float, float]:
        """For τ² = ratio * σ² * step: the deviance, then μ, σ², and σ² over μ's own variance."""
        noise = np.exp(log_ratio) * step
        diagonal, below, _ = dpttrf(gaps.days + 2 * noise, -noise * share_a_reading)
        (weight, cross), (_, total) = both.T @ dpttrs(diagonal, below, both)[0]
        variance = max(total - cross**2 / weight, 1e-300) / (count - 1)
        deviance = (count - 1) * np.log(variance) + np.log(diagonal).sum() + np.log(weight)
        return deviance, cross / weight, variance, weight

    log_ratio = minimize_scalar(lambda x: fit(x)[0], bounds=_LOG_RATIOS, options={"xatol": 0.03}).x
    deviance, mean, variance, weight = fit(log_ratio)
    ratio = np.exp(log_ratio)
    # Fisher's information about σ² and τ², from the spectrum of evenly spaced readings.
    waves = 2 - 2 * np.cos(np.pi * (np.arange(size := min(count, 1000)) + 0.5) / size)
    slopes = np.array([np.ones(size), waves]) / (1 + ratio * waves)
    error = variance * np.sqrt(2 * size / count * np.linalg.pinv(slopes @ slopes.T, 1e-15)[0, 0])
    if variance < 2 * error:
        # Noise drowns the variance, and an error that is taken at an estimate near zero is far too
        # small. Instead, two errors reach the largest variance that the likelihood allows.
        limit, least_noise = deviance + 2**2, _LOG_RATIOS[0]
        if fit(least_noise)[0] > limit:
            least_noise = brentq(lambda x: fit(x)[0] - limit, least_noise, log_ratio, xtol=0.03)
        error = max(error, (fit(least_noise)[2] - variance) / 2)
    return Estimate(
        *map(float, (mean, variance, np.sqrt(variance / weight), error, ratio * variance * step))
    )


def is_seasonal(all_gaps: Gaps) -> bool:
    """Whether a yearly wave explains the usage clearly better, and swings it by over a quarter."""
    from scipy.special import fdtrc

    if len(all_gaps.days) < 8 or all_gaps.ends[-1] - all_gaps.ends[0] < _YEAR / 2:
        return False
    weeks = all_gaps.ends // 7
    week = np.concatenate([[0], np.cumsum(weeks[1:] > weeks[:-1])])
    # The integrals of a yearly cosine and sine over each gap.
    turn = 2 * np.pi / _YEAR
    middle = turn * (all_gaps.ends - all_gaps.days / 2)
    length = 2 * np.sin(turn * all_gaps.days / 2) / turn
    columns = all_gaps.days, length * np.cos(middle), length * np.sin(middle), all_gaps.used
    days, cosine, sine, used = (np.bincount(week, column) for column in columns)
    if (spare := len(days) - 3) < 5:
        return False
    design, target = (np.array([days, cosine, sine]) / np.sqrt(days)).T, used / np.sqrt(days)
    weights = np.linalg.lstsq(design, target, rcond=None)[0]
    mean = used.sum() / days.sum()
    if np.hypot(*weights[1:]) <= _SEASONAL_SWING * mean:
        return False
    steady, waving = (
        ((target - fit) ** 2).sum() for fit in (mean * design[:, 0], design @ weights)
    )
    ratio = (steady - waving) / 2 / max(waving / spare, 1e-300)
    return bool(fdtrc(2, spare, max(ratio, 0)) < _SEASONAL_P_VALUE)
