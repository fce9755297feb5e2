"""Which router an environment uses."""

from irp_gym.errors import InputError, check_choice
from irp_gym.many_tanks.routing.exact import MAX_ITINERARIES, MAX_ROUTED_EXACTLY
from irp_gym.many_tanks.routing.itineraries import count_itineraries
from irp_gym.many_tanks.routing.network import Network
from irp_gym.many_tanks.routing.quick import QuickRouter
from irp_gym.many_tanks.routing.search.router import SearchRouter

_HEURISTICS = {router.name: router for router in (QuickRouter, SearchRouter)}


def can_route_exactly(network: Network) -> bool:
    """Whether there are so few ways to drive that all can be listed. No heuristic is used then."""
    is_small = network.customers <= MAX_ROUTED_EXACTLY and len(network.reloads) == 1
    return is_small and (not network.is_mixed or count_itineraries(network) <= MAX_ITINERARIES)


def heuristic_for(network: Network, routing: str | None) -> type[QuickRouter]:
    """The router that the option `routing` names: by default the savings, if they can serve."""
    fields = network.beyond_the_papers
    if routing is None:
        return SearchRouter if fields else QuickRouter
    check_choice("value for routing", routing, _HEURISTICS)
    if fields and routing == QuickRouter.name:
        raise InputError(f'routing="savings" knows no {" or ".join(fields)}. Use "search".')
    return _HEURISTICS[routing]
