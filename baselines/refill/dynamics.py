"""A refill problem, listed. A day's afterstates are its states, and one more for a visit."""

from typing import TYPE_CHECKING

import numpy as np

from baselines.refill.solver import Chain, chains_of
from baselines.results.dynamics import Dynamics, certain, check_pairs, check_transitions
from irp_gym.helpers.arrays import FloatArray, IntArray, one_hot, stack_columns
from irp_gym.instances.cycles import once_each
from irp_gym.refill.model import RefillModel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FFT_NOISE = 1e-15  # A smaller probability is left out, since a convolution may have made it up.


def dynamics(model: RefillModel) -> Dynamics:
    from scipy import sparse

    chains, days, instance = chains_of(model), model.horizon, model.instance
    width, filled = len(chains[0].stockout_risk), model.full if model.gauge else 0
    check_pairs(2 * days * width)
    check_transitions(len(set(chains)) * width**2)
    by_day = [chains[day % model.cycle] for day in range(days - 1)]
    moves = once_each(lambda chain: _moves(chain, filled), by_day)
    check_transitions(sum(each.nnz for each in moves))
    onward = sparse.block_diag([*moves, sparse.coo_array(np.ones((width + 1, 1)))])
    chance = sparse.csr_array(sparse.hstack([sparse.csr_array((onward.shape[0], width)), onward]))
    risks = np.array([chain.stockout_risk for chain in chains])

    def decide(states: IntArray, offers: IntArray) -> "tuple[FloatArray, csr_array]":
        (day, shown), visits = states.T, offers[:, 0] > 0
        emergencies = instance.emergency_cost * risks[day % model.cycle, shown]
        costs = np.select([day >= days, visits], [0, instance.visit_cost], emergencies)
        afterstates = day.clip(max=days - 1) * (width + 1) + np.where(visits, width, shown)
        return costs, certain(afterstates, chance.shape[0])

    states = np.vstack([np.indices((days, width)).reshape(2, -1).T, stack_columns(days, filled)])
    return Dynamics(states, one_hot(filled, len(states)), decide, chance)


def _moves(chain: Chain, filled: int) -> "csr_array":
    """From each of one day's afterstates to the next day's states."""
    from scipy.sparse import csr_array

    width = len(chain.stockout_risk)
    moves = np.zeros((width + 1, width))
    moves[:-1] = np.column_stack([chain.mean_after_drain(each) for each in np.eye(width)])
    moves[:, filled] += np.append(chain.stockout_risk, 1)
    return csr_array(np.where(moves > _FFT_NOISE, moves, 0))
