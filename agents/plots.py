"""Pictures of training."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.plots import StateMap
from baselines.results import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from agents.runs import CurvePoint, Run

# The gap's axis is logarithmic above this and linear below it, so that it can show a gap of 0.
_LINEAR_BELOW_GAP = 0.001


def draw_curve(axes: "Axes", points: Iterable["CurvePoint | dict[str, Any]"], **style: Any) -> None:
    """Plot a learning curve: the gap against the steps, or the cost where there is no gap.

    Parameters
    ----------
    axes
        The Matplotlib axes to draw on.
    points
        The curve, such as a run's `record.curve`.
    **style
        Arguments for Matplotlib's `plot`, such as `label` or `marker`.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import agents
    >>> run = agents.train("scarce-5", "afterstate", steps=5_000)
    >>> figure, axes = plt.subplots()
    >>> agents.draw_curve(axes, run.record.curve, marker=".")
    >>> axes.get_xlabel(), axes.get_ylabel()
    ('steps', 'exact gap')
    >>> figure.savefig("curve.png")
    """
    from matplotlib.ticker import EngFormatter, PercentFormatter

    curve = [dict(point) for point in points]
    has_gap = all(point["gap"] is not None for point in curve)
    measure = "gap" if has_gap else "cost"
    axes.plot([point["steps"] for point in curve], [point[measure] for point in curve], **style)
    exact = all(point["exact"] for point in curve)
    axes.set(xlabel="steps", ylabel=f"{'exact' if exact else 'estimated'} {measure}")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if has_gap:
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW_GAP)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    axes.grid(visible=True, alpha=0.3)


def draw_run(
    figure: "Figure", run: "Run", report: Report, optimal: Report, rule: Report | None = None
) -> None:
    """The learning curve, and maps of the agent's actions and regret beside those of a `rule`.

    The rule is fill-all. The maps in a row share one scale of colours.
    """
    named = {"the optimal policy": optimal, "the agent": report, "fill-all": rule}
    regrets = {name: each.regret for name, each in named.items() if each and each.regret}
    above, below = figure.subplots(2, max(len(regrets), 1), squeeze=False)
    draw_curve(below[0], run.record.curve, marker=".")
    below[0].set_title(f"Learning curve of {run.record.algo}")
    if not regrets:
        return
    maps = {name: StateMap.of(each, report.regret) for name, each in regrets.items()}
    most_action = np.nanmax([np.nanmax(np.array(m.actions, float)) for m in maps.values()])
    most_regret = np.nanmax([np.nanmax(np.array(m.regret, float)) for m in maps.values()])
    for column, (name, each) in enumerate(maps.items()):
        each.draw(above[column], "actions", name.capitalize(), most_action)
        if column:
            title = f"Regret of {name}: {regrets[name].total:,.3f}"
            each.draw(below[column], "regret", title, most_regret)
    each.add_note(figure)
