"""A short cut for sweeps that settle slowly.

Sweeps x ← x + (b + A x - x) settle as fast as the tanks forget their levels. Tanks that last for
weeks take tens of thousands of days to do that. A Krylov method needs far fewer products with A.
"""

from collections.abc import Callable

from irp_gym.helpers.arrays import FloatArray

SWEEPS_BEFORE_A_LEAP = 300
MAX_STATES_TO_LEAP = 1_000_000  # A leap holds about 80 numbers for each state.
_MOST_CYCLES = 15  # Each takes about 20 products.


def leap(
    product: Callable[[FloatArray], FloatArray], change: FloatArray, share: float
) -> FloatArray:
    """Roughly what all further sweeps would add, if the next would add `change`.

    `product` gives A x. The leap aims to leave no more than this `share` of the change.
    """
    from scipy.sparse.linalg import LinearOperator, gcrotmk

    equations = LinearOperator((len(change), len(change)), lambda x: x - product(x), dtype=float)
    return gcrotmk(equations, change, rtol=share, maxiter=_MOST_CYCLES)[0]
