"""Drawing the fitted patterns."""

from typing import TYPE_CHECKING

import numpy as np

from irp_gym.helpers.text import counted, plot_label
from irp_gym.instances.cycles import MONTHS, WEEKDAYS
from irp_gym.readers.logs.plotting import MOST_PLOTTED, SCORE_OF_95, add_panels
from irp_gym.readers.logs.tank_fit import Pattern, TankFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def titled_patterns(tanks: list[TankFit]) -> list[tuple[str, Pattern]]:
    """Each shared pattern once, and then the tanks' own, from the tank with the most data."""
    sharing: dict[Pattern, int] = {}
    own = []
    for tank in sorted(tanks, key=lambda tank: -tank.intervals):
        for pattern in tank.patterns.values():
            if pattern.is_shared:
                sharing[pattern] = sharing.get(pattern, 0) + 1
            else:
                own.append((tank.name[:30], pattern))
    return [(f"Shared by {counted(count, 'tank')}", each) for each, count in sharing.items()] + own


def draw_patterns(figure: "Figure", tanks: list[TankFit]) -> None:
    """Draw a panel for each of the first few `titled_patterns`."""
    patterns = titled_patterns(tanks)
    shown = patterns[:MOST_PLOTTED]
    for axes, (title, pattern) in zip(add_panels(figure, len(shown)), shown, strict=True):
        _draw_pattern(axes, title, pattern)
    some = f": {len(shown)} of {len(patterns)} patterns" if len(shown) < len(patterns) else ""
    figure.suptitle(f"Usage against the mean, with 95% intervals{some}")


def _draw_pattern(axes: "Axes", title: str, pattern: Pattern) -> None:
    names = WEEKDAYS if len(pattern.factors) == len(WEEKDAYS) else MONTHS
    positions, margins = range(len(names)), SCORE_OF_95 * np.array(pattern.errors)
    colour = "C1" if pattern.is_shared else "C0"
    axes.bar(positions, pattern.factors, yerr=margins, color=colour, error_kw={"lw": 1})
    axes.axhline(1, color="grey", linewidth=1, linestyle=":")
    axes.set_xticks(positions, [name[:3] for name in names], fontsize=7)
    axes.set_title(plot_label(title), fontsize=10)
    axes.set(ylabel="factor", ylim=(0, None))
