"""A policy's exact cost on a tour: the law of the load is carried forward, stop by stop."""

from collections.abc import Iterator

import numpy as np

from baselines.policy import NoExactAnswer, PolicyQueries
from baselines.results import Measurement, Regret
from baselines.tour.bellman import Stage
from baselines.tour.solver import TourSolution
from irp_gym.helpers.arrays import (
    AnyArray,
    FloatArray,
    IntArray,
    chunks,
    stack_columns,
)
from irp_gym.tour.model import TourModel

MAX_STATES = 100_000_000
MAX_REGRET_ROWS = 2_000_000  # Past this, regret is summed over the levels.
_CHUNK_CELLS = 2**20


def measure(solution: TourSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    model = solution.model
    size = (model.full + 1) * sum(len(stop.level.support) for stop in model.stops)
    if size > MAX_STATES:
        raise NoExactAnswer(f"the tour has {size:,} states, over the limit of {MAX_STATES:,}")
    by_level = model.gauge and size <= MAX_REGRET_ROWS
    arriving = np.zeros(model.full + 1)
    arriving[-1] = 1
    shortfall, found = 0.0, []
    for at in range(len(model.stops)):
        stage, leaving = solution.stage(at), np.zeros_like(arriving)
        loads = np.flatnonzero(arriving)
        by_load = np.zeros((len(arriving), 3))
        for states, visits in _states(model, at, loads, arriving, ask.chunk):
            offers, chances = ask(states)
            ask.note_visits(states, visits)
            paid, given, kept = _follow(stage, states, offers[..., 0], chances, visits, leaving)
            best = stage.best_offers(states)[:, None]
            *_, least = _follow(stage, states, best, np.ones(best.shape), visits, None)
            shortfall += paid
            regret = visits * np.maximum(kept - least, 0)
            figures = stack_columns(visits, regret, visits * given)
            if by_level:
                found.append((states, figures))
            else:
                np.add.at(by_load, states[:, 1], figures)
        if not by_level:
            found.append((stack_columns(at, loads, 0), by_load[loads]))
        arriving = leaving

    _, returned, dumped = model.way_home
    costs = (
        sum(stop.level.pmf @ stop.lateness for stop in model.stops),
        sum(stop.level.pmf @ stop.earliness for stop in model.stops),
        shortfall,
        arriving @ returned,
        arriving @ dumped,
    )
    states, figures = map(np.concatenate, zip(*found, strict=True))
    visits, regret, given = figures.T
    delivered = given / np.maximum(visits, np.finfo(float).tiny) * model.instance.unit
    columns = {k: v for k, v in model.describe(states).items() if by_level or k != "level"}
    by_kind = dict(zip(model.cost_kinds, map(float, costs), strict=True))
    return Measurement(by_kind, Regret(columns, visits, regret, delivered))


def _states(
    model: TourModel, stop: int, loads: IntArray, arriving: FloatArray, chunk: int
) -> Iterator[tuple[AnyArray, AnyArray]]:
    """The states that the policy can see at a stop, and their probabilities, chunk by chunk."""
    law = model.stops[stop].level
    levels, chances = (law.support, law.pmf[law.support]) if model.gauge else ([0], [1.0])
    count = len(loads) * len(levels)
    for start in range(0, count, chunk):
        load, level = np.divmod(np.arange(start, min(start + chunk, count)), len(levels))
        states = stack_columns(stop, loads[load], np.take(levels, level))
        yield states, arriving[loads[load]] * np.take(chances, level)


def _follow(
    stage: Stage,
    states: IntArray,
    offers: IntArray,
    chances: FloatArray,
    visits: FloatArray,
    leaving: FloatArray | None,
) -> tuple[float, FloatArray, FloatArray]:
    """Make the offers, and add the loads that result to `leaving`.

    Returns the shortfall paid and, for each state, the mean delivery and the mean cost of the load
    that is kept. Two actions' Q-values differ by just as much as those costs do.
    """
    loads, law = states[:, 1, None, None], stage.stop.level
    groups: list[tuple[IntArray, FloatArray]]
    if stage.model.gauge:
        groups = [(states[:, 2, None, None], np.ones(1))]
    else:
        size = max(_CHUNK_CELLS // offers.size, 1)
        parts = chunks(law.support, size)
        groups = [(levels, law.pmf[levels]) for levels in parts]
    paid, (given, kept) = 0.0, np.zeros((2, len(states)))
    for levels, level_chances in groups:  # The axes are state, offer and level.
        delivered, shortfall = stage.model.serve(stage.stop, loads, levels, offers[..., None])
        weights = chances[..., None] * level_chances
        kept += (weights * stage.keep[loads - delivered]).sum(axis=(1, 2))
        if leaving is not None:
            given += (weights * delivered).sum(axis=(1, 2))
            mass = weights * visits[:, None, None]
            paid += float((mass * shortfall).sum())
            leaving += np.bincount((loads - delivered).ravel(), mass.ravel(), len(leaving))
    return paid, given, kept
