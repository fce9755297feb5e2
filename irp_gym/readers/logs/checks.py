"""Fitting one tank, and checking the fit against the tank's own data."""

from datetime import date
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.text import counted
from irp_gym.readers.logs import gauges
from irp_gym.readers.logs.estimation import (
    Estimate,
    Gaps,
    between_refills,
    from_deliveries,
    from_gaps,
    is_seasonal,
)
from irp_gym.readers.logs.gauges import Readings, median
from irp_gym.readers.logs.whole_days import FREQUENT_DAYS, join_by_day

LEAST_GAPS = 5
_NEGLIGIBLE_NOISE = 0.1  # Of a day's variance. Fitting it anew would take busy days for noise.
_CLEAR_MEAN_SCORE = 2  # A mean within this many standard errors of zero has no clear sign.
_CLEAR_RISE_SCORE = 3  # In standard deviations of rises less falls, were they equally likely.

_OUTLIER_P_VALUE = 2e-4  # The probability that normal usage has a gap that passes for an outlier.
# To save time, the test is skipped where there are this many gaps and all are within this score.
_MANY_GAPS = 30
_ORDINARY_SCORE = 3

FLAGS = {  # What each flag means, and what to do about it.
    "too little data": f"The fit rests on fewer than {LEAST_GAPS} intervals.",
    "seasonal": "The variance mostly measures the seasons. Fit one season's rows.",
    "rising level": (
        "The level rises, as a meter's or a distance sensor's does, so the figures are not usage. "
        "Convert the readings to what is in the tank."
    ),
    "no clear usage": (
        "The level does not clearly fall. The tank may be idle, or refilled between most readings."
    ),
    "dropouts": "Readings far from the level's course are left out. Check the gauge.",
    "ran empty": "Usage cannot be seen while the tank is empty, so those readings are left out.",
    "coarse gauge": "The gauge reads in steps that are too coarse to tell the variance well.",
    "standstill": "The level stands still for long. If the gauge was stuck, remove those rows.",
    "outliers": (
        "Most of the variance rests on one or two intervals. Look there for a slip, a missing "
        "delivery or a leak."
    ),
    "similar name": "These may be one tank under two names. If so, write them alike.",
    "shared name": (
        "One tank's name stands with several owners. If they have a tank each, name both "
        "columns, as in --tank customer+tank."
    ),
    "same moment": (
        "Many readings share their time with a different one, and are averaged. Give the time of "
        "day, or the column that names the tanks."
    ),
    "undated deliveries": "A delivery whose date cannot be read is left out, so usage is too low.",
    "repeated rows": "The same delivery stands twice, and both are counted.",
    "unmatched reversal": (
        "A negative amount cancels no earlier one of its size. It is taken off the latest one, or "
        "is left out if that is too small."
    ),
    "missing days": (
        "A day with no row counts as no usage. If its usage is unknown, give it a row with an "
        "empty cell."
    ),
    "not daily": "Each row is taken for all the usage since the row before.",
    "few whole days": (
        "Too few days pass without a refill, so the variance is scaled up from hours. It may be "
        "far too low."
    ),
}


class CheckedFit(NamedTuple):
    """A tank's fit, with the flags that it raises and a few words on each."""

    gaps: Gaps
    estimate: Estimate
    flags: dict[str, str]
    dropouts: int = 0


def fit_deliveries(times: FloatArray, amounts: FloatArray) -> CheckedFit:
    """Fit and check one tank's deliveries. Both arrays have shape (deliveries,)."""
    gaps, estimate = from_deliveries(times, amounts)
    return CheckedFit(gaps, estimate, _common_flags(gaps) | outlier_flag(gaps, estimate))


