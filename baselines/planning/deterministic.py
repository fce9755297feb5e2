"""The programs for a deterministic instance: a first plan, and the best quantities for routes."""

from functools import cached_property

import numpy as np

from baselines.planning.clusters import Route, SteadyTanks, choose_clusters, routes_within
from baselines.planning.phase_one import CostTerms, balance_levels, limit_supply, schedule
from baselines.planning.plan import Plan
from baselines.planning.program import Limits, Program
from baselines.planning.routing import find_routes
from irp_gym.core.routes import nearest_neighbours
from irp_gym.errors import InputError
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.text import counted
from irp_gym.many_tanks.routing.network import Network, Routes

_NO_LIMITS = Limits()
_SOLVING_SHARE = 0.8  # An integer program's share of its time. The rest is for the quantities.
_LEAST_DROP = 1e-6  # A smaller delivery is 0 within the solver's tolerance.

# Steps that cannot be stopped are begun only if there is time for them.
_GIANT_TOUR_SECONDS = 1e-8  # To shorten the giant tour, for each cubed customer.
_LONGEST_GIANT_TOUR_SECONDS = 0.7
_ROUTING_SECONDS = 3e-7  # For PyVRP to set up and make one pass, for each squared stop.
_ENTRIES_A_VISIT = 6  # In the matrix of `any_plan`, for each period, vehicle and customer.


class InfeasibleError(InputError):
    """No plan can keep to the instance's rules. With `needs_vehicles`, a larger fleet might."""

    def __init__(self, reason: str, needs_vehicles: bool = False) -> None:
        super().__init__(f"the instance is infeasible: {reason}.")
        self.reason, self.needs_vehicles = reason, needs_vehicles


