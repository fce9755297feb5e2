"""The programs for a deterministic instance: a first plan, and the best quantities for routes."""

from functools import cached_property

import numpy as np

from baselines.planning.clusters import Route, Tanks, choose_clusters, routes_within
from baselines.planning.phase_one import CostTerms, balance_levels, limit_supply, schedule
from baselines.planning.plan import Plan
from baselines.planning.program import Limits, Program
from baselines.planning.routing import find_routes
from irp_gym.core.routes import nearest_neighbours
from irp_gym.errors import InputError
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.fleet.network import Network, Routes
from irp_gym.helpers.arrays import AnyArray, IntArray
from irp_gym.helpers.text import counted

_NO_LIMITS = Limits()
_SOLVING = 0.8  # An integer program's share of its time. The rest is for the quantities.
# Steps that cannot be stopped are begun only if there is time for them.
_CIRCUIT_SECONDS = 1e-8  # To shorten the clusters' circuit, for each cubed customer.
_LONGEST_CIRCUIT_SECONDS = 0.7
_ROUTING_SECONDS = 3e-7  # For PyVRP to set up and make one pass, for each squared stop.
_ENTRIES_A_VISIT = 6  # In the matrix of `any_plan`, for each period, vehicle and customer.


class InfeasibleError(InputError):
    """No plan can keep to the instance's rules. With `needs_vehicles`, a larger fleet might."""

    def __init__(self, reason: str, needs_vehicles: bool = False) -> None:
        super().__init__(f"the instance is infeasible: {reason}.")
        self.reason, self.needs_vehicles = reason, needs_vehicles


class Programs:
    """An instance as arrays. `least[t]` and `most[t]` bound each customer's deliveries so far."""

    def __init__(self, instance: DeterministicInstance) -> None:
        self.instance, depot = instance, instance.depot
        count = len(instance.customers)
        vehicles = min(instance.vehicles, count)
        self.network = Network(instance.travel(), count, vehicles, instance.vehicle_capacity)
        self.tanks = tanks = Tanks(*map(instance.column, ("start", "minimum", "maximum", "usage")))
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
        """The customers, numbered from 0, each the nearest to the one before that is left."""
        return nearest_neighbours(self.network.travel, self.network.customers) - 1

    def check_plainly_feasible(self) -> None:
        """Refuse an instance that fails a simple count, and say which."""
        trucks = self.network.capacity * self.days.cumsum()
        for fault, reason in [
            (self.least > self.most, "cannot stay between its minimum and its maximum"),
            (self.least > trucks[:, None], "needs more than one vehicle can bring"),
        ]:
            if fault.any():
                period, customer = np.argwhere(fault)[0] + 1
                raise InfeasibleError(f"by period {period}, customer {customer} {reason}")
        needed = self.least.sum(axis=1)
        fleet = counted(self.instance.vehicles, "vehicle")
        for limit, reason, needs_vehicles in [
            (self.supply, "the depot has", False),
            (self.network.vehicles * trucks, f"with {fleet} the fleet can carry", True),
        ]:
            if (needed > limit).any():
                at = int((needed > limit).argmax())
                counts = f"{needed[at]:,}, and {reason} {limit[at]:,}"
                shortfall = f"by period {at + 1} the customers need {counts}"
                raise InfeasibleError(shortfall, needs_vehicles)

    def two_phase(self, limits: Limits) -> Plan | None:
        """Clusters and phase I, over single days. `reroute` is phase II."""
        try:
            routes = self._cluster_routes(limits)
        except TimeoutError:
            return None
        periods, solving = self.days.tolist(), limits.share(_SOLVING)
        found = schedule(self.network, self.tanks, routes, periods, self.terms, solving)
        return found and self.best_quantities(found.routes, limits)

    def _cluster_routes(self, limits: Limits) -> list[Route]:
        """The routes that phase I chooses among. Raises `TimeoutError` if there is no time."""
        network, routes = self.network, []
        circuit_seconds = min(_CIRCUIT_SECONDS * network.customers**3, _LONGEST_CIRCUIT_SECONDS)
        fewest_entries = _ENTRIES_A_VISIT * self.least.size
        if limits.seconds_left() < circuit_seconds or not limits.allow(fewest_entries, whole=True):
            raise TimeoutError("no time is left for phase I")
        for cluster in choose_clusters(network, self.tanks, limits):
            if limits.over():
                raise TimeoutError("no time is left to list the routes")
            routes += routes_within(network, self.tanks, cluster)
        return routes

    def any_plan(self, limits: Limits) -> Plan | None:
        """Share the customers among the vehicles with no regard to cost, or prove it impossible."""
        network, program = self.network, Program()
        shape = (len(self.days), network.vehicles, network.customers)
        if not limits.allow(_ENTRIES_A_VISIT * network.vehicles * self.least.size, whole=True):
            return None
        visits, drops = (
            program.variables(np.zeros(shape), 1, True),
            program.variables(np.zeros(shape)),
        )
        free = self.terms._replace(holding=0 * self.terms.holding)
        program.add(balance_levels(program, self.tanks, self.days, free)[:, None], drops)
        limit_supply(program, drops, self.terms)
        program.add(program.constraints(0, np.full((*shape[:2], 1), network.capacity)), drops)
        program.add(program.constraints(0, np.ones((shape[0], 1, shape[2]))), visits)
        program.add(only_if := program.constraints(-np.inf, np.zeros(shape)), drops)
        program.add(only_if, visits, -np.minimum(self.tanks.capacities, network.capacity))
        answer = program.solve(limits.share(_SOLVING))
        if answer.infeasible:
            fleet = counted(self.instance.vehicles, "vehicle")
            raise InfeasibleError(f"the deliveries cannot be shared among {fleet}", True)
        if answer.values is None:
            return None
        chosen = (answer.values[visits] > 0.5) & (answer.values[drops] > 1e-6)
        order = self.driving_order
        days = [[(order[aboard[order]] + 1).tolist() for aboard in day] for day in chosen]
        return self.best_quantities(days, limits)

    def best_quantities(self, routes: list[Routes], limits: Limits = _NO_LIMITS) -> Plan | None:
        """The cheapest quantities for these routes: a network flow, so they come out whole.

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
        quantities: AnyArray = np.rint(values[drops]).astype(int)
        kept = [
            [stops for route in day if (stops := [n for n in route if quantities[period, n - 1]])]
            for period, day in enumerate(routes)
        ]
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
        routing, routes = limits.share(_SOLVING), list(plan.routes)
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
