"""What the environments on a fleet's roads share, singly and as vectors."""

from typing import TypeVar, cast

import numpy as np

from irp_gym.core.env import ProblemEnv
from irp_gym.core.vector import Batch, ProblemVectorEnv
from irp_gym.helpers.arrays import FloatArray, IntArray, Steps
from irp_gym.helpers.text import counted
from irp_gym.instances.cycles import WEEKDAYS
from irp_gym.many_tanks.generator import BaseFleetGenerator
from irp_gym.many_tanks.model import BaseFleetModel

M = TypeVar("M", bound=BaseFleetModel)


class BaseFleetEnv(ProblemEnv[M]):
    """An environment on a fleet's roads, whose spaces fit every instance that it may draw.

    If it is given a `conditions_random`, the conditions are drawn from that and not `np_random`.
    """

    conditions_random: np.random.Generator | None = None
    _day = _day_type = 0

    def _start(self) -> FloatArray:
        return self._start_in(self.model.first_state)

    def _start_next_day(self) -> None:
        rng = self.conditions_random or self.np_random
        self._day, self._day_type = self._day + 1, self.model.next_day_type(self._day_type, rng)

    def _usage_after(self, drawn: IntArray) -> IntArray:
        """The usage that takes place, given the one row that was `drawn`."""
        return self.change_usage(drawn[0]) if self.change_usage else drawn[0]

    def new_model(self, rng: np.random.Generator) -> M:
        if not isinstance(family := self.source, BaseFleetGenerator):
            return super().new_model(rng)
        slots = family.most_customers
        return self.model_class(family.draw(rng), family.largest_offer, slots=slots, **self.options)

    @property
    def condition(self) -> str | None:
        """The name of this morning's condition, or None if the instance has no conditions."""
        conditions = self.model.instance.conditions
        return conditions[self._day_type % len(conditions)].name if conditions else None

    def _today_in_words(self) -> str:
        """What the map says of this morning: its weekday, its condition and its vehicles."""
        model, facts = self.model, [self.condition] if self.condition else []
        if model.instance.days_off:
            weekday = model.instance.weekdays()[self._day_type // model.day_chain.conditions]
            facts.insert(0, WEEKDAYS[weekday])
        if (vehicles := model.limits.vehicles[self._day_type]) < model.network.vehicles:
            facts.append(counted(vehicles, "vehicle") if vehicles else "no vehicles")
        return ", ".join(facts)

    @property
    def travel_costs(self) -> FloatArray:
        """The read-only matrix of the cost of driving from each place to each other.

        The depot comes first, then the customers, and then any satellites. Absent customers have
        rows and columns of zeros.
        """
        return self.model.travel_costs


class BaseFleetBatch(Batch):
    """Copies that go through the days together, though each may meet its own conditions.

    `day_types` is one number while all copies have the same.
    """

    model: BaseFleetModel
    days_done = 0
    day_types: Steps = 0

    def start(self) -> None:
        self.start_in(np.tile(self.model.first_state, (self.size, 1)))

    def start_in(self, states: IntArray) -> None:
        self.states, self.day_types = states, _one_if_alike(self.model.day_types_of(states))

    def start_next_day(self) -> None:
        chain = self.model.day_chain
        self.days_done += 1
        if chain.conditions == 1:
            self.day_types = (self.day_types + 1) % chain.cycle
        elif self.shares_conditions:
            self.day_types = _one_if_alike(chain.after(self.day_types, self.rng.random(1)[0]))
        else:
            self.day_types = chain.after(self.day_types, self.rng.random(self.size))


def _one_if_alike(day_types: IntArray) -> Steps:
    first = int(day_types.flat[0])
    return first if (day_types == first).all() else day_types


class BaseFleetVectorEnv(ProblemVectorEnv):
    """Copies of an environment on a fleet's roads."""

    @property
    def travel_costs(self) -> FloatArray:
        """Each copy's `travel_costs`, of shape (copies, nodes, nodes)."""
        if self.single.generated:
            models = [cast(BaseFleetModel, self.model_of(copy)) for copy in range(self.num_envs)]
            return np.stack([model.travel_costs for model in models])
        costs = self.single.model.travel_costs
        return np.broadcast_to(costs, (self.num_envs, *costs.shape))
