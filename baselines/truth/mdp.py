"""A problem as a finite Markov decision process, for solvers that know nothing of it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.exact import warn_if_changed
from baselines.locking import current_model
from baselines.methods import methods_for
from baselines.results.dynamics import certain, check_pairs, check_transitions
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import ActionArray, AnyArray, FloatArray, IntArray, chunks

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PAIRS_AT_ONCE = 20_000  # It bounds the memory of routing them.
_WEIGHT_OF_THE_END = 0.5  # Under the discount that stands in for a finite horizon.
_MOVING = 0.5  # The probability of a real step, for mdpsolver's average objective.
_UNUSED_DISCOUNT = 0.99  # mdpsolver asks for one even for the average objective.


@dataclass(frozen=True, repr=False)
class MDP:
    """The result of `to_mdp`: a finite Markov decision process, as arrays.

    It lists every state, and every *pair* of a state and a distinct action in that state. The pairs
    of one state are adjacent, and the states come in order. Where episodes terminate, the last
    state is absorbing and has no cost.

    Attributes
    ----------
    observations
        For each state, the observation that the environment shows.
    start
        For each state, the probability that an episode begins there.
    states
        For each pair, the index of its state.
    actions
        For each pair, its action in the environment's action space.
    costs
        For each pair, the expected cost of the step.
    transitions
        A sparse matrix of probabilities, with a row for each pair and a column for each state.
    discount
        The problem's discount factor.
    averaged
        Whether the objective is the long-run average cost.
    steps
        Where episodes terminate, the number of steps that come before each state. Otherwise None.

    Examples
    --------
    Value iteration on these arrays finds the same optimum as `solve`.

    >>> import numpy as np
    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("refill-small")
    >>> mdp = baselines.to_mdp(env)
    >>> first_pairs = mdp.states.searchsorted(np.arange(len(mdp.start)))
    >>> values = np.zeros(len(mdp.start))
    >>> for _ in range(mdp.steps.max()):
    ...     q = mdp.costs + mdp.transitions @ values
    ...     values = np.minimum.reduceat(q, first_pairs)
    >>> print(f"{mdp.start @ values:.2f} {baselines.solve(env).cost:.2f}")
    130.91 130.91
    """

    observations: FloatArray
    start: FloatArray
    states: IntArray
    actions: ActionArray
    costs: FloatArray
    transitions: "csr_array"
    discount: float
    averaged: bool
    steps: IntArray | None

    def __repr__(self) -> str:
        pairs, states = self.transitions.shape
        return f"MDP(states={states}, pairs={pairs}, transitions={self.transitions.nnz})"

    @property
    def _firsts(self) -> IntArray:
        """Each state's first pair."""
        return self.states.searchsorted(np.arange(len(self.start)))

    @property
    def _solvers_discount(self) -> float:
        """Solvers want a discount under 1, so a finite horizon gets one, which `_scales` undo."""
        return self.discount if self.steps is None else _WEIGHT_OF_THE_END ** (1 / self.steps.max())

    @property
    def _scales(self) -> FloatArray:
        """From a cost in each state to a solver's reward."""
        steps = np.zeros(len(self.start)) if self.steps is None else self.steps
        return -(self._solvers_discount**-steps)

    def for_quantecon(self) -> dict[str, Any]:
        """Return the keyword arguments of `quantecon.markov.DiscreteDP`.

        QuantEcon has no average objective, so that objective raises an `InputError`.
        """
        from scipy.sparse import csr_matrix

        if self.averaged:
            raise InputError(
                "QuantEcon needs a discount. For the average objective, use mdpsolver."
            )
        return {
            "R": self.costs * self._scales[self.states],
            "Q": csr_matrix(self.transitions),
            "beta": self._solvers_discount,
            "s_indices": self.states,
            "a_indices": np.arange(len(self.states)) - self._firsts[self.states],
        }

    def for_mdpsolver(self) -> dict[str, Any]:
        """Return the keyword arguments of `mdpsolver.model().mdp`, as the nested lists it takes.

        That solver's search for an average cost never ends on a periodic chain. So for the average
        objective, every step may also stay in its state, which changes neither the average nor the
        best policy.
        """
        moves = self.transitions
        if self.averaged:
            moves = _MOVING * moves + (1 - _MOVING) * certain(self.states, len(self.start))
        rows, pairs = moves.indptr.tolist(), [*self._firsts.tolist(), len(self.states)]

        def cut(items: list[Any], edges: list[int]) -> list[Any]:
            return [items[first:last] for first, last in pairwise(edges)]

        return {
            "discount": _UNUSED_DISCOUNT if self.averaged else self._solvers_discount,
            "rewards": cut((self.costs * self._scales[self.states]).tolist(), pairs),
            "tranMatProbs": cut(cut(moves.data.tolist(), rows), pairs),
            "tranMatColumns": cut(cut(moves.indices.tolist(), rows), pairs),
        }

    def costs_to_go(self, values: Any) -> FloatArray:
        """Convert the `values` that QuantEcon or mdpsolver finds to each state's cost to go."""
        to_go = self._by_state(values, "value") / self._scales
        return _MOVING * (to_go - self.start @ to_go) if self.averaged else to_go

    def cost(self, values: Any) -> float:
        """Convert either solver's `values` to the cost from the start, or the long-run average."""
        to_go = self.costs_to_go(values)
        if not self.averaged:
            return float(self.start @ to_go)
        improved = np.minimum.reduceat(self.costs + self.transitions @ to_go, self._firsts)
        return float(self.start @ (improved - to_go))

    def actions_of(self, policy: Any) -> ActionArray:
        """Convert either solver's `policy` to the environment's action in each state."""
        numbers = self._by_state(policy, "action")
        if ((numbers < 0) | (numbers >= np.bincount(self.states))).any():
            raise InputError("a solver's policy numbers each state's own pairs, from 0.")
        return self.actions[self._firsts + numbers]

    def _by_state(self, given: Any, what: str) -> AnyArray:
        if (array := np.asarray(given)).shape != self.start.shape:
            raise InputError(f"give one {what} for each of the {len(self.start):,} states.")
        return array


