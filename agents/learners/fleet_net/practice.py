"""Practice on one fleet: copies of it play some days, and each day leaves a `Lesson`.

The copies start from random levels. Slow tanks that started together would keep in step for weeks,
and their days would then say nothing of what more or less stock is worth.
"""

from typing import Any, NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from agents.learners.fleet_net.curves import SURCHARGE, TODAY
from agents.learners.fleet_net.graph import by_customer
from agents.learners.fleet_net.network import PricingNetwork
from agents.learners.fleet_net.planner import DayPlanner, Plans
from agents.learners.fleet_net.sight import Sight
from agents.learners.fleet_net.true_trials import added_costs
from agents.learners.learner import TRAINING_SEED_OFFSET, Settings
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.network import ROUTE_COSTS

# An average cost is learned with this discount, which sees past a tank that lasts months.
_GREATEST_DISCOUNT = 0.998
_FEWEST_DAYS, _LIVES, _MOST_DAYS = 32, 3, 200  # An episode has so many days, and tanks' lives more.
_LONGEST_LIFE, _LOWEST_START = 200, 0.1
_MOST_CHANGED = 4  # An exploring copy changes its plan for up to so many neighbours.
_COSTS_OF_DRIVING = (*ROUTE_COSTS, "waiting", "detour")


class Lesson(NamedTuple):
    """One day of all the copies. Costs are in the sight's unit.

    Attributes
    ----------
    levels, stock, later
        Of shape (customers, copies): the morning's levels, the stock after the deliveries, and the
        cost of the later days that followed, as it is laid to each customer.
    running_dry
        What running dry would have cost at each knot, on average over the copies' usage. A dispatch
        does not show its usage.
    visits, surcharges
        For the copies that went as planned: whom they visited, and what their driving cost beyond
        the plan's routes. The others have zeros.
    """

    sight: Sight
    levels: Tensor
    stock: Tensor
    later: Tensor
    running_dry: Tensor | None
    visits: Tensor
    surcharges: Tensor


