"""Figures as a report prints them, with no more digits than mean something."""

import math
from collections.abc import Iterable

from agents.sweep.intervals import Figure
from agents.sweep.results import Result

ESTIMATE_MARK = "≈"

_COST_DIGITS, _OTHER_DIGITS = 5, 3
_MOST_COST_DECIMALS, _MOST_OTHER_DECIMALS = 6, 3
_MARGIN_DIGITS = 2


def mark(runs: Iterable[Result]) -> str:
    return "" if all(run.exact for run in runs) else ESTIMATE_MARK


def money(
    figure: Figure | float | None, prefix: str = "", digits: int = _COST_DIGITS
) -> str | None:
    return _text(figure, digits, _MOST_COST_DECIMALS, prefix)


def percent(figure: Figure | None, prefix: str = "", unit: str = "%") -> str | None:
    scaled = figure and Figure(
        100 * figure.value, 100 * figure.low, 100 * figure.high, figure.is_range
    )
    return _text(scaled, _OTHER_DIGITS, _MOST_OTHER_DECIMALS, prefix, unit)


def number(value: float | None) -> str | None:
    return _text(value, _OTHER_DIGITS, _MOST_OTHER_DECIMALS)


def _text(
    figure: Figure | float | None, digits: int, most_decimals: int, prefix: str = "", unit: str = ""
) -> str | None:
    """The value, and then a 95% interval as "[low, high]" or a range as "(low to high)"."""
    if figure is None:
        return None
    value, low, high, is_range = figure if isinstance(figure, Figure) else (*[figure] * 3, False)
    decimals = min(_decimals(max(abs(value), (high - low) / 10), digits), most_decimals)
    if high > low and not is_range:  # Digits far inside an interval are noise.
        needed = _decimals(high - low, 1)
        decimals = min(max(decimals, needed), _decimals((high - low) / 2, _MARGIN_DIGITS))
        decimals = min(
            decimals, _MOST_OTHER_DECIMALS if unit else _decimals(value, _COST_DIGITS + 2)
        )
    middle, first, last = (f"{each:z,.{decimals}f}" for each in (value, low, high))
    ends = f" ({first} to {last})" if is_range else f" [{first}, {last}]"
    return f"{prefix}{middle}{unit}{'' if first == last else ends}"


def _decimals(value: float, digits: int) -> int:
    """The decimal places that give so many significant digits."""
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
