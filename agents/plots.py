"""Pictures of training."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from baselines.plots import draw_policies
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


def draw_run(figure: "Figure", run: "Run", report: Report, optimal: Report) -> None:
    """The learning curve, and under it the agent's policy beside the optimal one."""
    rows = figure.add_gridspec(2, 1, height_ratios=[2, 3])
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    axes = above.subplots()
    draw_curve(axes, run.record.curve, marker=".")
    axes.set_title(f"Learning curve of {run.record.algo}")
    if report.regret is not None and optimal.regret is not None:
        draw_policies(below, report.regret, optimal.regret)
