"""The fleet solver against QuantEcon and mdpsolver, and on a million states."""

import resource
from functools import partial, reduce

import numpy as np
from measuring import best_times, peak_megabytes
from peers import against_mdpsolver
from quantecon.markov import DiscreteDP
from scipy import sparse

import baselines
from baselines.fleet.exact.bellman import UsageOperator
from baselines.tables import Table
from irp_gym import FleetGenerator, FleetInstance, ProbabilityTable, make
from irp_gym.fleet.model import FleetModel


def fleet(customers: int, amounts: int) -> FleetInstance:
    """Tanks of 16 levels and a vehicle of 12. A day's usage takes one of `amounts` values."""
    drawn = FleetGenerator(customers=customers, levels=15).draw(0)
    rng = np.random.default_rng(0)
    distributions = [
        ProbabilityTable(values=tuple(range(amounts)), probabilities=tuple(p))
        for p in rng.dirichlet([4] * amounts, customers)
    ]
    tanks = [
        c.replace(usage=distribution)
        for c, distribution in zip(drawn.customers, distributions, strict=True)
    ]
    return drawn.replace(vehicle_capacity=12, customers=tanks)


def ours(instance: FleetInstance) -> float:
    return baselines.solve(make(instance)).cost


def quantecon(instance: FleetInstance) -> float:
    """One sparse row for each state and feasible delivery, built without Python loops."""
    model = FleetModel(instance)
    usage, shape = UsageOperator(model), model.state_shape()
    levels = np.indices(shape).reshape(len(shape), -1).T
    deliveries = levels[levels.sum(axis=1) <= model.network.capacity]
    travel = model.deliver(np.zeros_like(deliveries), deliveries)[1]
    states, actions = np.nonzero((levels[:, None] + deliveries <= model.capacities).all(axis=2))
    stocks = states + np.ravel_multi_index(tuple(deliveries.T), shape)[actions]
    moves = reduce(partial(sparse.kron, format="csr"), map(sparse.csr_matrix, usage.moves))
    costs = travel[actions] + usage.costs[stocks]
    problem = DiscreteDP(-costs, moves[stocks], model.discount, states, actions)
    values = problem.solve("modified_policy_iteration", epsilon=1e-7).v
    return float(-values[np.ravel_multi_index(tuple(model.start), shape)])


def main() -> None:
    (seconds,) = best_times(partial(ours, fleet(5, 5)), rounds=1)
    resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"5 customers, 1,048,576 states: {seconds:.1f} s, {resident:.0f} MB for the process.\n")
    rows = []
    for amounts in (4, 5, 6):
        jobs = [partial(solver, fleet(3, amounts)) for solver in (ours, quantecon)]
        difference = abs(jobs[0]() / jobs[1]() - 1)
        (own, theirs), memory = best_times(*jobs, rounds=3), [*map(peak_megabytes, jobs)]
        rows.append([amounts, own, theirs, theirs / own, *memory, difference])
    columns = {"usage values": "d", "ours, s": ".3f", "QuantEcon, s": ".2f", "ratio": ".0f"}
    columns |= {"ours, MB": ".1f", "QuantEcon, MB": ".0f", "values differ by": ".0e"}
    print(Table("3 customers. Target: 50 times as fast, in a tenth of the memory", columns, rows))
    print()
    print(against_mdpsolver({name: name for name in ("campbell-pair", "fleet-two-vehicles")}))


if __name__ == "__main__":
    main()
