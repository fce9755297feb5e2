"""What the environments on a fleet's roads share, singly and as vectors."""

from typing import TypeVar, cast

import numpy as np

from irp_gym.core.env import ProblemEnv
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.helpers.arrays import FloatArray
from irp_gym.many_tanks.generator import BaseFleetGenerator
from irp_gym.many_tanks.model import BaseFleetModel

M = TypeVar("M", bound=BaseFleetModel)


class BaseFleetEnv(ProblemEnv[M]):
    """An environment on a fleet's roads, whose spaces fit every instance that it may draw."""

    def new_model(self, rng: np.random.Generator) -> M:
        if not isinstance(family := self.source, BaseFleetGenerator):
            return super().new_model(rng)
        slots = family.most_customers
        return self.model_class(family.draw(rng), family.largest_offer, slots=slots, **self.options)

    @property
    def travel_costs(self) -> FloatArray:
        """The read-only matrix of the cost of driving from each place to each other.

        The depot comes first, then the customers, and then any satellites. Absent customers have
        rows and columns of zeros.
        """
        return self.model.travel_costs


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
