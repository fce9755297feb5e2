"""The ways to share a day's supply among an itinerary's trips, for the solver's search."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from irp_gym.helpers.arrays import IntArray
from irp_gym.many_tanks.routing.itineraries import Itinerary


class Load(NamedTuple):
    """At least a step for each of a set of `customers`, and at `most` so many for all of them."""

    customers: int
    most: int


def ways_to_load(
    itinerary: Itinerary, tanks: IntArray, supply: float
) -> Iterator[tuple[Load, ...]]:
    """Some loads for the itinerary. It can make a delivery just if one of those ways can.

    There is only one way if the supply is enough for all that the trips could bring.
    """
    loads = [Load(*each) for each in zip(itinerary.trips, itinerary.loads, strict=True)]
    stops = sum(load.customers.bit_count() for load in loads)
    if stops > supply or any(load.most < load.customers.bit_count() for load in loads):
        return
    loads = [Load(each, min(most, _room(each, tanks))) for each, most in loads]
    if sum(load.most for load in loads) <= supply:
        yield tuple(loads)
        return
    # Trips that only the supply or their tanks can limit may as well share one load.
    unlimited = [load for load in loads if load.most >= min(_room(load.customers, tanks), supply)]
    limited = [load for load in loads if load not in unlimited]
    shared = [Load(*map(sum, zip(*unlimited, strict=True)))] if unlimited else []
    yield from _shares([*limited, *shared], int(supply))


def _room(customers: int, tanks: IntArray) -> int:
    return sum(size for at, size in enumerate(tanks.tolist()) if customers >> at & 1)


def _shares(loads: Sequence[Load], supply: int) -> Iterator[tuple[Load, ...]]:
    """Every way to make the `loads` smaller so that they add up to the `supply`."""
    if not loads:
        yield ()
        return
    (customers, most), *others = loads
    least = max(customers.bit_count(), supply - sum(load.most for load in others))
    most = min(most, supply - sum(load.customers.bit_count() for load in others))
    for share in range(least, most + 1):
        for rest in _shares(others, supply - share):
            yield Load(customers, share), *rest