class Practice:
    """A vector environment whose copies play one fleet, and all meet the same conditions.

    Attributes
    ----------
    days_left
        Of the episode. At 0, `start` another.
    """

    def __init__(
        self,
        env: ProblemVectorEnv,
        network: PricingNetwork,
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self.env, self._settings, self._rng = env, settings, rng
        env.reset(seed=TRAINING_SEED_OFFSET + int(rng.integers(2**62)))
        self._model = model = cast(BaseFleetModel, env.model_of(0))
        self._variant = env.view_of(0).variant
        self._planner = DayPlanner(network, model, settings["practice_effort"])
        shares = self._rows()[0, :, model.feature_names.index("mean usage")]
        self._lives = 1 / shares.clip(1 / _LONGEST_LIFE)
        self.start(share=1)

    def _rows(self) -> FloatArray:
        """The observations inside any wrappers."""
        return self._model.customer_rows(self.env.state)

    def start(self, share: float) -> None:
        """Begin an episode. This `share` of the copies gets random levels, and the rest go on."""
        model, rng = cast(Any, self._model), self._rng
        day_types, tanks = model.parts_of(self.env.state)
        left = rng.uniform(_LOWEST_START, 1, tanks.shape)
        drawn = np.rint(left * model.capacities).astype(int)
        if model.visits_prevent_stockouts:
            ages = np.minimum((1 - left) * self._lives, model.resolution).astype(int)
            drawn = np.where(model.gauges, drawn, ages)
        tanks = np.where(rng.random((len(tanks), 1)) < share, drawn, tanks)
        self.env.reset(options={"state": model.states_on(day_types, tanks)})
        days = _FEWEST_DAYS + _LIVES * np.median(self._lives)
        self.days_left = int(min(days, _MOST_DAYS, model.horizon - 1))

    @torch.no_grad()
    def play(self, days: int) -> tuple[list[Lesson], int]:
        """Play about so many days with the network as it is. Return the lessons and the steps."""
        self._planner.forget_prices()
        days = self.days_left if self.days_left < 1.5 * days else days
        self.days_left -= days
        lessons, expected, best, plans = [], [], [], self._plan()
        for day in range(days):
            if (lesson := self._carry_out(plans)) is None:
                self.days_left, days = 0, day + 1
                break
            lessons.append(lesson)
            expected.append(plans.prices.later(plans.prices.at(lesson.stock)))
            best.append(self._cost_of(plans := self._plan()))

        # Each day's target is the cost of the next morning's best plan, plus a fading share of the
        # surprises that came after: TD(λ).
        discount, surprise = min(self._model.discount, _GREATEST_DISCOUNT), torch.zeros(())
        for day, lesson in reversed(list(enumerate(lessons))):
            later = lesson.later + discount * (best[day] + self._settings["trace"] * surprise)
            lessons[day], surprise = lesson._replace(later=later), later - expected[day]
        return lessons, days * self.env.num_envs

    def _plan(self) -> Plans:
        return self._planner.plan(self._rows(), int(self._model.day_types_of(self.env.state[0])))

    def _stock(self, plans: Plans, amounts: IntArray | FloatArray) -> Tensor:
        if (sight := plans.prices.sight).is_dispatch:
            return sight.fullest.where(by_customer(amounts) > 0, by_customer(plans.levels))
        return by_customer(plans.levels + amounts)

    def _cost_of(self, plans: Plans) -> Tensor:
        """All that the network expects from these mornings on, as it is laid to each customer."""
        prices, visited = plans.prices, plans.amounts > 0
        values = prices.at(self._stock(plans, plans.amounts))
        today = by_customer((plans.shares + plans.risks * ~visited) / prices.sight.unit)
        if prices.sight.has_surcharges:
            today += prices.at(by_customer(plans.levels))[SURCHARGE] * by_customer(visited)
        return today + values[TODAY] + prices.later(values)

    def _explore(self, plans: Plans) -> IntArray:
        """Some copies put off a few of their visits, or make a few others."""
        rng, model, offers = self._rng, self._model, plans.amounts.copy()
        for copy in np.flatnonzero(rng.random(len(offers)) < self._settings["exploring"]):
            visited = np.flatnonzero(offers[copy])
            puts_off = len(visited) and rng.random() < 0.5
            centre = rng.choice(visited) if puts_off else rng.integers(offers.shape[1])
            group = (
                self._planner.fleet.neighbours[centre + 1, : 1 + rng.integers(_MOST_CHANGED)] - 1
            )
            room = np.minimum(model.capacities - plans.levels[copy], model.largest)[group]
            shares = rng.uniform(0, 3, len(group)).clip(max=1)  # Two in three are fills.
            offers[copy, group] = 0 if puts_off else np.ceil(shares * room)
        return offers

    def _carry_out(self, plans: Plans) -> Lesson | None:
        """The day's lesson, without the later days. It is None if the episode was cut off."""
        model, sight, states = self._model, plans.prices.sight, self.env.state
        actions = model.to_actions(self._explore(plans), states)
        _, rewards, terminated, truncated, info = self.env.step(actions)
        if self._variant:
            outcome = rewards, terminated, truncated, info
            added = added_costs(self._variant, model, states, actions, *outcome)
        if truncated[0]:
            return None
        running_dry, unforeseen = None, torch.zeros(())
        if sight.is_dispatch:
            amounts = np.maximum(plans.amounts, 1) * info["visited"]
        else:
            amounts = np.rint(info["delivered"] / model.instance.unit)
            usage = np.rint(info["usage"] / model.instance.unit)
            unmet = (by_customer(usage)[:, None] - sight.knots[..., None]).relu()
            running_dry = sight.stockout * unmet.sign().mean(2) + sight.shortage * unmet.mean(2)
        stock = self._stock(plans, amounts)
        if self._variant and not sight.is_dispatch:  # Its costs and usage may depend on the stock.
            paid = model.tanks.at((plans.levels + amounts - usage).astype(int)).sum(axis=0)
            paid = by_customer((paid + added[:, None] / len(stock)) / sight.unit)
            unforeseen = paid - plans.prices.at(stock)[TODAY]

        driving = sum(info["costs"][kind] for kind in _COSTS_OF_DRIVING if kind in model.cost_kinds)
        as_planned = (amounts == plans.amounts).all(axis=1)
        visits = by_customer((amounts > 0) * as_planned[:, None])
        surcharges = by_customer((driving - plans.shares.sum(axis=1)) * as_planned / sight.unit)
        levels = by_customer(plans.levels)
        return Lesson(sight, levels, stock, unforeseen, running_dry, visits, surcharges)
