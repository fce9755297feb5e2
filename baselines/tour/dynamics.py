"""A tour, listed. An afterstate is a stop and the load on leaving it."""

from typing import TYPE_CHECKING

import numpy as np

from baselines.results.dynamics import Dynamics, check_pairs, check_transitions
from baselines.tour.solver import home_values
from baselines.tour.values import offer_costs
from irp_gym.helpers.arrays import FloatArray, IntArray, stack_columns
from irp_gym.tour.model import TourModel

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def dynamics(model: TourModel) -> Dynamics:
    from scipy import sparse

    loads, stops = model.full + 1, model.horizon
    seen, chances = zip(*map(model.levels_seen, model.stops), strict=True)
    check_pairs(loads * sum(map(len, seen)))
    states = [stack_columns(0, model.full, seen[0])]
    for at in range(1, stops):
        states.append(stack_columns(at, np.arange(loads)[:, None], seen[at]).reshape(-1, 3))
    states.append(stack_columns(stops, 0, 0))
    arrivals = [sparse.kron(sparse.eye_array(loads), [each]) for each in chances[1:]]
    onward = sparse.block_diag([*arrivals, sparse.coo_array(np.ones((loads, 1)))])
    chance = sparse.hstack([sparse.csr_array((stops * loads, len(seen[0]))), onward], format="csr")
    way_home = np.zeros((stops, loads))
    way_home[-1] = home_values(model)

    def decide(states: IntArray, offers: IntArray) -> "tuple[FloatArray, csr_array]":
        return offer_costs(model, way_home, states, offers), _leaving(model, states, offers)

    start = np.pad(chances[0], (0, onward.shape[1]))
    return Dynamics(np.concatenate(states), start, decide, sparse.csr_array(chance))


def _leaving(model: TourModel, states: IntArray, offers: IntArray) -> "csr_array":
    """The distribution of each afterstate. Once home, it is the last, which leads home again."""
    from scipy import sparse

    size = model.horizon * (model.full + 1)
    home = np.flatnonzero(states[:, 0] == model.horizon)
    entries = [(np.ones(len(home)), home, np.full(len(home), size - 1))]
    for at in set(states[:, 0].tolist()) - {model.horizon}:
        stop, rows = model.stops[at], np.flatnonzero(states[:, 0] == at)
        levels = states[rows, 2:] if model.gauge else stop.level.support
        check_transitions(len(rows) * levels.shape[-1])
        left = states[rows, 1:2] - model.serve(stop, states[rows, 1:2], levels, offers[rows])[0]
        chances = 1.0 if model.gauge else stop.level.pmf[levels]
        parts = np.broadcast_arrays(chances, rows[:, None], at * (model.full + 1) + left)
        entries.append(tuple(part.ravel() for part in parts))  # type: ignore[arg-type]
    probabilities, *where = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((probabilities, tuple(where)), (len(states), size))
