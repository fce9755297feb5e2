"""A whole problem, listed state by state, and the limits on that.

A step has two halves. The action leads from a state to an *afterstate*, such as the stock after the
deliveries. Chance then leads from that to the next state, whatever the action was.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from irp_gym.errors import check_size
from irp_gym.helpers.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_PAIRS = 5_000_000
MAX_TRANSITIONS = 50_000_000  # Each takes 12 bytes.
_CURE = "Use a coarser `unit`, or fewer stops, days or customers."


class Dynamics(NamedTuple):
    """One problem's states and steps. Where episodes terminate, one last state absorbs them all.

    Attributes
    ----------
    start
        The probability that an episode begins in each of the `states`.
    decide
        From states and an offer in each, to the mean costs and the afterstates' distributions.
    chance
        Of shape (afterstates, states).
    """

    states: IntArray
    start: FloatArray
    decide: "Callable[[IntArray, IntArray], tuple[FloatArray, csr_array]]"
    chance: "csr_array"


def check_pairs(count: float) -> None:
    check_size("pairs of a state and an action, for `to_mdp`", count, MAX_PAIRS, _CURE)


def check_transitions(count: float) -> None:
    check_size("transitions counted so far, for `to_mdp`", count, MAX_TRANSITIONS, _CURE)


def certain(afterstates: IntArray, count: int) -> "csr_array":
    """Distributions over so many afterstates, each of which is sure of one."""
    from scipy.sparse import csr_array

    rows = len(afterstates)
    return csr_array((np.ones(rows), afterstates, np.arange(rows + 1)), (rows, count))
