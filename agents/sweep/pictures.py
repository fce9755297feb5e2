"""The pictures in a benchmark's page."""

import math
from typing import TYPE_CHECKING

from agents.plots import draw_curve
from agents.sweep.results import Result
from baselines.plots import StateMap, new_figure
from irp_gym.helpers.text import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEIGHT, _LEGEND_ROW_HEIGHT = 3.2, 0.25  # In inches.
_LEGEND_COLUMNS = 3
_LOGARITHMIC_FROM = 20  # The ratio of the greatest figure on an axis to the least.


def learning_curves(by_method: dict[str, list[Result]]) -> "Figure":
    """A line for each run on one case, and a dot for its final policy."""
    legend_rows = math.ceil(len(by_method) / _LEGEND_COLUMNS)
    figure = new_figure(height=_HEIGHT + _LEGEND_ROW_HEIGHT * legend_rows)
    axes = figure.subplots()
    for colour, (method, runs) in enumerate(by_method.items()):
        for run in runs:
            style = {"color": f"C{colour}", "alpha": 0.7}
            label = plot_label(method) if run is runs[0] else None
            draw_curve(axes, run.curve[-1:], marker="o", markersize=4, **style)
            if run.curve[0].get("in_training"):
                draw_curve(axes, run.curve[:-1], linestyle="--", label=label, **style)
            else:
                draw_curve(axes, run.curve, label=label, **style)
    _label_curves(axes, [run for runs in by_method.values() for run in runs])
    figure.legend(loc="outside lower center", ncols=_LEGEND_COLUMNS, fontsize="small")
    return figure


def _label_curves(axes: "Axes", runs: list[Result]) -> None:
    from matplotlib.ticker import EngFormatter, PercentFormatter

    points = [point for run in runs for point in run.curve]
    gaps = [point["gap"] for point in points]
    how = "exact" if all(point["exact"] for point in points) else "estimated"
    axes.set_ylabel(f"{how} {'cost' if None in gaps else 'gap'}")
    if None not in gaps and max(gaps) < _LOGARITHMIC_FROM * min(gaps):
        axes.set_yscale("linear")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    costs = [point["cost"] for point in points]
    if None in gaps and 0 < _LOGARITHMIC_FROM * min(costs) <= max(costs):
        axes.set_yscale("log")
    lengths = [max(run.curve[-1]["steps"], 1) for run in runs]
    if max(lengths) >= _LOGARITHMIC_FROM * min(lengths):
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(min(lengths)) - 1))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_xlim(left=0)
    has_dashes = any(point.get("in_training") for point in points)
    dashes = ". Dashed: the episodes of training, exploration included" if has_dashes else ""
    axes.set_title(f"Learning curves, one for each seed{dashes}", fontsize="medium")


def state_maps(run: Result) -> "Figure":
    figure = new_figure(height=_HEIGHT)
    left, right = figure.subplots(1, 2, sharey=True)
    state_map = StateMap(**run.state_map or {})
    state_map.draw(left, "actions", "What it does (grey: never reached)")
    state_map.draw(right, "regret", "Where it loses")
    state_map.add_note(figure)
    return figure
