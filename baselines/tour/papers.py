"""Berman and Larson's example and their Tables 3 and 4, beside our figures."""

from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.tables import Table
from baselines.tour.evaluator import measure
from baselines.tour.rules import ExpectedEmptiness, fill_all_cost
from baselines.tour.solver import TourSolution
from irp_gym import DumpSite, TourInstance
from irp_gym.readers.loading import load_as
from irp_gym.tour.env import TourEnv
from irp_gym.tour.model import TourModel

_EXAMPLE = 209.19
_TABLE_3 = {  # CE_2: DP1, FILLALL, EXEM
    0: (196.42, 199.75, 201.09),
    0.02: (204.27, 204.47, 208.45),
    0.04: (209.19, 209.19, 215.81),
    0.06: (213.91, 213.91, 223.17),
    0.08: (218.61, 218.63, 230.53),
    0.1: (223.14, 223.35, 237.89),
    0.12: (227.34, 228.07, 245.25),
    0.14: (231.52, 232.35, 252.61),
    0.16: (235.43, 237.62, 259.97),
    0.2: (242.23, 246.95, 274.69),
    0.3: (259.23, 270.55, 311.49),
    10: (1908.23, 2559.75, 3881.09),
}
_TABLE_4 = {  # CE_2: DP1 and DP2, without dumping
    0: (350.9, 346.0),
    0.1: (415.7, 414.5),
    0.2: (468.5, 468.5),
    0.3: (498.4, 498.4),
    0.4: (523.0, 523.0),
    0.5: (546.6, 546.6),
    0.6: (570.2, 570.2),
    0.8: (615.5, 615.5),
    1.0: (657.4, 657.4),
    2.0: (813.5, 831.5),
    5.0: (1341.5, 1341.5),
    10: (2191.5, 2191.5),
}
# A cost that differs from the printed one by more than this is listed as a misprint.
_TABLE_3_TOLERANCE = 0.025
_TABLE_4_TOLERANCE = 0.05
_DUMP_SITE = DumpSite.parse(
    {
        "capacity": 1000,
        "refill_point": 0.3,
        "visit_cost": 100,
        "detour_cost": 20,
        "level": {"values": [300, 600, 900], "probabilities": [0.3, 0.4, 0.3]},
    }
)


def berman_larson() -> list[Table]:
    """The tables that `irp reproduce berman-larson` prints."""
    return [_example(), _table_3(), _table_4()]


def _example() -> Table:
    cost = TourSolution(TourModel(load_as(TourInstance, "berman-larson"))).cost
    return Table(
        "Berman and Larson, the example of §5.1",
        {"printed": ".2f", "ours": ".3f"},
        [[_EXAMPLE, cost]],
        [
            "Ours follows the stated data and equations. The printed tables come back after two "
            "changes: customer 2's refill point is 400 gallons, not 360; and levels under a "
            "refill point earn negative earliness, which Equation 3 leaves out. The second is a "
            "constant that no policy affects, and is subtracted from our figures below."
        ],
    )


def _table_3() -> Table:
    rows = []
    for rate, printed in _TABLE_3.items():
        env = TourEnv(_variant("berman-larson", rate).replace(unit=10), gauge=False)
        best = TourSolution(env.model)
        exem = measure(best, StatePolicy(ExpectedEmptiness(env.model), env, True)).costs
        ours = (best.cost, fill_all_cost(env.model), sum(exem.values()))
        rows.append([rate, *_side_by_side(printed, ours, env.instance)])
    columns = _columns("DP1", "FILLALL", "EXEM")
    notes = ["The grid is 10 gallons, because EXEM's caps are 380 and 630."]
    return Table("Table 3", columns, rows, [_misprints(columns, rows, _TABLE_3_TOLERANCE), *notes])


def _table_4() -> Table:
    rows = []
    for rate, printed in _TABLE_4.items():
        plain = _variant("berman-larson-table4", rate)
        costs = [
            TourSolution(TourModel(instance, gauge=dp2, pump_back=dp2)).cost
            for instance in (plain, plain.replace(dump_sites=[_DUMP_SITE]))
            for dp2 in (False, True)
        ]
        dumping = [cost - _negative_earliness(plain) for cost in costs[2:]]
        rows.append([rate, *_side_by_side(printed, tuple(costs[:2]), plain), *dumping])
    columns = _columns("DP1", "DP2") | {"DP1 with our dump": ".2f", "DP2 with our dump": ".2f"}
    notes = [
        _misprints(columns, rows, _TABLE_4_TOLERANCE),
        "The table needs visit costs of 280 for customer 1 and 220 for customer 3, which the "
        "paper does not state. DP2 pumps back. The row printed as 8.0 is 0.8.",
        "The paper gives no dump customer, so its dump columns cannot be reproduced. Ours has a "
        "1,000-gallon tank at 300, 600 or 900, a visit cost of 100 and a detour cost of 20.",
    ]
    return Table("Table 4", columns, rows, notes)


def _variant(name: str, rate: float) -> TourInstance:
    """The instance with customer 2's refill point at 400 gallons and its CE at `rate`."""
    visit_cost = 800 * rate  # CE is the visit cost over the 800 gallons above the refill point.
    return load_as(TourInstance, name).with_customer(1, refill_point=1 / 3, visit_cost=visit_cost)


def _negative_earliness(instance: TourInstance) -> float:
    """The sum over customers of CE * E[(CR - Y)+]."""
    total = 0.0
    for customer, stop in zip(instance.customers, TourModel(instance).stops, strict=True):
        under = (stop.capacity * customer.refill_point - stop.level.support).clip(min=0)
        total += stop.rate * float(stop.level.pmf[stop.level.support] @ under)
    return total


def _side_by_side(
    printed: tuple[float, ...], ours: tuple[float, ...], instance: TourInstance
) -> list[float]:
    """Each printed cost followed by ours, less the paper's negative earliness."""
    shift = _negative_earliness(instance)
    return [
        cost for theirs, own in zip(printed, ours, strict=True) for cost in (theirs, own - shift)
    ]


def _columns(*names: str) -> dict[str, str]:
    return {"CE2": ".3g"} | {f"{n} {whose}": ".2f" for n in names for whose in ("printed", "ours")}


def _misprints(columns: dict[str, str], rows: list[list[float]], tolerance: float) -> str:
    printed = [(at, name) for at, name in enumerate(columns) if name.endswith("printed")]
    odd = [
        f"{name.split()[0]} at {row[0]:g}"
        for row in rows
        for at, name in printed
        if abs(row[at] - row[at + 1]) > tolerance
    ]
    count = len(rows) * len(printed)
    return (
        f"{count - len(odd)} of {count} costs agree within {tolerance}. "
        f"The others look like misprints: {', '.join(odd)}."
    )
