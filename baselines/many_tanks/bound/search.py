"""The search for good prices, and the bound that they prove.

It has two stages: first each customer is a group by itself, and then neighbours are grouped. A
stage is column generation. Each round solves the master program, solves each group's problem under
the program's prices, and adds the policies, links and cuts that the program lacks.

Those rounds use coarse tanks, so they prove nothing. At the end of a stage, the groups' problems
are solved once on the instance's own grid, under the best prices found. Only that gives a bound.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.group import GroupProblem
from baselines.many_tanks.bound.grouping import GROUP_SIZES, Group, choose_groups
from baselines.many_tanks.bound.master import MasterProgram, MasterSolution, Prices
from baselines.many_tanks.bound.roads import RoadsByClass
from baselines.many_tanks.bound.tanks import GroupTank, GroupTanks
from baselines.methods import methods_for
from baselines.planning.program import Limits
from baselines.yardsticks import LowerBound
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.progress import report_progress
from irp_gym.instances.cycles import by_day_type, once_each
from irp_gym.many_tanks.model import BaseFleetModel

# A group's states, and so the time, grow with the days in a cycle, and with the conditions.
MAX_CYCLE, MAX_DAY_TYPES = 14, 100

_TOLERANCE = 1e-3  # A stage ends when the prices are worth all but this share of the master's cost.
_MAX_ROUNDS = 80
_SEARCH_SHARE = 0.75  # Of the time that is left. The rest is kept for the proof.
_SEARCH_STEPS = 6  # Bellman steps for a group in a round, which goes on from the last one's values.
_PROOF_STEPS = 60
# If the tanks' lives add up to more, the prices are sought as if every day of a cycle were alike.
_MOST_DAYS_UNPOOLED = 400
_NEW_LINKS_A_NODE = 2  # In one round. Many links look gainful at first, and few stay so.


def find_bound(
    model: BaseFleetModel,
    seconds: float = math.inf,
    quick: bool = False,
    stop: Callable[[], bool] | None = None,
) -> LowerBound:
    """The best bound that is proven in so many `seconds`. A `quick` one has only the first stage.

    Once `stop` says so, the search ends, and the prices found by then are proven.
    """
    if not model.visits_prevent_stockouts:  # A dispatch's lone tanks can have any cycle.
        cure = "Without one, `evaluate` still estimates each policy's cost."
        check_size("days in the cycle, for a fleet's lower bound", model.cycle, MAX_CYCLE, cure)
        what = "days in the cycle × conditions, for a fleet's lower bound"
        check_size(what, model.day_chain.size, MAX_DAY_TYPES, cure)
    limits = Limits(deadline=time.monotonic() + seconds, interrupted=stop)
    bound = LowerBound(0.0, model.averaged, group_size=0, is_finished=False)  # No cost is negative.
    try:
        for stage in _stages(model, limits, quick):
            stage.search(limits.share(_SEARCH_SHARE))
            daily = stage.prove(limits._replace(interrupted=None))
            cost = daily if model.averaged else daily / (1 - model.discount)
            if cost > bound.cost:
                bound = replace(bound, cost=cost, group_size=stage.group_size)
            if stage.was_stopped:
                return bound
    except _OutOfTime:
        return bound
    return replace(bound, is_finished=True)


def _stages(model: BaseFleetModel, limits: Limits, quick: bool) -> Iterator["_Stage"]:
    """Each stage in turn. The second is built from what the first has found by then."""
    classes = PriceClasses.one(model) if _has_many_days(model) else PriceClasses.of(model)
    customers, roads = range(model.network.customers), RoadsByClass(model, classes)
    make_tanks = methods_for(model).group_tanks
    assert make_tanks is not None
    tanks = make_tanks(model)
    yield (alone := _Stage(model, roads, tanks, [(at,) for at in customers], limits))
    if quick or _has_many_days(model) or alone.best is None or alone.solution is None:
        return
    groups = choose_groups(model, np.sum(roads.by_copy(alone.solution.driven), axis=0))
    if max(map(len, groups)) > 1:
        grouped = _Stage(model, roads, tanks, groups, limits)
        grouped.start_from(alone, limits)
        yield grouped


def _has_many_days(model: BaseFleetModel) -> bool:
    return model.cycle > MAX_CYCLE or model.day_chain.size > MAX_DAY_TYPES


class _OutOfTime(Exception):
    pass


def _in_time(indices: range, limits: Limits) -> Iterator[int]:
    for index in indices:
        if limits.over():
            raise _OutOfTime
        yield index


class _Candidate(NamedTuple):
    """Some prices, what they seem `worth` on coarse tanks, and each group's values under them."""

    worth: float
    prices: Prices
    values: list[FloatArray]


