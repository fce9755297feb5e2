"""A plan for a deterministic instance: its costs, its solution file and its picture."""

import platform
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.tables import Table
from irp_gym.arrays import Array
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.fleet.network import Routes
from irp_gym.routes import route_cost

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MAPS = 6


@dataclass(frozen=True, repr=False)
class Plan:
    """`quantities[t, i]` goes to customer `i + 1` in period `t + 1`, by that period's `routes`."""

    instance: DeterministicInstance
    quantities: Array
    routes: list[Routes]

    @cached_property
    def levels(self) -> Array:
        """Each customer's closing level in each period."""
        return self.instance.column("start") + (
            self.quantities - self.instance.column("usage")
        ).cumsum(axis=0)

    @cached_property
    def costs(self) -> dict[str, float]:
        instance, depot, travel = self.instance, self.instance.depot, self.instance.travel()
        stock = depot.start + (depot.production - self.quantities.sum(axis=1)).cumsum()
        return {
            "travel": sum(route_cost(travel, route) for day in self.routes for route in day),
            "customer holding": float(self.levels.sum(axis=0) @ instance.column("holding_cost")),
            "depot holding": float(stock.sum() * depot.holding_cost),
        }

    @property
    def cost(self) -> float:
        return round(sum(self.costs.values()), 8)

    def solution_text(self, seconds: float) -> str:
        """The challenge's solution file."""
        lines = []
        for period, (day, quantities) in enumerate(
            zip(self.routes, self.quantities, strict=True), 1
        ):
            lines.append(f"Day {period}")
            for vehicle in range(self.instance.vehicles):
                route = day[vehicle] if vehicle < len(day) else []
                stops = ["0", *(f"{node} ( {quantities[node - 1]} )" for node in route), "0"]
                lines.append(f"Route {vehicle + 1}: {' - '.join(stops)}")
        travel, *holding = self.costs.values()
        lines += [f"{travel:.0f}", *(f"{cost:.2f}" for cost in (*holding, self.cost))]
        return "\n".join([*lines, _processor(), f"{seconds:.2f}", ""])

    def draw(self, figure: "Figure") -> None:
        """The routes of the first six periods, and every tank's closing level."""
        sites = np.array([(s.x, s.y) for s in (self.instance.depot, *self.instance.customers)])
        shown = self.routes[:_MOST_MAPS]
        grid = figure.add_gridspec(1 + (rows := -(-len(shown) // 3)), 3)
        for period, day in enumerate(shown):
            axes = figure.add_subplot(grid[divmod(period, 3)])
            axes.scatter(sites[:, 0], sites[:, 1], s=8, c="silver")
            for route in day:
                axes.plot(*sites[[0, *route, 0]].T, marker="o", markersize=3, linewidth=1)
            axes.plot(*sites[0], "ks")
            axes.set(title=f"Period {period + 1}", xticks=[], yticks=[])
        axes = figure.add_subplot(grid[rows, :])
        shares = self.levels / np.maximum(self.instance.column("maximum"), 1)
        extent = (0.5, shares.shape[1] + 0.5, len(shares) + 0.5, 0.5)
        image = axes.imshow(shares, aspect="auto", vmin=0, vmax=1, cmap="Blues", extent=extent)
        axes.plot(*(np.argwhere(self.quantities) + 1).T[::-1], ".", color="#d55e00", markersize=4)
        axes.set(xlabel="customer (a dot is a delivery)", ylabel="period")
        axes.locator_params(integer=True)
        figure.colorbar(image, label="closing level / maximum")

    def __repr__(self) -> str:
        return f"Plan(cost={self.cost:.2f})"


@dataclass(frozen=True)
class Planning:
    """The first plan, the best that the search made of it, and the time taken.

    `first_method` is "two-phase", or "feasibility" where phase I's routes allowed no plan.
    """

    first: Plan
    first_method: str
    best: Plan
    seconds: float
    interrupted: bool

    @property
    def opening_stock_cost(self) -> float:
        instance = self.best.instance
        return sum(site.start * site.holding_cost for site in (instance.depot, *instance.customers))

    def as_dict(self) -> dict[str, Any]:
        return {
            "cost": self.best.cost,
            "costs": self.best.costs,
            "first_cost": self.first.cost,
            "first_method": self.first_method,
            "opening_stock_cost": self.opening_stock_cost,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
        }

    def table(self) -> Table:
        plans = {self.first_method: self.first, "after the search": self.best}
        return Table(
            f"Planned in {self.seconds:.1f} s" + ", until interrupted" * self.interrupted,
            {"plan": ""} | dict.fromkeys([*self.best.costs, "cost"], ",.2f"),
            [[name, *plan.costs.values(), plan.cost] for name, plan in plans.items()],
            [
                "The search is a heuristic: it proves no plan optimal. Holding on the opening "
                f"stock, {self.opening_stock_cost:,.2f}, is not counted."
            ],
        )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return next(filter(None, [*names, platform.processor()]), "unknown processor")
