"""The programs for a deterministic instance: a first plan, and the best quantities for routes."""

import numpy as np

from baselines.planning.clusters import Tanks, choose_clusters, routes_within
from baselines.planning.phase_one import Terms, balance_levels, limit_supply, schedule
from baselines.planning.plan import Plan
from baselines.planning.program import Limits, Program
from baselines.planning.routing import find_routes
from irp_gym.arrays import Array
from irp_gym.errors import InputError
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.fleet.network import Network, Routes
from irp_gym.routes import shorten


class InfeasibleError(InputError):
    """No plan can keep to the instance's rules."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"the instance is infeasible: {reason}.")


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
        self.terms = Terms(instance.column("holding_cost") - depot.holding_cost, None, self.supply)
        self.least = np.maximum(
            tanks.floors + (elapsed[:, None] + 1) * tanks.usage - tanks.levels, 0
        )
        self.most = tanks.capacities + elapsed[:, None] * tanks.usage - tanks.levels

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
        for limit, reason in [
            (self.supply, "the depot has"),
            (self.network.vehicles * trucks, "the fleet can carry"),
        ]:
            if (needed > limit).any():
                at = int((needed > limit).argmax())
                counts = f"{needed[at]:,}, and {reason} {limit[at]:,}"
                raise InfeasibleError(f"by period {at + 1} the customers need {counts}")

    def two_phase(self, limits: Limits) -> Plan | None:
        """Clusters and phase I, over single days. `reroute` is phase II."""
        network, tanks = self.network, self.tanks
        clusters = choose_clusters(network, tanks, limits)
        routes = [route for each in clusters for route in routes_within(network, tanks, each)]
        found = schedule(network, tanks, routes, self.days.tolist(), self.terms, limits)
        return found and self.best_quantities(found.routes)

    def any_plan(self, limits: Limits) -> Plan | None:
        """Share the customers among the vehicles with no regard to cost, or prove it impossible."""
        network, program = self.network, Program()
        shape = (len(self.days), network.vehicles, network.customers)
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
        answer = program.solve(limits)
        if answer.infeasible:
            raise InfeasibleError("the deliveries cannot be shared among the vehicles")
        if answer.values is None:
            return None
        chosen = (answer.values[visits] > 0.5) & (answer.values[drops] > 1e-6)
        days = [[(np.flatnonzero(each) + 1).tolist() for each in day] for day in chosen]
        return self.best_quantities([[shorten(r, network.travel) for r in day] for day in days])

    def best_quantities(self, routes: list[Routes]) -> Plan | None:
        """The cheapest quantities for these routes: a network flow, so they come out whole."""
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
        if (values := program.solve(solver="simplex").values) is None:
            return None
        quantities: Array = np.rint(values[drops]).astype(int)
        kept = [
            [stops for route in day if (stops := [n for n in route if quantities[period, n - 1]])]
            for period, day in enumerate(routes)
        ]
        return Plan(self.instance, quantities, kept)

    def reroute(self, plan: Plan, iterations: int, seconds: float, seed: int = 0) -> Plan:
        """Let PyVRP improve each day's routes, and then choose the quantities again."""
        share = seconds / len(self.days)
        routes = [
            find_routes(self.network, quantities, iterations, start=day, seconds=share, seed=seed)
            or day
            for quantities, day in zip(plan.quantities, plan.routes, strict=True)
        ]
        return min(plan, self.best_quantities(routes) or plan, key=lambda each: each.cost)
