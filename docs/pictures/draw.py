"""Draws the pictures that explain the environments. Run it with no arguments.

The levels, deliveries and routes come from real episodes. Only the detour is a sketch.
"""

from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import irp_gym
from irp_gym.core.env import unwrap
from irp_gym.dispatch import DISPATCH_FEATURES

Point: TypeAlias = tuple[float, float]

FOLDER = Path(__file__).parent
BLUE, PALE_BLUE, GREY = "#1f6fb2", "#a9cbe8", "#555555"
ORANGE, GREEN, RED = "#e69f00", "#00875f", "#c8372d"


def draw_tour() -> Figure:
    """A tour on which the driver holds product back at the first stop."""
    env = irp_gym.make("berman-larson-priority")
    tour = unwrap(env).instance
    env.reset(seed=6)
    steps = [env.step(offer)[4] for offer in (2, 12, 12)]
    levels, deliveries = (np.array([step[key] for step in steps]) for key in ("level", "delivered"))
    loads = tour.tanker_capacity - np.cumsum([0, *deliveries])
    capacities = np.array([customer.capacity for customer in tour.customers])
    refill_levels = capacities * [customer.refill_point for customer in tour.customers]
    stops = np.arange(1, 4)

    figure = Figure(figsize=(8.4, 5.2), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    above.stairs(loads, [0.3, *stops, 3.7], baseline=None, color=ORANGE, linewidth=2.5)
    for position, load in zip((0.65, 1.5, 2.5, 3.35), loads, strict=True):
        name = "x = W" if load == tour.tanker_capacity else "x"
        above.text(position, load + 70, f"${name}$ = {load:,.0f}", ha="center")
    above.set(ylabel="Tanker's load\n(gallons)", ylim=(-50, 1750))

    width, left_at = 0.3, levels + deliveries
    below.bar(stops, levels, width, color=BLUE, label="level found, $y$")
    below.bar(stops, deliveries, width, levels, color=ORANGE, label="delivery, $v$")
    unfilled = {"color": "white", "hatch": "///", "edgecolor": "#aaaaaa"}
    below.bar(stops, capacities - left_at, width, left_at, label="shortfall, $r - v$", **unfilled)
    below.bar(stops, capacities, width, fill=False, edgecolor="black")
    ends = stops - 0.2, stops + 0.2
    below.hlines(refill_levels, *ends, color=RED, linestyle="--", label="refill point, $R_i C_i$")
    for stop, level, capacity, refill in zip(stops, levels, capacities, refill_levels, strict=True):
        below.text(stop, capacity + 25, f"$C_{stop}$ = {capacity:,.0f}", ha="center")
        timing = "late" if level < refill else "early" if level > refill else "on time"
        below.text(stop + 0.22, refill, timing, va="center")
    arrow(below, (0.78, levels[0]), (0.78, capacities[0]), style="<->")
    below.text(0.75, (levels[0] + capacities[0]) / 2, "room $r$", ha="right", va="center")
    below.set(ylabel="Customer's tank (gallons)", ylim=(0, 1350), xlim=(0.3, 3.7))
    below.set_xticks([0.3, *stops, 3.7], ["Depot", "Stop 1", "Stop 2", "Stop 3", "Depot"])
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def draw_refill() -> Figure:
    """A month of a supplier who visits when the tank is nearly empty."""
    env = irp_gym.make("refill-small")
    tank = unwrap(env).instance
    observation, _ = env.reset(seed=4)
    levels, visits, emergencies = [], [], []
    for day in range(36):
        levels.append(observation[0] * tank.capacity)
        visit = observation[0] < 0.15
        observation, _, _, _, info = env.step(int(visit))
        visits += [day] * int(visit)
        emergencies += [day] * (info["costs"]["emergency"] > 0)

    figure = Figure(figsize=(8.4, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axhline(tank.capacity, color=GREY, linestyle=":", label="capacity $C$")
    axes.plot(levels, ".-", color=BLUE, label="level $y$")
    mark_fills(axes, levels, visits, emergencies)
    axes.set(xlabel="Day $t$", ylabel="Level in the morning", ylim=(0, 1.08 * tank.capacity))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def mark_fills(axes: Axes, levels: list[float], visits: list[int], emergencies: list[int]) -> None:
    """Mark the days on which a tank was filled."""
    for days, marker, colour, label in (
        (visits, "^", GREEN, "planned visit"),
        (emergencies, "X", RED, "stockout and emergency"),
    ):
        heights = [levels[day] for day in days]
        axes.plot(days, heights, marker, color=colour, markersize=10, label=label, clip_on=False)


def draw_fleet() -> Figure:
    """The first day of a fleet: its routes, and what happens to each tank."""
    env = irp_gym.make("fleet-two-vehicles")
    model = unwrap(env).model
    customers = model.instance.customers
    env.reset(seed=4)
    info = env.step([3, 5, 1])[4]

    figure = Figure(figsize=(8.4, 3.9), layout="constrained")
    roads, tanks = figure.subplots(1, 2, width_ratios=(1, 1.35))
    points = [(east, north) for east, north in model.positions.tolist()]
    for route, colour in zip(info["routes"], (GREEN, "#8e4fa8"), strict=True):
        draw_route(roads, [points[place] for place in (0, *route, 0)], colour)
    draw_places(roads, points)
    for number, height in ((1, 15), (2, 15), (3, -26)):  # Each label avoids the arrows.
        text = f"$v_{number}$ = {info['delivered'][number - 1]:.0f}"
        label(roads, points[number], text, (0, height))
    roads.set_title("Two vehicles drive their routes")

    positions, width = np.arange(len(customers)), 0.26
    morning = np.array([customer.initial_level for customer in customers])
    stock, usage = morning + info["delivered"], info["usage"]
    used = np.minimum(usage, stock)
    before, after = positions - 0.16, positions + 0.16
    tanks.bar(before, morning, width, color=BLUE, label="morning level $y_i$")
    tanks.bar(before, info["delivered"], width, morning, color=ORANGE, label="delivery $v_i$")
    tanks.bar(after, stock - used, width, color=PALE_BLUE, label="next level $y_i'$")
    tanks.bar(after, used, width, stock - used, color="#bbbbbb", label="usage $U_i$")
    capacities = [customer.capacity for customer in customers]
    ends = positions - 0.36, positions + 0.36
    tanks.hlines(capacities, *ends, color="black", linestyle=":", label="capacity $C_i$")
    tanks.set_xticks(positions, [f"Customer {at + 1}" for at in positions])
    tanks.set(ylabel="Amount", ylim=(None, 44), title="Deliveries come first, and then usage")
    figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2)
    return figure


def draw_dispatch() -> Figure:
    """One hidden tank from day to day, and a sketch of a detour."""
    # A seed fixes the usage, so a twin with gauges shows the levels that the other hides.
    twins = [irp_gym.make("dispatch-3", gauge=on, features="customers") for on in (False, True)]
    capacity = unwrap(twins[0]).instance.customers[1].capacity
    greatest_age = unwrap(twins[0]).model.resolution[1]
    hidden, seen = (env.reset(seed=7)[0] for env in twins)
    expected, levels, visits, emergencies = [], [], [], []
    for day in range(19):
        expected.append(hidden[1, 0] * capacity)
        levels.append(seen[1, 0] * capacity)
        visit = round(hidden[1, DISPATCH_FEATURES.index("state")] * greatest_age) >= 4
        (hidden, *_, info), (seen, *_) = (env.step([0, int(visit), 0]) for env in twins)
        visits += [day] * visit
        emergencies += [day] * int(info["emergency"][1])

    figure = Figure(figsize=(8.4, 3.9), layout="constrained")
    tank, roads = figure.subplots(1, 2, width_ratios=(1.45, 1))
    tank.plot(levels, ".-", color=BLUE, label="true level $y_i$ (hidden)")
    tank.plot(expected, "--", color=GREY, label=r"expected level $\bar y_i$")
    mark_fills(tank, levels, visits, emergencies)
    tank.set(xlabel="Day", ylabel="Level in the morning", ylim=(0, None), xticks=range(0, 19, 3))
    tank.set_title("The agent knows only the days since a fill")

    depot, first, second, third = points = [(0.0, 0.0), (-0.8, 0.9), (0.0, 1.7), (0.8, 0.9)]
    draw_route(roads, [depot, first, second, third, depot], GREEN)
    draw_route(roads, [second, depot, second], RED, linestyle="--")
    draw_places(roads, points)
    label(roads, second, "the load runs out here", (0, 15))
    roads.text(0.17, 0.9, "detour", color=RED, va="center")
    roads.text(-0.58, 1.42, "planned\nroute", color=GREEN, ha="right", va="center")
    roads.set(title="A vehicle may have to reload", ylim=(-0.4, 2.2))
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2)
    return figure


def draw_ramps() -> Figure:
    """Four ramps, and a threshold that is made from them."""
    count, numbers = 4, np.linspace(0, 1, 101)
    ramps = np.clip(count * numbers - np.arange(count)[:, None], 0, 1) - 0.5
    figure = Figure(figsize=(8.4, 2.8), layout="constrained")
    each, total = figure.subplots(1, 2, sharex=True)
    for at, colour in enumerate((BLUE, ORANGE, GREEN, RED)):
        each.plot(numbers, ramps[at], color=colour)
        each.text((at + 0.5) / count + 0.025, -0.04, rf"$\phi_{at}$", color=colour)
    each.set(xlabel="$o$", ylabel="Feature", title="The ramps for $M = 4$")
    each.set(xticks=np.linspace(0, 1, count + 1), yticks=(-0.5, 0, 0.5))
    total.plot(numbers, 0.5 - 0.8 * ramps[1] - 0.2 * ramps[2], color="black")
    total.set(xlabel="$o$", ylabel="Weighted sum", title=r"$0.5 - 0.8 \phi_1 - 0.2 \phi_2$")
    return figure


def draw_places(axes: Axes, points: list[Point]) -> None:
    """The depot, which is the first of the `points`, and the numbered customers."""
    axes.plot(*points[0], "s", color="black", markersize=13)
    label(axes, points[0], "Depot", (0, -22))
    for number, point in enumerate(points[1:], 1):
        axes.plot(*point, "o", color=BLUE, markersize=19)
        axes.text(*point, str(number), color="white", ha="center", va="center")
    axes.margins(0.2)
    axes.set_axis_off()


def draw_route(axes: Axes, path: list[Point], colour: str, **options: Any) -> None:
    """Arrows along a path. Those of a round trip are bent, so that both can be seen."""
    bend = 0.13 if len(path) == 3 else 0
    options |= {"color": colour, "shrinkA": 12, "shrinkB": 12, "linewidth": 1.8}
    for start, end in pairwise(path):
        arrow(axes, start, end, connectionstyle=f"arc3,rad={bend}", **options)


def arrow(axes: Axes, start: Point, end: Point, style: str = "-|>", **options: Any) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, **options})


def label(axes: Axes, point: Point, text: str, offset: Point) -> None:
    axes.annotate(text, point, offset, textcoords="offset points", ha="center")


def main() -> None:
    rcParams["axes.spines.top"] = rcParams["axes.spines.right"] = rcParams["legend.frameon"] = False
    rcParams["axes.titlesize"] = "medium"
    for draw in (draw_tour, draw_refill, draw_fleet, draw_dispatch, draw_ramps):
        draw().savefig(FOLDER / f"{draw.__name__.removeprefix('draw_')}.png", dpi=120)


if __name__ == "__main__":
    main()
