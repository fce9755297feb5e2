"""Everything that plans from the model: exact solvers, exact evaluation and heuristics."""

from baselines import cyclic, fleet, methods, refill, tour
from baselines.api import evaluate, evaluate_draws, make_policy, policy_names, reproduce, solve
from baselines.evaluation.adapters import batched, stochastic
from baselines.plots import draw_policies
from baselines.results import Regret, Report, Solution
from baselines.simulation import Estimate, simulate

methods.METHODS.update(tour=tour.METHODS, refill=refill.METHODS, fleet=fleet.METHODS)

__all__ = [
    "Estimate",
    "Regret",
    "Report",
    "Solution",
    "batched",
    "cyclic",
    "draw_policies",
    "evaluate",
    "evaluate_draws",
    "fleet",
    "make_policy",
    "policy_names",
    "refill",
    "reproduce",
    "simulate",
    "solve",
    "stochastic",
    "tour",
]
