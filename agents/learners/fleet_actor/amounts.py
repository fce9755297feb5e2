"""How much a visit brings. The actor chooses one of six rules for each visit.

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
    TWO_DAYS = 3
    THREE_DAYS = 4
    FIVE_DAYS = 5


# Where holding is dear, it pays to bring the stock up to only so many days of mean usage.
_DAYS_OF_STOCK = torch.tensor([torch.inf, torch.inf, torch.inf, 2, 3, 5])


def offers_for(graph: FleetGraph, levels: Tensor, visits: Tensor, rules: Tensor) -> Tensor:
    """The offers for these `visits`, where `rules` holds each customer's `Amount`."""
    wanted = graph.usage_over(_DAYS_OF_STOCK[rules]).round_() - levels
    offers = visits * wanted.clamp_(min=0).minimum(graph.room(levels))
    offers = give_way(offers, rules == Amount.GIVE_WAY_ON_THE_TRIP, graph.same_trip, graph.vehicle)
    everyone = torch.ones_like(graph.same_trip)
    return give_way(offers, rules == Amount.GIVE_WAY_IN_THE_FLEET, everyone, graph.fleet_load)


def overflow(loads: Tensor, vehicle: Tensor | float) -> Tensor:
    """How far each load is over a whole number of vehicles. A single vehicle's load has none."""
    return loads.remainder(vehicle) * (loads > vehicle)


def give_way(offers: Tensor, willing: Tensor, groups: Tensor, vehicle: Tensor | float) -> Tensor:
    """Cut the offers of the `willing`, in proportion, until their group fills whole vehicles.

    Row i of `groups` marks customer i's group. Where the willing have too little to give, nothing
    is cut. The running total of a group's cuts is rounded up, so they add up to its overflow.
    """
    spare = offers * willing
    if not spare.any():
        return offers
    too_much, all_spare = overflow(groups @ offers, vehicle), groups @ spare
    cuts = spare * (too_much / all_spare.clamp(min=1)) * (too_much < all_spare)
    running = groups.tril() @ cuts - _ROUNDING_SLACK
    return offers - (running.ceil() - (running - cuts).ceil()).minimum(spare)
