"""The solver, the rules and the tools for the tanker tour of Berman and Larson (2001).

Examples
--------
Find the cheapest order in which to visit five customers.

>>> import baselines
>>> import irp_gym
>>> baselines.tour.compare_orders(irp_gym.make("scarce-5")).cheapest.visits
(2, 4, 1, 3, 0)
"""

from baselines.methods import Methods
from baselines.tour.control import TourControl
from baselines.tour.dynamics import dynamics
from baselines.tour.evaluator import losses, measure
from baselines.tour.monitoring import monitoring_values
from baselines.tour.ordering import compare_orders
from baselines.tour.papers import berman_larson
from baselines.tour.rules import ExpectedEmptiness, FillAll, fill_all_cost
from baselines.tour.solver import TourSolution
from baselines.tour.values import PolicyValues

METHODS = Methods(
    solve=TourSolution,
    measure=measure,
    naive_cost=fill_all_cost,
    rules={"naive": FillAll, "fill-all": FillAll, "expected-emptiness": ExpectedEmptiness},
    reproductions={"berman-larson": berman_larson},
    losses=losses,
    policy_values=PolicyValues,
    dynamics=dynamics,
    control_variate=TourControl,
    monitor=lambda env, **_: monitoring_values(env),
)

__all__ = ["compare_orders", "monitoring_values"]
