"""Pictures of a policy for which there is no regret to map: its costs, and what it delivers."""

from itertools import islice
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import play_episode
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.simulation import first_episode
from baselines.methods import policy_for
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.text import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DAYS_SHOWN = 40
_WHOLE_NUMBERS_FROM = 1000


def first_deliveries(
    policy: Any,
    env: gym.Env[Any, Any],
    deterministic: bool = True,
    seed: int = 0,
    vec_normalize: VecNormalizeSource = None,
) -> FloatArray | None:
    """For one fleet, an episode's first deliveries as shares of the tanks: (customers, days)."""
    inner = unwrap(env)
    if inner.generated or not isinstance(model := inner.model, FleetModel):
        return None
    made, days = policy_for(model, policy) if isinstance(policy, str) else policy, []
    with first_episode(made, env, seed, deterministic, vec_normalize) as (adapter, observation):
        for _ in islice(play_episode(adapter, env, observation), _DAYS_SHOWN):
            assert inner.last_deliveries is not None
            days.append(inner.last_deliveries.amounts / model.capacities)
    return np.array(days).T


def draw_costs(figure: "Figure", report: Report, name: str, deliveries: FloatArray | None) -> None:
    """The cost by kind beside its references, and any `first_deliveries`."""
    why = report.reasons.get("cost", "").partition(", because ")[2] or "the cost is an estimate"
    figure.supxlabel(plot_label(f"There is no map of regret, because {why}."), size="small")
    if deliveries is None:
        _draw_bars(figure.subplots(), report, name)
        return
    left, right = figure.subplots(1, 2)
    _draw_bars(left, report, name)
    edges = [np.arange(size + 1) + 0.5 for size in deliveries.shape[::-1]]
    mesh = right.pcolormesh(*edges, deliveries, cmap="Blues", vmin=0, vmax=1)
    figure.colorbar(mesh, label="delivery, as a share of the tank")
    right.set(xlabel="day", ylabel="customer", title="The start of one episode")
    right.locator_params(integer=True)


def _draw_bars(axes: "Axes", report: Report, name: str) -> None:
    references = {
        "optimum": report.optimal_cost,
        "lower bound": report.lower_bound,
        "naive rule": report.naive_cost,
    }
    known = {label: cost for label, cost in references.items() if cost is not None}
    paid = {kind: cost for kind, cost in report.costs.items() if cost}
    bars = {"in all": report.cost, **paid, **known}
    colours = ["C0", *["lightsteelblue"] * len(paid), *["grey"] * len(known)]
    drawn = axes.barh([*map(plot_label, bars)], [*bars.values()], color=colours)
    decimals = 0 if report.cost >= _WHOLE_NUMBERS_FROM else 2
    axes.bar_label(drawn, [f"{cost:,.{decimals}f}" for cost in bars.values()], padding=6)
    if report.interval:
        axes.hlines(0, *report.interval, color="black")
    axes.set(xlabel="estimated cost", title=plot_label(name))
    axes.margins(x=0.2)
    axes.invert_yaxis()


def draw_gaps(figure: "Figure", mean: MeanReport, name: str) -> None:
    """How the gap, or else the cost, varies over a generator's instances."""
    known = (each for each in ("gap", "gap_at_most") if getattr(mean, each) is not None)
    measure, axes = next(known, "cost"), figure.subplots()
    scale, unit = (1, "") if measure == "cost" else (100, ", in percent")
    axes.hist([scale * getattr(report, measure) for report in mean.reports], bins=20)
    label = f"{'exact' if mean.exact else 'estimated'} {measure.replace('_', ' ')}{unit}"
    axes.set(xlabel=label, ylabel="drawn instances", title=plot_label(name))
    axes.locator_params(axis="y", integer=True)
