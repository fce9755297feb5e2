"""Which day types share their prices. Any choice gives a valid bound.

The day before a storm is busier than others, and a scarce day's supply is worth more. So each
*class* of day types has its own prices, and its own copy of the roads in the linear program.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.cycles import by_day_type
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.network import Network

CLOSED = -1  # Stands for the class of a day on which nothing is delivered, which needs no prices.

_MOST_COPIES_OF_CUSTOMERS = 400  # In all classes together, unless the limits call for more classes.
_DAYS_AROUND = 7  # A run of closed days is followed so far.


class PriceClasses(NamedTuple):
    """The class of each day type, and each class's network and share of the episode."""

    of_day_type: IntArray
    networks: list[Network]
    shares: FloatArray

    @classmethod
    def of(cls, model: BaseFleetModel) -> Self:
        """Days with different limits never share a class. Others do, if they are about as busy."""
        limits = model.limits
        if not (limits.vary or model.instance.conditions) or not limits.is_open.any():
            return cls.one(model)
        shares, busy = model.day_chain.time_shares(model.discount), _usage_to_cover(model)
        most = math.ceil(_MOST_COPIES_OF_CUSTOMERS / model.network.customers)
        of_day_type, networks = np.full(len(shares), CLOSED), list[Network]()
        for number, network in enumerate(limits.networks):
            own = np.flatnonzero(limits.is_open & (limits.numbers == number))
            count = max(round(most * shares[own].sum() / (shares[limits.is_open].sum() or 1)), 1)
            for members in _alike(own, busy, count):
                of_day_type[members] = len(networks)
                networks.append(network)
        in_class = of_day_type == np.arange(len(networks))[:, None]
        return cls(of_day_type, networks, in_class @ shares)

    @classmethod
    def one(cls, model: BaseFleetModel) -> Self:
        """The same prices on every day."""
        return cls(np.where(model.limits.is_open, 0, CLOSED), [model.network], np.ones(1))


def _usage_to_cover(model: BaseFleetModel) -> FloatArray:
    """For each day type, its own mean usage and that of the closed days just before and after."""
    means = [[day.mean for day in each.days] for each in model.cycles]
    usage = np.sum(by_day_type(means, model.day_chain.size), axis=1)
    forwards, is_closed = model.day_chain.matrix, ~model.limits.is_open
    flows = forwards.T * model.day_chain.time_shares(1)
    backwards = flows / np.maximum(flows.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    after, before = usage, usage
    for _ in range(_DAYS_AROUND):
        after = usage + forwards @ (is_closed * after)
        before = usage + backwards @ (is_closed * before)
    return after + before - usage


def _alike(day_types: IntArray, busy: FloatArray, count: int) -> list[IntArray]:
    """Up to `count` sets of the day types, which are parted where their `busy` differs most."""
    if not len(day_types):
        return []
    in_order = day_types[busy[day_types].argsort(kind="stable")]
    widest = np.argsort(-np.diff(busy[in_order]), kind="stable")[: count - 1]
    return np.split(in_order, np.sort(widest) + 1)
