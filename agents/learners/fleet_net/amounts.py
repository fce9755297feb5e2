"""How much a visit brings. The actor chooses one of four rules for each visit.

A load just over a vehicle's costs a whole trip more. Quantities drawn one by one would seldom add
up to exactly a vehicle, so two of the rules *give way*: they take a share of the overflow.
"""

from enum import IntEnum

import torch
from torch import Tensor

from agents.learners.fleet_net.graph import FleetGraph

_ROUNDING_SLACK = 1e-3  # So that a sum that is whole but for rounding is not rounded up.


class Amount(IntEnum):
    FILL = 0
    GIVE_WAY_ON_THE_TRIP = 1
    GIVE_WAY_IN_THE_FLEET = 2
    HALF = 3


def offers_for(graph: FleetGraph, fills: Tensor, rules: Tensor) -> Tensor:
    """The offers, where `fills` is each visited tank's room and `rules` holds its `Amount`."""
    offers = torch.where(rules == Amount.HALF, (fills / 2).ceil(), fills)
    offers = give_way(offers, rules == Amount.GIVE_WAY_ON_THE_TRIP, graph.same_trip, graph.vehicle)
    everyone = torch.ones_like(graph.same_trip)
    return give_way(offers, rules == Amount.GIVE_WAY_IN_THE_FLEET, everyone, graph.vehicle)


def overflow(loads: Tensor, vehicle: int) -> Tensor:
    """How far each load is over a whole number of vehicles. A single vehicle's load has none."""
    return loads.remainder(vehicle) * (loads > vehicle)


def give_way(offers: Tensor, willing: Tensor, groups: Tensor, vehicle: int) -> Tensor:
    """Cut the offers of the `willing`, in proportion, until their group fills whole vehicles.

    Row i of `groups` marks customer i's group. Where the willing have too little to give, nothing
    is cut. The running total of a group's cuts is rounded up, so they add up to its overflow.
    """
    spare = offers * willing
    too_much, all_spare = overflow(groups @ offers, vehicle), groups @ spare
    cuts = spare * (too_much / all_spare.clamp(min=1)) * (too_much < all_spare)
    running = groups.tril() @ cuts - _ROUNDING_SLACK
    return offers - (running.ceil() - (running - cuts).ceil()).minimum(spare)
