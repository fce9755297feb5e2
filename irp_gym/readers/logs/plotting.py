"""Drawing each tank's cumulative usage beside its fit."""

import math
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from irp_gym.helpers.text import plot_label
from irp_gym.readers.logs.tank_fit import TankFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PLOTTED = 12  # More panels would be too small to read.
_PANELS_IN_A_ROW = 3
_MAX_POINTS = 2000  # A longer log is thinned, so that it is quick to draw.
SCORE_OF_95 = 1.96  # A normal variable is within this many standard deviations 95% of the time.


def add_panels(figure: "Figure", count: int) -> list["Axes"]:
    """Fill a figure with so many panels, row by row."""
    columns, rows = min(count, _PANELS_IN_A_ROW), math.ceil(count / _PANELS_IN_A_ROW)
    return [figure.add_subplot(rows, columns, panel) for panel in range(1, count + 1)]


def draw_fits(figure: "Figure", tanks: list[TankFit]) -> None:
    """Draw a panel for each of the tanks with the most data."""
    fitted = (tank for tank in tanks if tank.intervals)
    shown = sorted(fitted, key=lambda tank: -tank.intervals)[:MOST_PLOTTED]
    for axes, tank in zip(add_panels(figure, len(shown)), shown, strict=True):
        _draw_tank(axes, tank, with_legend=tank is shown[0])
    if len(shown) < len(tanks):
        figure.suptitle(f"The {len(shown)} of {len(tanks)} tanks with the most data")


def _draw_tank(axes: "Axes", tank: TankFit, *, with_legend: bool) -> None:
    """After t days the model's usage has mean μt and variance σ²t: the line and its band."""
    stride = math.ceil(tank.intervals / _MAX_POINTS)
    days, used = tank.gaps.days.cumsum()[::stride], tank.gaps.used.cumsum()[::stride]
    mean = (tank.mean_usage or 0) * days
    margin = SCORE_OF_95 * np.sqrt((tank.variance or 0) * days)
    band = axes.fill_between(days, mean - margin, mean + margin, color="C1", alpha=0.25, lw=0)
    lines = axes.plot(days, mean, "C1", days, used, "C0.", markersize=2, linewidth=1)
    if with_legend:
        axes.legend([*lines, band], ["fit", "log", "the model's 95% band"], fontsize=8)
    since = date.fromordinal(int(tank.gaps.ends[0] - tank.gaps.days[0]))
    axes.set_title(plot_label(", ".join([tank.name[:30], *tank.flags])), fontsize=10)
    usage = "usage so far, in tankfuls" if tank.in_shares else "usage so far"
    axes.set(xlabel=f"days of data, from {since}", ylabel=usage)
