"""A problem of independent tanks, listed. An afterstate is a stock."""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np

from baselines.fleet.bellman import TankMoves, moves_by_place
from baselines.fleet.chain import Deliver
from baselines.fleet.evaluator import deliver
from baselines.results.dynamics import Dynamics, certain, check_pairs, check_transitions
from irp_gym.fleet.base_model import BaseFleetModel
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def check_states(model: BaseFleetModel) -> None:
    """Refuse a model whose states and tanks' matrices could not be listed."""
    check_pairs(min(math.prod(model.state_shape()), 1e300))
    check_transitions(model.cycle * max(model.tank_shape) ** 2)


def dynamics(model: FleetModel) -> Dynamics:
    check_states(model)
    return dynamics_of_tanks(model, moves_by_place(model), partial(deliver, model))


def dynamics_of_tanks(
    model: BaseFleetModel, moves: Sequence[TankMoves], deliver: Deliver
) -> Dynamics:
    from scipy import sparse

    check_transitions(sum(math.prod(map(np.count_nonzero, day.moves)) for day in moves))
    kron = partial(sparse.kron, format="csr")
    *early, last = (reduce(kron, map(sparse.csr_array, day.moves)) for day in moves)
    chance = sparse.block_array([[None, sparse.block_diag(early)], [last, None]]) if early else last
    tank_costs = np.concatenate([day.costs for day in moves])

    def decide(states: IntArray, offers: IntArray) -> "tuple[FloatArray, csr_array]":
        stocks, driving, _ = deliver(states, offers)
        return driving.sum(axis=1) + tank_costs[stocks], certain(stocks, len(tank_costs))

    states = np.indices(shape := model.state_shape()).reshape(len(shape), -1).T
    start = 1.0 * (states == model.first_state).all(axis=1)
    return Dynamics(states, start, decide, sparse.csr_array(chance))