def fit_readings(times: FloatArray, levels: FloatArray) -> CheckedFit:
    """Screen, fit and check one tank's readings. Both arrays have shape (readings,)."""
    readings, dropouts, empty = gauges.screen(Readings(times, levels))
    gaps, estimate = between_refills(readings)
    checked, flags = gaps, {}
    if len(gaps.days) >= LEAST_GAPS and median(gaps.days) < FREQUENT_DAYS:
        days, keep, whole = join_by_day(readings, gaps, estimate.noise**0.5)
        if (count := int((keep & whole).sum())) >= LEAST_GAPS:
            checked = days.where(keep & whole)
            is_noisy = 2 * estimate.noise > _NEGLIGIBLE_NOISE * checked.used.var()
            estimate = from_gaps(days, keep & whole, bool(is_noisy))._replace(noise=estimate.noise)
        else:
            flags["few whole days"] = counted(count, "day")
    if dropouts:
        flags["dropouts"] = counted(dropouts, "reading")
    if empty:
        flags["ran empty"] = counted(empty, "reading")
    if _rises(readings.levels, estimate):
        flags["rising level"] = ""
    elif step := gauges.coarse_step(checked.days, checked.used):
        flags["coarse gauge"] = f"steps of {step:.4g}"
        at_steps = gauges.at_steps(readings, step)
        if np.mean(checked.used == 0) > 0.5 and len(at_steps.times) > 2:
            gaps, estimate = between_refills(at_steps)
    else:
        flags |= outlier_flag(checked, estimate)
        if still := gauges.longest_standstill(checked.used):
            flags["standstill"] = counted(still + 1, "reading" if checked is gaps else "day")
        margin = _CLEAR_MEAN_SCORE * (estimate.mean_error or 0)
        if len(gaps.days) >= LEAST_GAPS and (estimate.mean or 0) <= margin:
            flags["no clear usage"] = ""
    return CheckedFit(gaps, estimate, _common_flags(gaps) | flags, dropouts)


def _common_flags(gaps: Gaps) -> dict[str, str]:
    applies = {"too little data": len(gaps.days) < LEAST_GAPS, "seasonal": is_seasonal(gaps)}
    return {flag: "" for flag in applies if applies[flag]}


def _rises(levels: FloatArray, estimate: Estimate) -> bool:
    """Whether the fitted usage is clearly negative, or the level rises in most of its steps."""
    if estimate.mean is not None and estimate.mean < -_CLEAR_MEAN_SCORE * (
        estimate.mean_error or 0
    ):
        return True
    steps = np.diff(levels)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    never_falls = rises >= 2 and not falls
    return never_falls or rises - falls > _CLEAR_RISE_SCORE * np.sqrt(rises + falls)


def outlier_flag(gaps: Gaps, estimate: Estimate) -> dict[str, str]:
    """Flag a fit in which one or two gaps are beyond chance, and make most of the variance.

    The two gaps furthest from their forecasts are the suspects. The mean and the spread are
    estimated again without them, and the worse one is put to a t-test, with Bonferroni's
    correction for the number of gaps. It must also be off by a quarter of a typical gap's usage.
    """
    from scipy.special import stdtrit

    if (count := len(gaps.days)) < LEAST_GAPS or not estimate.variance:
        return {}
    spreads = np.sqrt(estimate.variance * gaps.days + 2 * estimate.noise)
    # The suspects may have pulled the mean towards them, so they are found from the median.
    from_median = np.abs(gaps.used - median(gaps.used / gaps.days) * gaps.days) / spreads
    if count >= _MANY_GAPS and from_median.max() < _ORDINARY_SCORE:
        return {}
    ranked = np.argpartition(from_median, -2)
    others, suspects = ranked[:-2], ranked[-2:]
    residuals = gaps.used - gaps.days * gaps.used[others].sum() / gaps.days[others].sum()
    scores = np.abs(_allowing_for_skew(gaps.used, residuals)) / spreads
    usual = np.sqrt(np.sum(scores[others] ** 2) / (count - 3))
    worst = suspects[scores[suspects].argmax()]

    is_significant = scores[worst] > -stdtrit(count - 3, _OUTLIER_P_VALUE / count) * usual
    is_sizeable = abs(residuals[worst]) > median(np.abs(gaps.used)) / 4
    their_variance = np.sum(residuals[suspects] ** 2 / gaps.days[suspects]) / (count - 1)
    if is_significant and is_sizeable and their_variance > estimate.variance / 2:
        return {"outliers": f"up to {date.fromordinal(int(gaps.ends[worst]))}"}
    return {}


def _allowing_for_skew(used: FloatArray, residuals: FloatArray) -> FloatArray:
    """Shrink the residuals above the forecast, since usage that cannot be negative has a long tail.

    The cube root of a gamma variable is nearly normal (Wilson and Hilferty).
    """
    if (used <= 0).any():
        return residuals
    forecast = used - residuals
    return np.where(residuals > 0, 3 * forecast * (np.cbrt(used / forecast) - 1), residuals)
