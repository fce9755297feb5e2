"""The Wiener model's parameters from irregularly spaced data (Campbell et al., §7).

A gap is the time between two of a tank's entries. Over a gap of Δ days the tank uses a normally
distributed amount with mean μΔ and variance σ²Δ.

A delivery that fills the tank equals the usage in the gap before it. Then μ is the total usage
over the total time, and σ² is the sample variance of (usage - μΔ) / √Δ.

Two level readings give the usage between them as their difference, but each has a sensor error of
variance τ². A difference then has variance σ²Δ + 2τ², and two that share a reading have covariance
-τ². The estimates maximise the restricted likelihood (REML), which is the likelihood with μ
integrated out. A gap that holds a refill says nothing of the usage, and is left out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import BoolArray, FloatArray
from irp_gym.readers.logs.gauges import Readings, screen

# With fewer gaps than this, neither sensor noise nor seasons are estimated.
_MIN_GAPS_FOR_FULL_MODEL = 8

_REFILL_SCORE = 4.5  # A level this many standard deviations above its forecast has been refilled.
_PARTIAL_REFILL_SCORE = 2  # Next to a refill, this many are enough.
_LARGE_RISE = 3  # In median changes of level. A smaller rise may be noise.
# Refills and the fit are found from each other in turn. These bound the work if they do not settle.
_MAX_GUESSES = 4
_MAX_FITS = 3

_LOG_RATIO_BOUNDS = (-12, 12)  # From next to no sensor noise to next to nothing else.
_LOG_RATIO_TOLERANCE = 0.03  # This finds the ratio to about 3%.
_MAX_FREQUENCIES = 1000  # More would approximate Fisher's information better, but take longer.
_TINY = 1e-300  # Keeps a perfect fit from dividing by zero or taking its logarithm.

_DAYS_IN_A_YEAR = 365.25
_MIN_SEASONAL_SWING = 0.25  # As a share of the mean. A smaller wave is not reported.
_SEASONAL_P_VALUE = 0.01  # How often the test may find a wave in steady usage.
_MIN_DEGREES_OF_FREEDOM = 5  # With fewer, the test for seasons is not made.


class Gaps(NamedTuple):
    """The usable gaps between a tank's entries, as arrays of shape (gaps,).

    `ends` is the time at which each ended, `days` is its length, and `used` is the usage in it.
    """

    ends: FloatArray
    days: FloatArray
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


def from_deliveries(times: FloatArray, amounts: FloatArray) -> tuple[Gaps, Estimate]:
    """Fit deliveries that each filled the tank. Both arrays have shape (deliveries,).

    The `times` are in days, in increasing order. An amount of unknown size is NaN.
    """
    gaps = Gaps(times[1:], np.diff(times), amounts[1:]).where(np.isfinite(amounts[1:]))
    return gaps, _without_noise(gaps)


def _without_noise(gaps: Gaps) -> Estimate:
    """The estimates in closed form, for usage that was measured exactly."""
    if not (count := len(gaps.days)):
        return Estimate()
    mean = float(gaps.used.sum() / gaps.days.sum())
    if count == 1:
        return Estimate(mean)
    squares = (gaps.used - mean * gaps.days) ** 2 / gaps.days
    variance = float(squares.sum() / (count - 1))
    # The first error holds for normal usage. With heavier tails the second one is larger.
    error = max(variance * np.sqrt(2), squares.std()) / np.sqrt(count - 1)
    return Estimate(mean, variance, float(np.sqrt(variance / gaps.days.sum())), float(error))


def from_readings(times: FloatArray, levels: FloatArray) -> tuple[Gaps, Estimate]:
    """Fit level readings, without their dropouts and the gaps that hold a refill.

    Both arrays have shape (readings,). The `times` are in days, in increasing order.
    """
    return between_refills(screen(Readings(times, levels)).readings)


def between_refills(readings: Readings) -> tuple[Gaps, Estimate]:
    """Fit screened readings, leaving out the gaps that hold a refill.

    A refill is a level far above the fit's forecast, and the fit depends on which gaps are
    refills. So the two are updated in turn, from a first guess, until they agree.
    """
    gaps = Gaps(readings.times[1:], np.diff(readings.times), -np.diff(readings.levels))
    if len(gaps.days) < _MIN_GAPS_FOR_FULL_MODEL:
        gaps = gaps.where(gaps.used >= 0)
        return gaps, _without_noise(gaps)
    keep = _first_guess(gaps)
    for _ in range(_MAX_FITS):
        kept, estimate = keep, _with_noise(gaps, keep)
        if not estimate.variance or estimate.mean is None:
            break
        spread = np.sqrt(estimate.variance * gaps.days + 2 * estimate.noise)
        keep = _not_refills(gaps, (gaps.used - estimate.mean * gaps.days) / spread)
        if np.array_equal(keep, kept):
            break
    return gaps.where(kept), estimate


def _first_guess(gaps: Gaps) -> BoolArray:
    """Which gaps seem to hold no refill, before there is a fit.

    Refills only raise a level, so the falls beyond the forecast show the ordinary spread.
    """
    if np.median(gaps.used) > 0:
        keep = gaps.used >= 0
    else:  # The level does not usually fall, so only its large rises are suspect.
        keep = gaps.used >= -_LARGE_RISE * np.median(np.abs(gaps.used))
    scale = np.sqrt(np.maximum(gaps.days / np.median(gaps.days), 1))
    for _ in range(_MAX_GUESSES):
        if not keep.any():
            break
        excess = (gaps.used - gaps.days * gaps.used[keep].sum() / gaps.days[keep].sum()) / scale
        if not (falls := excess[excess > 0]).size:
            break
        kept, keep = keep, _not_refills(gaps, excess / np.sqrt(np.mean(falls**2)))
        if np.array_equal(keep, kept):
            break
    return keep


def _not_refills(gaps: Gaps, scores: FloatArray) -> BoolArray:
    """Which gaps hold no refill, given their usage less its forecast, in standard deviations.

    A refill may spread over a few readings, so doubtful rises next to one count with it.
    """
    padded = np.concatenate([[False], scores < -_REFILL_SCORE, [False]])
    is_refill, is_next_to_refill = padded[1:-1], padded[:-2] | padded[2:]
    is_doubtful_rise = (scores < -_PARTIAL_REFILL_SCORE) & (gaps.used < 0)
    return ~(is_refill | (is_next_to_refill & is_doubtful_rise))


def from_gaps(gaps: Gaps, keep: BoolArray, has_noise: bool) -> Estimate:
    """Fit the gaps in `keep`. Neighbouring `gaps` share a reading, if those have noise."""
    return _with_noise(gaps, keep) if has_noise else _without_noise(gaps.where(keep))


class _Profile(NamedTuple):
    """The best fit for one ratio of sensor noise to usage variance.

    The `deviance` is -2 times the restricted log-likelihood, up to a constant. The estimate of μ
    has variance σ² / `weight`.
    """

    deviance: float
    mean: float
    variance: float
    weight: float


def _with_noise(all_gaps: Gaps, keep: BoolArray) -> Estimate:
    """The REML estimates from the gaps in `keep`.

    Write τ² = ratio * σ² * (the mean gap). For a given ratio, μ and σ² follow by generalised least
    squares with a tridiagonal covariance matrix. That leaves a search over the ratio alone.
    """
    from scipy.linalg.lapack import dpttrf, dpttrs
    from scipy.optimize import minimize_scalar

    gaps = all_gaps.where(keep)
    count = len(gaps.days)
    if count < _MIN_GAPS_FOR_FULL_MODEL or not _without_noise(gaps).variance:
        return _without_noise(gaps)
    share_a_reading = np.diff(np.flatnonzero(keep)) == 1
    mean_gap = gaps.days.mean()
    data = np.array([gaps.days, gaps.used]).T

    def profile(log_ratio: float) -> _Profile:
        noise = np.exp(log_ratio) * mean_gap  # τ² / σ²
        # Factor the covariance matrix V, and form the products of days and usage through V⁻¹.
        diagonal, below, _ = dpttrf(gaps.days + 2 * noise, -noise * share_a_reading)
        (weight, cross), (_, total) = data.T @ dpttrs(diagonal, below, data)[0]
        variance = max(total - cross**2 / weight, _TINY) / (count - 1)
        deviance = (count - 1) * np.log(variance) + np.log(diagonal).sum() + np.log(weight)
        return _Profile(deviance, cross / weight, variance, weight)

    log_ratio = minimize_scalar(
        lambda x: profile(x).deviance,
        bounds=_LOG_RATIO_BOUNDS,
        options={"xatol": _LOG_RATIO_TOLERANCE},
    ).x
    best, ratio = profile(log_ratio), np.exp(log_ratio)
    error = best.variance * _relative_error_of_variance(ratio, count)
    if best.variance < 2 * error:
        # Noise drowns the variance, and an error that is taken at an estimate near zero is far too
        # small. Instead, two errors reach the largest variance that the likelihood allows.
        largest = _largest_plausible_variance(profile, log_ratio, best.deviance)
        error = max(error, (largest - best.variance) / 2)
    return Estimate(
        mean=float(best.mean),
        variance=float(best.variance),
        mean_error=float(np.sqrt(best.variance / best.weight)),
        variance_error=float(error),
        noise=float(ratio * best.variance * mean_gap),
    )


def _relative_error_of_variance(ratio: float, count: int) -> float:
    """The standard error of σ² over σ², from Fisher's information about σ² and τ².

    It treats the `count` gaps as equally long. At frequency ω their spectral density is then
    proportional to 1 + ratio * (2 - 2 cos ω).
    """
    size = min(count, _MAX_FREQUENCIES)
    noise_spectrum = 2 - 2 * np.cos(np.pi * (np.arange(size) + 0.5) / size)
    slopes = np.array([np.ones(size), noise_spectrum]) / (1 + ratio * noise_spectrum)
    return np.sqrt(2 * size / count * np.linalg.pinv(slopes @ slopes.T, 1e-15)[0, 0])


def _largest_plausible_variance(
    profile: Callable[[float], _Profile], best_log_ratio: float, best_deviance: float
) -> float:
    """σ² at the least sensor noise whose deviance is within two standard errors of the best."""
    from scipy.optimize import brentq

    limit = best_deviance + 2**2
    log_ratio = _LOG_RATIO_BOUNDS[0]
    if profile(log_ratio).deviance > limit:
        log_ratio = brentq(
            lambda x: profile(x).deviance - limit,
            log_ratio,
            best_log_ratio,
            xtol=_LOG_RATIO_TOLERANCE,
        )
    return profile(log_ratio).variance


def is_seasonal(all_gaps: Gaps) -> bool:
    """Whether a yearly wave explains the usage clearly better, and swings it by over a quarter.

    The daily usage is regressed on a constant, a cosine and a sine, by weighted least squares. An
    F-test then compares that fit with the constant alone.
    """
    from scipy.special import fdtrc

    if len(all_gaps.days) < _MIN_GAPS_FOR_FULL_MODEL:
        return False
    if all_gaps.ends[-1] - all_gaps.ends[0] < _DAYS_IN_A_YEAR / 2:
        return False
    days, cosine, sine, used = _weekly_totals(all_gaps)
    degrees_of_freedom = len(days) - 3
    if degrees_of_freedom < _MIN_DEGREES_OF_FREEDOM:
        return False
    design = (np.array([days, cosine, sine]) / np.sqrt(days)).T
    target = used / np.sqrt(days)
    coefficients = np.linalg.lstsq(design, target, rcond=None)[0]
    mean = used.sum() / days.sum()
    if np.hypot(*coefficients[1:]) <= _MIN_SEASONAL_SWING * mean:
        return False
    steady_squares = ((target - mean * design[:, 0]) ** 2).sum()
    wave_squares = ((target - design @ coefficients) ** 2).sum()
    statistic = (steady_squares - wave_squares) / 2 / max(wave_squares / degrees_of_freedom, _TINY)
    return bool(fdtrc(2, degrees_of_freedom, max(statistic, 0)) < _SEASONAL_P_VALUE)


def _weekly_totals(gaps: Gaps) -> list[FloatArray]:
    """The days, the integrals of a yearly cosine and sine, and the usage, summed by week."""
    weeks = gaps.ends // 7
    week_index = np.concatenate([[0], np.cumsum(weeks[1:] > weeks[:-1])])
    frequency = 2 * np.pi / _DAYS_IN_A_YEAR
    phase = frequency * (gaps.ends - gaps.days / 2)
    amplitude = 2 * np.sin(frequency * gaps.days / 2) / frequency
    columns = gaps.days, amplitude * np.cos(phase), amplitude * np.sin(phase), gaps.used
    return [np.bincount(week_index, column).astype(float, copy=False) for column in columns]