class _Stage:
    """Column generation for one choice of groups. All its costs are daily means."""

    def __init__(
        self,
        model: BaseFleetModel,
        roads: RoadsByClass,
        tanks: GroupTanks,
        groups: list[Group],
        limits: Limits,
    ) -> None:
        self.model, self.roads, self.tanks, self.groups = model, roads, tanks, groups
        self.group_size = max(map(len, groups))
        steps = GROUP_SIZES[self.group_size].steps
        customers = _in_time(range(model.network.customers), limits)
        self._days = cache(tanks.days)
        has_only_a_cycle = model.cycle > 1 and not (model.limits.vary or model.instance.conditions)
        is_pooled = has_only_a_cycle and float(model.tank_lives.sum()) > _MOST_DAYS_UNPOOLED
        is_pooled = is_pooled or _has_many_days(model)
        sought = ([tanks.pooled(at)] if is_pooled else self._days(at) for at in customers)
        coarse = [once_each(partial(tanks.coarse, steps=steps), days) for days in sought]
        self.problems = [self._problem([coarse[at] for at in group]) for group in groups]
        self.master = MasterProgram(roads, groups, float(model.network.lone_visits.mean()) or 1.0)
        self.master.add_links(roads.likely_links())
        self.master.add_policies({at: each.idle_figures() for at, each in enumerate(self.problems)})
        self.solution: MasterSolution | None = None
        self.best: _Candidate | None = None
        self.was_stopped = False

    def _problem(self, tanks: Sequence[Sequence[GroupTank]]) -> GroupProblem:
        """A group's problem, given each of its tanks on each day type of that tank's own cycle."""
        classes, own_cycle = self.roads.classes, math.lcm(*map(len, tanks))
        day_types = self.model.day_chain.size if len(classes.shares) > 1 else own_cycle
        first, *later = by_day_type(tanks, day_types)
        return GroupProblem(first, self.model, later, classes)

    def start_from(self, alone: "_Stage", limits: Limits) -> None:
        """Take the first stage's links and cuts, and each group's policy under its prices."""
        assert alone.best is not None
        self.master.add_links(alone.master.links)
        self.master.add_cuts(alone.master.cuts)
        by_group = []
        for group in self.groups:
            by_figure = np.transpose([alone.best.prices.by_group[at] for at in group])
            visits, amounts, weights = by_figure[:-1:2], by_figure[1::2], by_figure[-1]
            calls = np.zeros((len(visits), 2 ** len(group) - 1))  # It has a row for each class.
            calls[:, 2 ** np.arange(len(group)) - 1] = visits
            by_group.append(np.append(np.hstack([calls, amounts]), weights))
        _, figures = self._solve_groups(by_group, _TOLERANCE * alone.best.worth, limits)
        self.master.add_policies(dict(enumerate(figures)))

    def search(self, limits: Limits) -> None:
        """Go on until the prices can gain little more, or the time is up."""
        what = f"groups of {self.group_size}" if self.group_size > 1 else "single customers"
        gap, done = 1.0, 0.0
        try:
            for _ in _in_time(range(_MAX_ROUNDS), limits):
                report_progress(done, f"the lower bound, from {what}")
                previous, solution = self.solution, self.master.solve(limits.seconds_left())
                if solution is None:
                    raise _OutOfTime
                self.solution = solution
                gap, is_cut_off = self._improve(solution, gap, limits)
                # New cuts may still raise the cost, unless the last ones did not.
                change = abs(solution.cost - previous.cost) if previous else math.inf
                is_level = change < _TOLERANCE / 5 * solution.cost
                if gap <= _TOLERANCE and (is_level or not is_cut_off):
                    return
                done = max(done, math.log(max(gap, _TOLERANCE), _TOLERANCE))
        except _OutOfTime:
            self.was_stopped = True

    def _improve(self, solution: MasterSolution, gap: float, limits: Limits) -> tuple[float, bool]:
        """Try new prices, and add to the master what its `solution` lacks.

        Returns the share by which the best prices fall short of the master's cost, which was `gap`
        before, and whether the solution breaks any cut.
        """
        # The master's prices swing widely between rounds, so they are mixed with the best so far.
        prices = solution.prices.mixed_with(self.best.prices) if self.best else solution.prices
        tolerance = np.clip(gap / 10, _TOLERANCE / 3, 10 * _TOLERANCE) * solution.cost
        total, figures = self._solve_groups(prices.by_group, tolerance, limits)
        worth = prices.constant + total
        if self.best is None or worth > self.best.worth:
            self.best = _Candidate(worth, prices, [problem.values for problem in self.problems])

        cuts = list(self.roads.violated_cuts(solution.driven, solution.calls))
        self.master.add_cuts(cuts)
        self.master.add_links(solution.gainful_links[: _NEW_LINKS_A_NODE * self.roads.nodes])
        self.master.add_policies(
            {
                at: own
                for at, own in enumerate(figures)
                if own @ solution.prices.by_group[at] < solution.to_beat[at]
            }
        )
        return 1 - self.best.worth / solution.cost if solution.cost > 0 else 0.0, bool(cuts)

    def _solve_groups(
        self, prices: list[FloatArray], tolerance: float, limits: Limits
    ) -> tuple[float, list[FloatArray]]:
        """The sum of the coarse problems' optima, and the figures of each one's best policy."""
        total, figures = 0.0, []
        for at in _in_time(range(len(self.groups)), limits):
            problem = self.problems[at]
            if problem.is_idle_under(prices[at]):
                figures.append(problem.idle_figures())
                continue
            total += problem.solve(prices[at], tolerance / len(prices), _SEARCH_STEPS, limits.over)
            figures.append(problem.figures())
        return total, figures

    def prove(self, limits: Limits) -> float:
        """The bound from the best prices. A group for which no time is left counts as 0."""
        if self.best is None:
            return 0.0
        worth, prices, values = self.best
        total, count = prices.constant, len(self.groups)
        for at, (group, coarse) in enumerate(zip(self.groups, self.problems, strict=True)):
            if limits.over():
                self.was_stopped = True
                break
            if coarse.is_idle_under(prices.by_group[at]):
                continue
            report_progress(at / count, "the lower bound's proof")
            if len(group) == 1:
                least = self.tanks.least_alone(group[0], prices.by_group[at], self.roads.classes)
                if least is not None:
                    total += least
                    continue
            problem = self._problem([self._days(customer) for customer in group])
            problem.start_from(coarse, values[at])
            tolerance, own_time = (
                _TOLERANCE * abs(worth) / count,
                limits.share(2 / (count - at + 1)),
            )
            total += problem.solve(prices.by_group[at], tolerance, _PROOF_STEPS, own_time.over)
        return total
