"""The tables of Gandhi's Chapter 4, beside our figures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.cyclic.customer import CyclicCustomer
from baselines.cyclic.plan import CyclicPlan
from baselines.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIELDS = ("capacity", "safety_level", "overage_cost", "underage_cost", "mean_usage", "variance")
CUSTOMERS = {
    name: CyclicCustomer.parse({"name": name, **dict(zip(_FIELDS, data, strict=True))})
    for name, data in {
        "1": (1000, 150, 15, 25, 330, 87025),
        "2": (1200, 180, 12, 20, 410, 122500),
        "3": (800, 120, 13, 22, 260, 50625),
        "4, case I": (900, 135, 13, 18, 285, 57600),
        "4, case II": (900, 135, 13, 18, 350, 90000),
    }.items()
}
_ROUTE = ("1", "2", "3")
_PRINTED_BEST_LEVELS = {"1": 974, "2": 1176, "3": 787, "4, case I": 883, "4, case II": 859}
_COSTS: list[tuple[str, str, dict[float, float]]] = [  # Table, customer, and the cost by level.
    ("4.2", "1", {713.51: 83947.78, 800: 36501.66, 900: 18820.33, 950: 16672.47}),
    ("4.2", "1", {974: 16471.14, 990: 16549.51, 1000: 16669.71}),
    ("4.3", "2", {856.21: 91386.52, 900: 62315.31, 1000: 28158.00, 1100: 17121.56}),
    ("4.3", "2", {1150: 15660.90, 1176: 15503.27, 1200: 15620.36}),
    ("4.4", "3", {572.31: 73694.07, 600: 50856.80, 700: 16378.50, 750: 12463.93}),
    ("4.4", "3", {787: 11856.94, 800: 11922.21}),
    ("4.5", "1", {945: 16771.27}),
    ("4.5", "2", {1176: 15503.27}),
    ("4.5", "3", {745: 12663.69}),
    ("4.6", "4, case I", {883: 13675.91, 820: 15530.17}),
    ("4.7", "4, case II", {859: 10421.71}),
    ("4.8", "1", {810: 33479.73}),
    ("4.8", "2", {1006: 27035.79}),
    ("4.8", "3", {640: 30482.99}),
]
_PLANS = {  # The customers, the printed cycle time, and the printed Q - s.
    "§4.1": (_ROUTE, 2.4293, (795, 996, 625)),
    "case I": ((*_ROUTE, "4, case I"), 2.4293, (795, 996, 625, 685)),
    "case II": ((*_ROUTE, "4, case II"), 2.06857, (660, 826, 520, 724)),
}
_TABLE_4_9 = {  # The safety share, and each customer's printed level and cost.
    0.05: ((850, 16672.47), (1060, 15507.00), (670, 12463.94)),
    0.10: ((900, 16672.47), (1115, 15503.41), (710, 12463.94)),
    0.15: ((945, 16671.27), (1175, 15503.27), (745, None)),
    0.20: ((1000, 16672.47), (1200, 15817.56), (800, 12169.56)),
}
_TABLE_4_10 = (  # The cost and the time, for Co = 10, 11, ... with Cu = 20, 21, ...
    *((11583.37, 2.98), (12616.65, 2.98), (13649.93, 2.97), (14683.21, 2.96), (15716.50, 2.96)),
    *((16749.78, 2.95), (17658.00, 2.95), (18816.34, 2.94), (19849.62, 2.94), (20882.90, 2.94)),
    (21916.18, 2.93),
)
_TABLE_4_10_LEVEL = 946  # The level at which the printed costs come out.


def gandhi() -> list[Table]:
    """The tables that `irp reproduce gandhi` prints."""
    return [_best_levels(), _costs(), _plans(), _safety_levels(), _cost_rates()]


def _best_levels() -> Table:
    def plot(figure: "Figure") -> None:
        axes = figure.subplots()
        for customer in map(CUSTOMERS.__getitem__, _ROUTE):
            levels = np.linspace(customer.approximate_level(), customer.capacity)
            axes.plot(levels, list(map(customer.cost, levels)), label=f"Customer {customer.name}")
        axes.set(xlabel="level Q", ylabel="cost G", title="Gandhi Figure 4.1")
        axes.legend()

    return Table(
        "Gandhi Figure 4.1: each customer's best level",
        {"customer": "", "approximate": ".2f", "Q* printed": "d", "Q* ours": ".2f", "lasts": ".4f"},
        [
            [name, c.approximate_level(), _PRINTED_BEST_LEVELS[name], best, c.passage_time(best)]
            for name, c in CUSTOMERS.items()
            for best in [c.best_level()]
        ],
        ["The printed Q* are the roots rounded up."],
        plot,
    )


def _costs() -> Table:
    rows: list[list[Any]] = [
        [table, name, level, printed, CUSTOMERS[name].cost(level)]
        for table, name, costs in _COSTS
        for level, printed in costs.items()
    ]
    off = max(abs(row[-1] - row[-2]) for row in rows)
    return Table(
        "Gandhi, Tables 4.2 to 4.8: the cost at each printed level",
        {"table": "", "customer": "", "level": ".6g", "printed": ",.2f", "ours": ",.2f"},
        rows,
        [
            f"All agree within {off:.3f}. The underage term integrates past the level at which "
            "the process stops, so this is the report's formula, not the mean of a simulated cost."
        ],
    )


def _plans() -> Table:
    plans = {case: CyclicPlan(map(CUSTOMERS.__getitem__, each[0])) for case, each in _PLANS.items()}

    def plot(figure: "Figure") -> None:
        axes, cases = figure.subplots(), [plans["case II"], plans["case I"]]
        for at in range(4):
            costs = [plan.costs[at] for plan in cases]
            axes.plot([plan.cycle_time for plan in cases], costs, "o-", label=f"Customer {at + 1}")
        axes.set(
            xlabel="cycle time: case II, then case I", ylabel="cost G", title="Gandhi Figure 4.2"
        )
        axes.legend()

    rows: list[list[Any]] = []
    for (case, plan), (names, time, printed) in zip(plans.items(), _PLANS.values(), strict=True):
        rows.append([case, "cycle time", time, plan.cycle_time])
        figures = zip(names, printed, plan.quantities, strict=True)
        rows += [[case, f"Q - s, customer {name}", *pair] for name, *pair in figures]
        rows.append([case, "tanker", sum(printed), plan.tanker_capacity])
    return Table(
        "Gandhi Figure 4.2: the cycles of §4.1 and §4.2",
        {"route": "", "figure": "", "printed": ",.6g", "ours": ",.5g"},
        rows,
        ["The printed quantities do not follow from the report's rule Q - s = μT. Ours do."],
        plot,
    )


def _safety_levels() -> Table:
    rows = []
    for share, printed in _TABLE_4_9.items():
        route = [CUSTOMERS[n].replace(safety_level=share * CUSTOMERS[n].capacity) for n in _ROUTE]
        plan = CyclicPlan(route)
        for at, (level, cost) in enumerate(printed):
            ours = [route[at].cost(level), plan.levels[at], plan.costs[at]]
            rows.append([share, route[at].name, level, cost, *ours])

    def plot(figure: "Figure") -> None:
        for axes, column, name in zip(
            figure.subplots(1, 2), (-2, -1), ("level Q", "cost G"), strict=True
        ):
            for customer in _ROUTE:
                figures = [row[column] for row in rows if row[1] == customer]
                axes.plot(list(_TABLE_4_9), figures, "o-", label=f"Customer {customer}")
            axes.set(xlabel="safety level, as a share of the tank", ylabel=name)
            axes.legend()
        figure.suptitle("Gandhi Figure 4.3")

    return Table(
        "Gandhi Figure 4.3: Table 4.9, with other safety levels",
        {"safety": ".0%", "customer": "", "level printed": "d", "cost printed": ",.2f"}
        | {"our cost there": ",.2f", "our level": ".1f", "our cost": ",.2f"},
        rows,
        [
            "The printed levels are rounded by no one rule. The costs at 15% and 20% have "
            "misprints, and one is unreadable. At 20% customer 2's Q* exceeds its tank, which "
            "shortens our cycle."
        ],
        plot,
    )


def _plan_with_rates(overage: int, underage: int) -> CyclicPlan:
    """The route of §4.1, with other cost rates for customer 1."""
    first = CUSTOMERS["1"].replace(overage_cost=overage, underage_cost=underage)
    return CyclicPlan([first, CUSTOMERS["2"], CUSTOMERS["3"]])


def _cost_rates() -> Table:
    overages, underages = range(10, 21), range(20, 31)

    def plot(figure: "Figure") -> None:
        axes = figure.subplots()
        costs = [[_plan_with_rates(co, cu).costs[0] for co in overages] for cu in underages]
        figure.colorbar(axes.contourf(overages, underages, costs), label="customer 1's cost G")
        axes.set(xlabel="overage cost Co", ylabel="underage cost Cu", title="Gandhi Figure 4.4")

    rows = []
    for overage, underage, (cost, time) in zip(overages, underages, _TABLE_4_10, strict=True):
        plan = _plan_with_rates(overage, underage)
        first = plan.customers[0]
        costs = (first.cost(_TABLE_4_10_LEVEL), plan.costs[0])
        time_to_empty = plan.best_levels[0] / first.mean_usage
        rows.append([overage, underage, cost, *costs, time, time_to_empty, plan.passage_times[0]])
    return Table(
        "Gandhi Figure 4.4: Table 4.10, with other cost rates for customer 1",
        {"Co": "d", "Cu": "d", "cost printed": ",.2f", "ours at 946": ",.2f", "our cost": ",.2f"}
        | {"time printed": ".2f", "Q*/μ": ".2f", "(Q* - s)/μ": ".2f"},
        rows,
        [
            "The printed costs are those at a level of 946, apart from a misprint at Co = 16; the "
            "report's own rule gives 951.5. The printed times leave out the safety level."
        ],
        plot,
    )