def to_mdp(env: gym.Env[Any, Any]) -> MDP:
    """List a problem's states, actions, costs and transitions, for a general MDP solver.

    Parameters
    ----------
    env
        An irp-gym environment. The result is for its instance under its options, without its
        wrappers, and it warns if those change the steps. Usage follows its distributions, even
        where `env` replays a record.

    Returns
    -------
    MDP
        The costs as an array, and the transitions as a sparse matrix.

    Raises
    ------
    TooLargeError
        If there are over 5 million pairs of a state and an action, or 50 million transitions.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> baselines.to_mdp(irp_gym.make("refill-small"))
    MDP(states=2089, pairs=4178, transitions=9935)
    """
    from scipy import sparse

    model = current_model(env)
    if (list_problem := methods_for(model).dynamics) is None:
        raise InputError(f"a {model.instance.problem} cannot be listed as an MDP.")
    warn_if_changed(env, "the MDP")
    states, start, decide, chance = list_problem(model)
    owners, offers = _distinct_offers(model, states)
    outcomes, count, costs, afterstates = np.diff(chance.indptr), 0, [], []
    for some in chunks(np.arange(len(owners)), _PAIRS_AT_ONCE):
        paid, after = decide(states[owners[some]], offers[some])
        check_transitions(count := count + int(outcomes[after.indices].sum()))
        costs.append(paid)
        afterstates.append(after)
    transitions = sparse.csr_array(sparse.vstack(afterstates, format="csr") @ chance)
    transitions.sort_indices()
    return MDP(
        model.observe(states),
        start,
        owners,
        model.to_actions(offers, states[owners]),
        np.concatenate(costs),
        transitions,
        model.discount,
        model.averaged,
        states[:, 0] if model.is_finite else None,
    )


def _distinct_offers(model: Model, states: IntArray) -> tuple[IntArray, IntArray]:
    """For each pair, the index of its state and its offer."""
    low, high = model.offer_range(states)
    sizes = high - low + 1
    check_pairs((counts := sizes.prod(axis=1, dtype=float)).sum())
    owners = np.repeat(np.arange(len(states)), counts.astype(int))
    ranks, offers = np.arange(len(owners)) - owners.searchsorted(owners), low[owners]
    for part in reversed(range(sizes.shape[1])):
        ranks, digit = np.divmod(ranks, sizes[owners, part])
        offers[:, part] += digit
    return owners, offers