class Programs:
    """An instance as arrays, and the linear and integer programs over them.

    Attributes
    ----------
    days
        Each period's length in days, which is 1.
    supply
        The most that can have left the depot by the end of each period, of shape (periods,).
    least, most
        Bounds on each customer's deliveries up to then, of shape (periods, customers).
    """

    def __init__(self, instance: DeterministicInstance) -> None:
        self.instance, depot = instance, instance.depot
        count = len(instance.customers)
        vehicles = min(instance.vehicles, count)
        self.network = Network(instance.travel(), count, vehicles, instance.vehicle_capacity)
        self.tanks = tanks = SteadyTanks(
            *map(instance.column, ("start", "minimum", "maximum", "usage"))
        )
        self.days = np.ones(instance.periods, int)
        elapsed = np.arange(instance.periods)
        self.supply = depot.start + (elapsed + 1) * depot.production
        # What a customer holds, the depot does not.
        self.terms = CostTerms(
            instance.column("holding_cost") - depot.holding_cost, None, self.supply
        )
        self.least = np.maximum(
            tanks.floors + (elapsed[:, None] + 1) * tanks.usage - tanks.levels, 0
        )
        # A tank that opens above its maximum can take nothing at first, which breaks no rule.
        self.most = np.maximum(tanks.capacities + elapsed[:, None] * tanks.usage - tanks.levels, 0)

    @cached_property
    def driving_order(self) -> IntArray:
        """The customers, numbered from 0, in the order of a nearest-neighbour tour."""
        return nearest_neighbours(self.network.travel, self.network.customers) - 1

    def check_plainly_feasible(self) -> None:
        """Refuse an instance that fails a simple count, and say which."""
        one_vehicle = self.network.capacity * self.days.cumsum()
        for fault, reason in [
            (self.least > self.most, "cannot stay between its minimum and its maximum"),
            (self.least > one_vehicle[:, None], "needs more than one vehicle can bring"),
        ]:
            if fault.any():
                period, customer = np.argwhere(fault)[0] + 1
                raise InfeasibleError(f"by period {period}, customer {customer} {reason}")
        needed = self.least.sum(axis=1)
        fleet = counted(self.instance.vehicles, "vehicle")
        for limit, reason, needs_vehicles in [
            (self.supply, "the depot has", False),
            (self.network.vehicles * one_vehicle, f"with {fleet} the fleet can carry", True),
        ]:
            if (needed > limit).any():
                at = int((needed > limit).argmax())
                counts = f"{needed[at]:,}, and {reason} {limit[at]:,}"
                shortfall = f"by period {at + 1} the customers need {counts}"
                raise InfeasibleError(shortfall, needs_vehicles)

    def two_phase(self, limits: Limits) -> Plan | None:
        """Choose clusters and run phase I, over single days. `reroute` is phase II."""
        try:
            routes = self._cluster_routes(limits)
        except TimeoutError:
            return None
        periods, solving = self.days.tolist(), limits.share(_SOLVING_SHARE)
        found = schedule(self.network, self.tanks, routes, periods, self.terms, solving)
        return found and self.best_quantities(found.routes, limits)

    def _cluster_routes(self, limits: Limits) -> list[Route]:
        """The routes that phase I chooses among. Raises `TimeoutError` if there is no time."""
        network, routes = self.network, []
        tour_seconds = min(_GIANT_TOUR_SECONDS * network.customers**3, _LONGEST_GIANT_TOUR_SECONDS)
        fewest_entries = _ENTRIES_A_VISIT * self.least.size
        if limits.seconds_left() < tour_seconds or not limits.allow(fewest_entries, whole=True):
            raise TimeoutError("no time is left for phase I")
        for cluster in choose_clusters(network, self.tanks, limits):
            if limits.over():
                raise TimeoutError("no time is left to list the routes")
            routes += routes_within(network, self.tanks, cluster)
        return routes

    def any_plan(self, limits: Limits) -> Plan | None:
        """Share the customers among the vehicles with no regard to cost, or prove it impossible."""
        network, program = self.network, Program()
        periods, vehicles, customers = shape = (len(self.days), network.vehicles, network.customers)
        if not limits.allow(_ENTRIES_A_VISIT * network.vehicles * self.least.size, whole=True):
            return None
        visits = program.variables(np.zeros(shape), 1, whole=True)
        drops = program.variables(np.zeros(shape))
        no_costs = self.terms._replace(holding=0 * self.terms.holding)
        program.add(balance_levels(program, self.tanks, self.days, no_costs)[:, None], drops)
        limit_supply(program, drops, self.terms)
        loads = program.constraints(0, np.full((periods, vehicles, 1), network.capacity))
        program.add(loads, drops)
        one_visit = program.constraints(0, np.ones((periods, 1, customers)))
        program.add(one_visit, visits)
        only_if_visited = program.constraints(-np.inf, np.zeros(shape))
        program.add(only_if_visited, drops)
        program.add(only_if_visited, visits, -np.minimum(self.tanks.capacities, network.capacity))

        result = program.solve(limits.share(_SOLVING_SHARE))
        if result.infeasible:
            fleet = counted(self.instance.vehicles, "vehicle")
            raise InfeasibleError(f"the deliveries cannot be shared among {fleet}", True)
        if result.values is None:
            return None
        chosen = (result.values[visits] > 0.5) & (result.values[drops] > _LEAST_DROP)
        order = self.driving_order
        days = [[(order[aboard[order]] + 1).tolist() for aboard in day] for day in chosen]
        return self.best_quantities(days, limits)

    def best_quantities(self, routes: list[Routes], limits: Limits = _NO_LIMITS) -> Plan | None:
        """The cheapest quantities for these routes: a network flow, so they are integers.

        It is None if the routes allow no plan, or if the time is over first.
        """
        if not limits.allow(self.least.size, whole=False):
            return None
        program = Program()
        served = np.zeros((len(self.days), self.network.customers))
        trips = [(t, np.array(route) - 1) for t, day in enumerate(routes) for route in day if route]
        for period, customers in trips:
            served[period, customers] = np.inf
        drops = program.variables(0, served)
        program.add(balance_levels(program, self.tanks, self.days, self.terms), drops)
        limit_supply(program, drops, self.terms)
        for period, customers in trips:
            program.add(program.constraints(0, self.network.capacity), drops[period, customers])
        if (values := program.solve(limits, solver="simplex").values) is None:
            return None
        quantities: IntArray = np.rint(values[drops]).astype(int)
        kept = list(map(_without_idle_stops, routes, quantities))
        return Plan(self.instance, quantities, kept)

    def reroute(
        self,
        plan: Plan,
        iterations: int,
        seconds: float,
        seed: int = 0,
        limits: Limits = _NO_LIMITS,
    ) -> Plan:
        """Let PyVRP improve each day's routes, and then choose the quantities again.

        PyVRP searches for `seconds` in all. A day for which `limits` leave no time stays as it is.
        """
        routing, routes = limits.share(_SOLVING_SHARE), list(plan.routes)
        for period, (quantities, day) in enumerate(zip(plan.quantities, plan.routes, strict=True)):
            spare = routing.seconds_left() - _ROUTING_SECONDS * np.count_nonzero(quantities) ** 2
            if spare > 0 and not routing.over():
                share = min(seconds / len(routes), spare)
                found = find_routes(
                    self.network, quantities, iterations, start=day, seconds=share, seed=seed
                )
                routes[period] = found or day
        rerouted = self.best_quantities(routes, limits) or Plan(
            self.instance, plan.quantities, routes
        )
        return min(plan, rerouted, key=lambda each: each.cost)


def _without_idle_stops(routes: Routes, quantities: IntArray) -> Routes:
    """One day's routes without the stops that deliver nothing, and without empty routes."""
    trimmed = ([node for node in route if quantities[node - 1]] for route in routes)
    return [route for route in trimmed if route]
