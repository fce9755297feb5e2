"""The solver, the rules and the tools for a fleet that cannot see its customers' tanks.

Examples
--------
Rank the customers who have no gauge by what one would save.

>>> import baselines
>>> import irp_gym
>>> baselines.dispatch.gauge_values(irp_gym.make("dispatch-3")).column("customer")
['Customer 3', 'Customer 2']
"""

from baselines.dispatch.bound import DispatchTanks, find_bound
from baselines.dispatch.control import DispatchControl
from baselines.dispatch.districts import optimal_costs, solve, tally
from baselines.dispatch.evaluator import dynamics, losses, measure, naive_cost, policy_values
from baselines.dispatch.look_ahead import LookAhead
from baselines.dispatch.monitoring import gauge_values
from baselines.dispatch.rolling_horizon import RollingHorizon
from baselines.dispatch.rules import DDay, MeanUsage
from baselines.many_tanks.bound.grouping import are_groups_dear
from baselines.methods import Methods

METHODS = Methods(
    solve=solve,
    measure=measure,
    naive_cost=naive_cost,
    rules={
        "naive": MeanUsage,
        "d-day": DDay,
        "rolling-horizon": RollingHorizon,
        "look-ahead": LookAhead,
    },
    reproductions={},
    losses=losses,
    policy_values=policy_values,
    optimal_costs=optimal_costs,
    dynamics=dynamics,
    tally=tally,
    control_variate=DispatchControl.of,
    bound=find_bound,
    group_tanks=DispatchTanks,
    is_bound_dear=are_groups_dear,
    monitor=gauge_values,
    ignoring_cycles=("naive", "d-day", "rolling-horizon"),
)

__all__ = ["gauge_values"]
