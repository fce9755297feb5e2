"""Jaillet et al.'s Table 1 and Figures 1 and 2, and the two questions that they leave open."""

from itertools import product

from baselines.refill.renewal import Renewal
from baselines.refill.solver import RefillSolution
from baselines.tables import Table
from irp_gym import RefillInstance
from irp_gym.readers.loading import load_as
from irp_gym.refill.model import RefillModel

_TABLE_1 = {  # σ: d*, the analytical cost, the simulated cost
    5: (24, 2477.43, 2477.67),
    10: (23, 2618.62, 2624.04),
    15: (22, 2790.16, 2791.82),
    20: (21, 2969.13, 2996.05),
    25: (19, 3210.13, 3222.46),
    30: (18, 3459.64, 3493.97),
}
_INTERVALS = range(15, 31)
_TEN_YEARS = 3650  # The paper's horizon, in days.


def _tank(std: float, unit: float) -> RefillInstance:
    return load_as(RefillInstance, "jaillet").replace(unit=unit, usage={"mean": 40, "std": std})


def jaillet() -> list[Table]:
    """The tables that `irp reproduce jaillet` prints."""
    renewals = {std: Renewal(_tank(std, 0.01)) for std in _TABLE_1}
    return [_table_1(renewals), _figure_1(renewals[10]), _figure_2(renewals[10]), _open_questions()]


def _table_1(renewals: dict[int, Renewal]) -> Table:
    rows = []
    for std, (interval, analytical, simulated) in _TABLE_1.items():
        best = renewals[std].best_interval
        rows.append(
            [
                std,
                interval,
                best,
                analytical,
                simulated,
                _TEN_YEARS * renewals[std].daily_cost(best),
            ]
        )
    off = max(abs(ours / simulated - 1) for *_, simulated, ours in rows)
    return Table(
        "Jaillet et al., Table 1",
        {"σ": "d", "d* printed": "d", "d* ours": "d"}
        | dict.fromkeys(["analytical", "simulated", "3650 β(d*) ours"], ".2f"),
        rows,
        [
            f"Ours is within {off:.2%} of the paper's simulation. Its analytical column sampled "
            "the stockout probabilities, where we convolve on a grid of 0.01.",
            "Negative usage is drawn again, and p_j = P(D_{j-1} <= T < D_j). The printed p_j is "
            "one day off from that, and would make every d* one lower.",
        ],
    )


def _figure_1(renewal: Renewal) -> Table:
    return Table.with_lines(
        "Jaillet Figure 1: ten years' cost by interval, at σ = 10",
        {"d": "d", "ETC(d)": ".2f", "3650 β(d)": ".2f"},
        [[d, renewal.total_cost(d), _TEN_YEARS * renewal.daily_cost(d)] for d in _INTERVALS],
    )


def _figure_2(renewal: Renewal) -> Table:
    return Table.with_lines(
        "Jaillet Figure 2: the incremental cost of a first visit on day j",
        {"j": "d", "exact": ".3f", "Equation 9": ".3f"},
        [
            [j, renewal.incremental_cost(j), renewal.incremental_cost(j, exact=False)]
            for j in _INTERVALS
        ],
        ["They differ where the cycles still keep their phase at the horizon's end."],
    )


def _open_questions() -> Table:
    rows = []
    for std, days in product((10, 30), (60, 365, _TEN_YEARS)):
        tank = _tank(std, 0.5).replace(days=days)
        renewal = Renewal(tank)
        constant = min(renewal.total_cost(d) for d in _INTERVALS)
        blind, gauged = (RefillSolution(RefillModel(tank, gauge=g)).cost for g in (False, True))
        rows.append([std, days, constant, blind, 1 - blind / constant, gauged, 1 - gauged / blind])
    columns = {"σ": "d", "days": ",d", "best constant": ".2f", "best without gauge": ".2f"}
    columns |= {"varying saves": ".2%", "with gauge": ".2f", "gauge saves": ".1%"}
    return Table(
        "What a varying interval and a gauge are worth", columns, rows, ["The grid is 0.5."]
    )
