"""Our solvers beside mdpsolver, which gets each problem from `to_mdp`."""

from functools import partial
from typing import Any

import mdpsolver
from measuring import best_times

import baselines
from baselines.tables import Table
from irp_gym import make


def ours(instance: Any) -> float:
    return baselines.solve(make(instance)).cost


def theirs(arguments: dict[str, Any]) -> Any:
    """Its time for the search alone, and its values. It uses both cores."""
    (peer := mdpsolver.model()).mdp(**arguments)
    peer.solve(tolerance=1e-7)
    return peer.getRuntime() / 1000, peer.getValueVector()


def against_mdpsolver(instances: dict[str, Any]) -> Table:
    rows = []
    for name, instance in instances.items():
        mdp = baselines.to_mdp(make(instance))
        solve = partial(theirs, mdp.for_mdpsolver())
        own, with_loading = best_times(partial(ours, instance), solve, rounds=3)
        search, values = min(solve() for _ in range(3))
        difference = abs(mdp.cost(values) / ours(instance) - 1)
        rows.append([name, mdp.transitions.nnz, own, search / own, with_loading / own, difference])
    columns = {"instance": "", "transitions": ",d", "ours, s": ".4f"}
    columns |= {"its search": ".1f", "with loading": ".1f", "values differ by": ".0e"}
    return Table("mdpsolver's time over ours. Listing the problem is not counted", columns, rows)
