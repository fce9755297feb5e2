"""The exact cost to go, under the optimal policy or under any other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.policy import PolicyQueries
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks

_OBSERVATION_TOLERANCE = 1e-4  # Observations may have been stored as text, or in half the bits.


class Values:
    """One policy's value functions V and Q. A problem gives them by state, in grid steps.

    Attributes
    ----------
    visited
        Batches of states with their visits, for a rule that the evaluator assumes and never asks.
    """

    model: Any
    visited: list[tuple[IntArray, FloatArray]]

    def cost_to_go(self, observations: Any, actions: Any = None) -> Any:
        """Return the expected cost from an observation onwards: V, or with `actions`, Q.

        The cost to go is minus the expected sum of the remaining rewards, discounted as the problem
        says. For the average objective it is a *relative value*: the sum of each day's cost less
        the long-run average, measured from that of the first state. Where an observation hides a
        level, it is the mean over that level. Once an episode has terminated, it is 0.

        Parameters
        ----------
        observations
            One observation of the environment itself, without its wrappers, or a batch of them. A
            batch has one more axis, in front.
        actions
            The first action to take from each observation, in the environment's own action space.

        Returns
        -------
        float or numpy.ndarray
            A number for a single observation, and an array for a batch.
        """
        model: Model = self.model
        try:
            given = np.asarray(observations)
        except ValueError:
            raise InputError("observations must be one array of numbers, with no `info`.") from None
        is_batch = given.shape != model.observation_shape
        states = _states_behind(given if is_batch else given[None], model)
        if not len(states):
            return np.zeros(0)
        if actions is None:
            costs = self.of_states(states)
        else:
            costs = self._of_actions(states, actions if is_batch else [actions])
        return costs if is_batch else float(costs[0])

    def _of_actions(self, states: IntArray, actions: Any) -> FloatArray:
        if (count := len(list(actions)) if np.iterable(actions) else 1) != len(states):
            raise InputError(
                f"give an action for each of the {len(states):,} observations, not {count:,}."
            )
        offers = self.model.to_offers(actions, states)
        costs = self.of_offers(states, offers)
        for at, action in enumerate(actions if isinstance(actions, list | tuple) else ()):
            if (routes := getattr(action, "routes", None)) is not None:
                costs[at] = self.of_routes(states[at], offers[at], routes)
        return costs

    def of_states(self, states: IntArray) -> FloatArray:
        """V in each state."""
        raise NotImplementedError(f"a {type(self).__name__} has no cost to go.")

    def of_offers(self, states: IntArray, offers: IntArray) -> FloatArray:
        """Q for an offer in each state."""
        raise NotImplementedError(f"a {type(self).__name__} has no cost to go.")

    def of_routes(self, state: IntArray, offer: IntArray, routes: list[list[int]]) -> float:
        """Q for one offer that brings its own routes."""
        raise InputError(
            "only a fleet's optimum prices routes. Pass np.array(actions) to drop them."
        )


def _states_behind(observations: FloatArray, model: Model) -> IntArray:
    """The states, if these are observations that the model can show."""
    if observations.shape[1:] != model.observation_shape or observations.dtype.kind not in "fiu":
        size = " × ".join(map(str, model.observation_shape))
        raise InputError(
            f"an observation is {size} numbers, and these have the shape {observations.shape}."
        )
    if not len(observations):
        return np.zeros((0, 0), int)
    states = model.states_of(np.nan_to_num(observations))
    is_shown = np.abs(model.observe(states) - observations) <= _OBSERVATION_TOLERANCE
    if not (is_real := is_shown.reshape(len(states), -1).all(axis=1)).all():
        raise InputError(
            f"observation {is_real.argmin()} is not one that this environment gives. Pass its own "
            "observations, before any wrapper or normalising."
        )
    return states


def mean_over_offers(
    ask: PolicyQueries, states: IntArray, q: Callable[[IntArray, IntArray], FloatArray]
) -> FloatArray:
    """V from Q: in each state, the mean of `q` over the policy's offers."""
    means = []
    for some in chunks(states, ask.chunk):
        offers, probabilities = ask(some)
        row, option = np.nonzero(probabilities)
        costs = probabilities[row, option] * q(some[row], offers[row, option])
        means.append(np.bincount(row, costs, len(some)))
    return np.concatenate(means)
