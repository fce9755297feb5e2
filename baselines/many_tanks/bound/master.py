"""The linear program whose dual values are the groups' prices.

Every variable is a daily mean, weighted by the discount as a group's figures are. The columns are

- the fleet's *figures*: the routes of each type, the supply, the amounts delivered, the calls at
  each set of customers within a group, and the tanks' costs;
- how often each link is driven;
- the share of each known policy in its group's *mixture*.

It makes the routes' and the tanks' costs least. Its rows, in this order, are

- the *road rows* of `RoadRows`;
- the *group rows*: each of the fleet's figures is at least that of a group's mixture;
- the *mixture rows*: each mixture's shares add up to 1;
- the *cuts*.

All but the tanks' costs and the mixtures come once for each class of day types.
Links, policies and cuts are added as they are found to be needed.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from baselines.many_tanks.bound.cuts import Cut
from baselines.many_tanks.bound.grouping import Group, subsets
from baselines.many_tanks.bound.highs import GrowingProgram, Optimum
from baselines.many_tanks.bound.roads import RoadsByClass, shifted
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray

_TOLERANCE = 1e-6  # A smaller gain or surplus, in the program's own scale, counts as none.
_POLICY = -1  # Stands for a policy in the list of the columns' links.
# A cut or a policy is dropped once it has played no part for so many solves.
_IDLE_CUT_SOLVES = 4
_IDLE_POLICY_SOLVES = 12


class Prices(NamedTuple):
    """On any day, the fleet's cost is at least `constant` plus each group's priced figures."""

    constant: float
    by_group: list[FloatArray]

    def mixed_with(self, other: "Prices") -> "Prices":
        """The mean of two sets of prices, which holds on every day since both do."""
        pairs = zip(self.by_group, other.by_group, strict=True)
        return Prices((self.constant + other.constant) / 2, [(a + b) / 2 for a, b in pairs])


class MasterSolution(NamedTuple):
    """What one solve found.

    Attributes
    ----------
    cost
        More links or policies may lower it, and more cuts may raise it. It is not a bound.
    driven, calls
        How often each node is driven to from each other, and each set of customers is called at.
    gainful_links
        The links that would lower the cost, the best first.
    to_beat
        For each group, the priced total that a new policy must be under to lower the cost.
    """

    cost: float
    driven: FloatArray
    calls: dict[Group, float]
    prices: Prices
    gainful_links: IntArray
    to_beat: FloatArray


class MasterProgram:
    """The program for some `groups` of customers. It begins with no links, policies or cuts.

    Inside it, money is counted in multiples of `scale`, so that HiGHS's tolerances suit any costs.
    """

    def __init__(self, roads: RoadsByClass, groups: list[Group], scale: float) -> None:
        self._roads, self._scale, self._program = roads, scale, GrowingProgram()
        self._number_figures(groups)
        self._add_fixed_rows(len(groups))
        self.cuts: list[Cut] = []
        self._insides = np.zeros((0, roads.nodes), bool)  # Each cut's nodes, as a mask.
        self._column_links = np.zeros(0, int)  # For the columns after the figures.
        self._idle_cuts, self._idle_columns = np.zeros((2, 0), int)

    def _number_figures(self, groups: list[Group]) -> None:
        """Give each figure its column. The first ones are those of the roads' `figures`."""
        roads, count = self._roads, self._roads.customers
        copies = list(zip(roads.first_nodes.tolist(), roads.first_visits.tolist(), strict=True))
        sets = sorted({each for group in groups for each in subsets(group) if len(each) > 1})
        self._calls: dict[Group, int] = {
            (node + at,): first + at for node, first in copies for at in range(count)
        }
        in_each_copy = [shifted(each, node) for node, _ in copies for each in sets]
        self._calls |= {each: column for column, each in enumerate(in_each_copy, len(roads.most))}
        # No figure's mean is above these. The tanks' costs, which come last, have no limit.
        self._most = np.append(roads.most, np.outer(roads.shares, list(map(len, sets))))
        self._figure_count = len(self._most) + count

        def figures_of(group: Group) -> Iterator[int]:
            for node, first in copies:
                yield from (self._calls[shifted(each, node)] for each in subsets(group))
                yield from shifted(group, first + count)
            yield from shifted(group, len(self._most))

        by_group = [list(figures_of(group)) for group in groups]
        self._group_figures = np.concatenate(by_group)  # The figure in each group row.
        self._group_starts = np.cumsum([0, *map(len, by_group)])
        self._is_money = self._group_figures >= len(self._most)

    def _add_fixed_rows(self, groups: int) -> None:
        """Add all the rows but the cuts, and then the figures' columns."""
        roads = self._roads
        self._first_group_row = len(roads.are_equations)
        self._first_mixture_row = self._first_group_row + len(self._group_figures)
        self._first_cut_row = self._first_mixture_row + groups
        lower, upper = np.zeros(self._first_cut_row), np.full(self._first_cut_row, np.inf)
        upper[np.flatnonzero(roads.are_equations)] = 0
        lower[self._first_mixture_row :] = upper[self._first_mixture_row :] = 1
        self._program.add_rows(lower, upper, sparse.csr_array((len(lower), 1)))

        self._road_figures = roads.figures.copy()
        self._road_figures.resize(self._first_group_row, self._figure_count)
        figures = sparse.eye_array(self._figure_count, format="csr")
        columns = np.arange(self._figure_count)
        self._figure_costs = np.where(columns >= len(self._most), 1.0, 0.0)
        self._figure_costs[: len(roads.figure_costs)] = roads.figure_costs / self._scale
        most = np.full(self._figure_count, np.inf)
        most[: len(roads.limits)] = roads.limits
        self._program.add_columns(
            self._figure_costs,
            sparse.vstack([self._road_figures, figures[self._group_figures]]),
            upper=most,
        )

    @property
    def links(self) -> IntArray:
        return self._column_links[self._column_links != _POLICY]

    def _crossings(self, insides: BoolArray, links: IntArray) -> sparse.sparray:
        """Whether each link has just one end inside each cut, of shape (cuts, links)."""
        tails, heads = self._roads.tails[links], self._roads.heads[links]
        return sparse.csr_array((insides[:, tails] != insides[:, heads]) & (links != _POLICY))

    def _cut_figures(self, cuts: list[Cut]) -> sparse.sparray:
        """The cuts' coefficients for the figures, of shape (cuts, figures)."""
        columns = np.array([self._calls[cut.customers] for cut in cuts], int)
        return -2 * sparse.eye_array(self._figure_count, format="csr")[columns]

    def _add_columns(self, costs: FloatArray, entries: sparse.sparray, links: IntArray) -> None:
        self._program.add_columns(costs, entries)
        self._column_links = np.append(self._column_links, links)
        self._idle_columns = np.append(self._idle_columns, np.zeros_like(links))

    def add_links(self, links: IntArray) -> None:
        """Add those of the `links` that are new."""
        new = np.setdiff1d(links, self.links)
        between = sparse.csr_array((self._first_cut_row - self._first_group_row, len(new)))
        blocks = [self._roads.links[:, new], between, self._crossings(self._insides, new)]
        self._add_columns(self._roads.costs[new] / self._scale, sparse.vstack(blocks), new)

    def add_policies(self, figures: dict[int, FloatArray]) -> None:
        """Add a policy to the mixture of each of these groups, given its figures."""
        if not figures:
            return
        rows, entries = [], []
        for group, own in figures.items():
            at = np.arange(*self._group_starts[group : group + 2])
            rows.append(np.append(self._first_group_row + at, self._first_mixture_row + group))
            entries.append(np.append(-own / np.where(self._is_money[at], self._scale, 1), 1))
        starts = np.cumsum([0, *map(len, rows)])
        columns = sparse.csc_array((np.concatenate(entries), np.concatenate(rows), starts))
        self._add_columns(np.zeros(len(figures)), columns, np.full(len(figures), _POLICY))

    def add_cuts(self, cuts: Iterable[Cut]) -> None:
        """Add those of the `cuts` that are new."""
        new = sorted(set(cuts) - set(self.cuts))
        insides = np.zeros((len(new), self._roads.nodes), bool)
        for inside, cut in zip(insides, new, strict=True):
            inside[[*cut.nodes]] = True
        blocks = [self._cut_figures(new), self._crossings(insides, self._column_links)]
        self._program.add_rows(np.zeros(len(new)), np.full(len(new), np.inf), sparse.hstack(blocks))
        self.cuts += new
        self._insides = np.vstack([self._insides, insides])
        self._idle_cuts = np.append(self._idle_cuts, np.zeros(len(new), int))

    def solve(self, seconds: float) -> MasterSolution | None:
        """The optimum with the links, policies and cuts so far, or None if time ran out."""
        if (optimum := self._program.solve(seconds)) is None:
            return None
        roads, links = self._roads, self.links
        uses = optimum.values[self._figure_count :][self._column_links != _POLICY]
        driven = np.zeros((roads.nodes, roads.nodes))
        np.add.at(driven, (roads.tails[links], roads.heads[links]), uses.clip(0))
        calls = {each: float(optimum.values[column]) for each, column in self._calls.items()}
        prices, gains = self.read_prices(optimum.duals)
        gainful = np.flatnonzero(gains > _TOLERANCE)
        gainful = gainful[np.argsort(-gains[gainful], kind="stable")]
        to_beat = optimum.duals[self._first_mixture_row : self._first_cut_row] - _TOLERANCE
        self._drop_idle(optimum)
        scale = self._scale
        return MasterSolution(optimum.cost * scale, driven, calls, prices, gainful, to_beat * scale)

    def read_prices(self, duals: FloatArray) -> tuple[Prices, FloatArray]:
        """Prices that hold whatever the rows' `duals` are, and what each link gains under them.

        Each row, times its dual, is subtracted from the cost. A variable *gains* if that leaves it
        a negative coefficient. At the program's optimum none does. Short of it, the constant pays
        for each gain as if its variable were at its greatest. So the bound rests neither on HiGHS's
        accuracy nor on which links have been added.
        """
        roads = self._roads
        road_duals = duals[: self._first_group_row]
        road_duals = np.where(roads.are_equations, road_duals, road_duals.clip(0))
        group_duals = duals[self._first_group_row : self._first_mixture_row].clip(0)
        cut_duals = duals[self._first_cut_row :].clip(0)

        priced = np.bincount(self._group_figures, group_duals, self._figure_count)
        figure_gains = priced + road_duals @ self._road_figures - self._figure_costs
        figure_gains += cut_duals @ self._cut_figures(self.cuts)
        # The groups may share out a tank's cost, but not count more than the whole of it.
        shares_of_costs = group_duals / priced[self._group_figures].clip(1)
        in_money = np.where(self._is_money, shares_of_costs, group_duals * self._scale)

        insides = self._insides[cut_duals > 0]
        leaving = (insides.T * cut_duals[cut_duals > 0]) @ ~insides
        link_gains = road_duals @ roads.links + (leaving + leaving.T)[roads.tails, roads.heads]
        link_gains -= roads.costs / self._scale

        gained = figure_gains[: len(self._most)].clip(0) @ self._most
        gained += link_gains.clip(0) @ roads.most_uses
        by_group = np.split(in_money, self._group_starts[1:-1])
        return Prices(-float(gained) * self._scale, by_group), link_gains

    def _drop_idle(self, optimum: Optimum) -> None:
        """Keep the program small, so that it is quick to solve again."""
        is_slack = optimum.sums[self._first_cut_row :] > _TOLERANCE
        is_too_dear = optimum.reduced_costs[self._figure_count :] > _TOLERANCE
        idle_cuts = np.where(is_slack, self._idle_cuts + 1, 0)
        is_idle = is_too_dear & (self._column_links == _POLICY)
        idle_columns = np.where(is_idle, self._idle_columns + 1, 0)
        cuts, columns = idle_cuts <= _IDLE_CUT_SOLVES, idle_columns <= _IDLE_POLICY_SOLVES
        self._program.delete(
            self._first_cut_row + np.flatnonzero(~cuts),
            self._figure_count + np.flatnonzero(~columns),
        )
        self.cuts = [cut for cut, is_kept in zip(self.cuts, cuts, strict=True) if is_kept]
        self._insides, self._idle_cuts = self._insides[cuts], idle_cuts[cuts]
        self._column_links, self._idle_columns = self._column_links[columns], idle_columns[columns]
