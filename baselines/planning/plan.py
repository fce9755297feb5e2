"""A plan for a deterministic instance: its costs, its solution file and its picture."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from baselines.planning.processor import processor_name
from baselines.tables import Table
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.text import counted
from irp_gym.many_tanks.routing.network import Routes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MAPS = 6
_MAPS_A_ROW = 3
_COST_DECIMALS = 8  # Rounding to these hides the floating-point error of the sum.

VehiclesFrom: TypeAlias = Literal["instance", "option", "default"]


@dataclass(frozen=True, repr=False)
class Plan:
    """The deliveries and the routes of every period.

    Attributes
    ----------
    quantities
        Of shape (periods, customers). Entry `[t, i]` goes to customer `i + 1` in period `t + 1`.
    routes
        For each period, the customers that each vehicle visits, in order and numbered from 1.
    """

    instance: DeterministicInstance
    quantities: IntArray
    routes: list[Routes]

    @cached_property
    def levels(self) -> IntArray:
        """The level at the end of each period, of shape (periods, customers)."""
        changes = self.quantities - self.instance.column("usage")
        return self.instance.column("start") + changes.cumsum(axis=0)

    @cached_property
    def costs(self) -> dict[str, float]:
        """The costs of travel, of holding at the customers, and of holding at the depot."""
        instance, depot = self.instance, self.instance.depot
        stock = depot.start + (depot.production - self.quantities.sum(axis=1)).cumsum()
        path = [node for day in self.routes for route in day for node in (0, *route)]
        # Holding is added up as the challenge's verifier does it, by period and then by customer.
        # Another order could round a half cent the other way.
        by_customer = (self.levels * instance.column("holding_cost")).cumsum(axis=0)[-1]
        return {
            "travel": instance.path_length([*path, 0]),
            "customer holding": sum(by_customer.tolist()),
            "depot holding": float((stock * depot.holding_cost).cumsum()[-1]),
        }

    @property
    def cost(self) -> float:
        """The total cost. Holding on the opening stock is not counted."""
        return round(sum(self.costs.values()), _COST_DECIMALS)

    @property
    def vehicles_used(self) -> int:
        """The most routes in any period."""
        return max(sum(1 for route in day if route) for day in self.routes)

    def printed_costs(self) -> list[Decimal]:
        """The three costs to the cent, and then their sum, which may not be `cost` to the cent."""
        parts = [Decimal(f"{cost:.2f}") for cost in self.costs.values()]
        return [*parts, sum(parts, Decimal(0))]

    def solution_text(self, seconds: float, processor: str | None = None) -> str:
        """Return the text of a solution file for the 12th DIMACS challenge.

        The file states the `seconds` taken, and the `processor` by its name in PassMark's list.
        """
        lines = []
        for period, (day, quantities) in enumerate(
            zip(self.routes, self.quantities, strict=True), 1
        ):
            lines.append(f"Day {period}")
            for vehicle in range(self.instance.vehicles):
                route = day[vehicle] if vehicle < len(day) else []
                stops = ["0", *(f"{node} ( {quantities[node - 1]} )" for node in route), "0"]
                lines.append(f"Route {vehicle + 1}: {' - '.join(stops)}")
        travel, *others = self.printed_costs()
        lines += [f"{travel:.0f}", *(f"{cost:.2f}" for cost in others)]
        return "\n".join([*lines, processor_name(processor), f"{seconds:.2f}", ""])

    def draw(self, figure: "Figure") -> None:
        """Draw the routes of the first six periods and all closing levels on a figure."""
        shown = self.routes[:_MOST_MAPS]
        rows = math.ceil(len(shown) / _MAPS_A_ROW)
        grid = figure.add_gridspec(rows + 1, _MAPS_A_ROW)
        for period in range(len(shown)):
            self._draw_routes(figure.add_subplot(grid[divmod(period, _MAPS_A_ROW)]), period)
        self._draw_levels(figure, figure.add_subplot(grid[rows, :]))

    def _draw_routes(self, axes: "Axes", period: int) -> None:
        sites = np.array([(s.x, s.y) for s in (self.instance.depot, *self.instance.customers)])
        axes.scatter(sites[:, 0], sites[:, 1], s=8, c="silver")
        for route in self.routes[period]:
            axes.plot(*sites[[0, *route, 0]].T, marker="o", markersize=3, linewidth=1)
        axes.plot(*sites[0], "ks")
        axes.set(title=f"Period {period + 1}", xticks=[], yticks=[])

    def _draw_levels(self, figure: "Figure", axes: "Axes") -> None:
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
    """The result of `plan`: the first plan, the best plan, and the time taken.

    Attributes
    ----------
    first, best
        The first `Plan`, and the best that the search made of it.
    first_method
        How the first plan was made. It is usually "two-phase". Where phase I found no plan in its
        time it is "greedy", or "feasibility" if the greedy rule found none either.
    seconds
        The time spent planning.
    interrupted
        Whether Ctrl-C ended the search.
    vehicles_from
        Where the number of vehicles came from: "instance", "option", or "default" where neither the
        file nor the caller gave it, so that one vehicle was assumed.
    """

    first: Plan
    first_method: str
    best: Plan
    seconds: float
    interrupted: bool
    vehicles_from: VehiclesFrom = "instance"

    @property
    def opening_stock_cost(self) -> float:
        instance = self.best.instance
        return sum(site.start * site.holding_cost for site in (instance.depot, *instance.customers))

    def as_dict(self) -> dict[str, Any]:
        return {
            "cost": self.best.cost,
            "costs": self.best.costs,
            "vehicles": self.best.instance.vehicles,
            "vehicles_from": self.vehicles_from,
            "vehicles_used": self.best.vehicles_used,
            "first_cost": self.first.cost,
            "first_method": self.first_method,
            "opening_stock_cost": self.opening_stock_cost,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
        }

    def table(self) -> Table:
        """Return the costs of the first plan and of the best, as a table to print."""
        plans = {self.first_method: self.first, "after the search": self.best}
        instance = self.best.instance
        fleet = f"{counted(instance.vehicles, 'vehicle')} of capacity {instance.vehicle_capacity:,}"
        notes = [
            f"The busiest period uses {counted(self.best.vehicles_used, 'vehicle')}.",
            "The search is a heuristic: it proves no plan optimal. Holding on the opening "
            f"stock, {self.opening_stock_cost:,.2f}, is not counted.",
        ]
        if self.vehicles_from == "default":
            notes[0] = (
                "The file gives no vehicle count, so one vehicle was assumed. See --vehicles."
            )
        ending = ", until interrupted" if self.interrupted else ""
        return Table(
            f"Planned for {fleet} in {self.seconds:.1f} s{ending}",
            {"plan": ""} | dict.fromkeys([*self.best.costs, "cost"], ",.2f"),
            [[name, *map(float, plan.printed_costs())] for name, plan in plans.items()],
            notes,
        )
