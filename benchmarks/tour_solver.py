"""The tour solver against QuantEcon's DiscreteDP, and at large sizes. Model building counts."""

import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from measuring import best_times, peak_megabytes
from peers import against_mdpsolver
from quantecon.markov import DiscreteDP
from scipy import sparse

import baselines
from baselines.tables import Table
from irp_gym import TourGenerator, TourInstance, Wiener, make
from irp_gym.helpers.arrays import FloatArray
from irp_gym.readers.loading import load_as
from irp_gym.tour.model import TourModel


def ours(tour: TourInstance, **options: bool) -> Any:
    return baselines.solve(make(tour, **options))


def quantecon(tour: TourInstance) -> float:
    """A sparse DiscreteDP on (load, level) for each stop, and one Bellman step in each.

    This is kinder to it than one model of the whole tour, which would sweep every stop each time.
    """
    model = TourModel(tour)
    width = int(model.capacities.max()) + 1
    load, level = np.divmod(np.arange((model.full + 1) * width), width)
    values = model.return_rate * load
    next_pmf: FloatArray = np.ones(1)
    for stop in reversed(model.stops):
        room = np.maximum(stop.capacity - level, 0)
        states, given = np.nonzero(np.arange(width) <= np.minimum(load, room)[:, None])
        columns = ((load[states] - given) * width)[:, None] + np.arange(len(next_pmf))
        starts = np.arange(len(states) + 1) * len(next_pmf)
        moves = sparse.csr_matrix(
            (np.tile(next_pmf, len(states)), columns.ravel(), starts), (len(states), len(load))
        )
        costs = stop.timing_cost + stop.rate * (room[states] - given)
        values = -DiscreteDP(-costs, moves, 1, states, given).bellman_operator(-values)
        next_pmf = stop.level.pmf
    return float(values[model.full * width :][: len(next_pmf)] @ next_pmf)


def refined(tour: TourInstance, times: int) -> TourInstance:
    """The tour on a finer grid, with each level's distribution spread over it."""
    if times == 1:
        return tour
    distributions = [stop.level for stop in TourModel(tour).stops]
    customers = [
        c.replace(
            level=Wiener(
                mean_usage=c.capacity - distribution.mean, variance=distribution.variance, days=1
            )
        )
        for c, distribution in zip(tour.customers, distributions, strict=True)
    ]
    return tour.replace(unit=1 / times, customers=customers)


def against_quantecon() -> Table:
    rows = []
    for times in (1, 2, 3):
        tour = refined(load_as(TourInstance, "scarce-10"), times)
        difference = abs(ours(tour).cost - quantecon(tour))
        own, theirs = best_times(partial(ours, tour), partial(quantecon, tour), rounds=3)
        rows.append(
            [tour.steps(tour.tanker_capacity), own * 1e3, theirs * 1e3, theirs / own, difference]
        )
    columns = {"load steps": "d", "ours, ms": ".2f", "QuantEcon, ms": ",.0f", "ratio": ",.0f"}
    return Table("scarce-10. Target: 30 times", columns | {"values differ by": ".0e"}, rows)


def large(stops: int, grid: int, dumps: bool) -> TourInstance:
    """With dumps, their sites are large and dear, so that the reserve rule fails at most stops."""
    size = 400 * grid
    tour = TourGenerator(stops=stops, capacities=(size, size), cost_spread=2).draw(0)
    tour = tour.replace(tanker_capacity=15_000 * grid)
    level = Wiener(mean_usage=12_000 * grid, variance=(500 * grid) ** 2, days=1)
    site = {"capacity": 15_000 * grid, "refill_point": 0, "visit_cost": 4000, "detour_cost": 1500}
    return tour.replace(dump_sites=[site | {"level": level}] * dumps)


def at_scale() -> Table:
    cases: list[tuple[int, int, bool, dict[str, bool]]] = [
        (100, 1, False, {}),
        (100, 1, False, {"pump_back": True}),
        (1000, 1, False, {}),
        (100, 10, False, {}),
        (100, 1, True, {}),
        (100, 1, True, {"gauge": False}),
        (100, 1, True, {"pump_back": True}),
        (1000, 1, True, {}),
        (100, 10, True, {}),
    ]
    rows = []
    for stops, grid, dumps, options in cases:
        job = partial(ours, large(stops, grid, dumps), **options)
        began = time.perf_counter()
        general = job().reserves.count(None)
        seconds = time.perf_counter() - began if dumps else best_times(job, rounds=3)[0]
        name = ", ".join(["dumps"] * dumps + [f"{k}={v}" for k, v in options.items()])
        rows.append([stops, 15_000 * grid, 400 * grid, name, general, seconds, peak_megabytes(job)])
    columns = {"stops": ",d", "load steps": ",d", "levels": ",d", "variant": ""}
    columns |= {"stops with no reserve": "d", "seconds": ".3f", "MB": ".0f"}
    return Table("Targets at 100 stops: 0.2 s, or 2 s with dumps, and 300 MB", columns, rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "infinite horizon solution methods are disabled")
    print(against_quantecon(), end="\n\n", flush=True)
    print(against_mdpsolver({"scarce-10": "scarce-10"}), end="\n\n", flush=True)
    print(at_scale())
