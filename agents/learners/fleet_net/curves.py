"""The form in which the network prices a fleet's stock. This module loads neither torch nor Numba.

Each customer has some curves of its own stock. They are given at its `KNOTS`, and are straight in
between. The cost that is laid to the customer, from just after the deliveries, is

    today + alone + gain . squash(offset + its neighbours' signals)
                  + fleet gain . squash(all the customers' fleet signals).

The third term is what a sum over single customers lacks. With it, the network can say that
neighbours who will run low together can share a trip. With the fourth, it can say that too many
will need a vehicle on the same day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from irp_gym.helpers.arrays import FloatArray, IntArray

KNOTS, CHANNELS = 28, 16

# Where each curve, or each group of them, begins among a knot's values.
GAINS, SIGNALS, OFFSETS, FLEET_GAINS, FLEET_SIGNALS, ALONE = range(0, 6 * CHANNELS, CHANNELS)
TODAY, SURCHARGE = ALONE + 1, ALONE + 2
CURVES = 6 * CHANNELS  # The last group is filled up with zeros.

Singles = NDArray[np.float32]


class Curves(NamedTuple):
    """One day's curves, as the search reads them. Customers are counted from 0.

    Attributes
    ----------
    knots, values
        Of shape (customers, `KNOTS`) and (customers, `KNOTS`, `CURVES`). The `SURCHARGE` is what a
        visit adds to its route's cost, such as waiting, and goes by the morning's level.
    starts, listeners, weights
        Each customer's entries in the other two begin at its start. An entry is a customer that
        hears its signals, with a weight for each channel.
    unit
        The cost that a value of 1 stands for.
    """

    knots: FloatArray
    values: Singles
    starts: IntArray
    listeners: IntArray
    weights: Singles
    unit: float
