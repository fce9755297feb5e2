"""Which router an environment uses."""

from irp_gym.errors import InputError, check_choice
from irp_gym.helpers.arrays import IntArray
from irp_gym.many_tanks.routing.exact import (
    MAX_ITINERARIES,
    MAX_ROUTED_EXACTLY,
    MAX_TIMED_WITH_SHIFTS,
    ExactRouter,
)
from irp_gym.many_tanks.routing.itineraries import count_itineraries
from irp_gym.many_tanks.routing.network import Network
from irp_gym.many_tanks.routing.quick import QuickRouter
from irp_gym.many_tanks.routing.search.router import SearchRouter
from irp_gym.many_tanks.routing.timing.routers import TimedExactRouter, TimedSearchRouter

_HEURISTICS = {router.name: router for router in (QuickRouter, SearchRouter)}


def can_route_exactly(network: Network, is_timed: bool = False) -> bool:
    """Whether there are so few ways to drive that all can be listed. No heuristic is used then."""
    most = MAX_TIMED_WITH_SHIFTS if is_timed and network.has_shifts else MAX_ROUTED_EXACTLY
    is_small = network.customers <= most and len(network.reloads) == 1
    return is_small and (not network.is_mixed or count_itineraries(network) <= MAX_ITINERARIES)


def heuristic_for(
    network: Network, routing: str | None, is_timed: bool = False
) -> type[QuickRouter]:
    """The router that the option `routing` names: by default the savings, if they can serve."""
    fields = [*network.beyond_the_papers, *(["day_length"] if is_timed else [])]
    if routing is not None:
        check_choice("value for routing", routing, _HEURISTICS)
    if fields and routing == QuickRouter.name:
        raise InputError(f'routing="savings" knows no {" or ".join(fields)}. Use "search".')
    if fields:
        return TimedSearchRouter if is_timed else SearchRouter
    return _HEURISTICS[routing or QuickRouter.name]


def router_for(
    network: Network, largest: IntArray, routing: str | None, is_timed: bool
) -> ExactRouter | QuickRouter:
    """A fleet's router. `largest` is the most that each customer can be asked to get."""
    heuristic = heuristic_for(network, routing, is_timed)
    if can_route_exactly(network, is_timed):
        return (TimedExactRouter if is_timed else ExactRouter)(network, largest)
    return heuristic(network)
