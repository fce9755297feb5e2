"""Everything that plans from the model: exact solvers, exact evaluation and heuristics."""

from baselines import methods, tour
from baselines.api import evaluate, evaluate_draws, make_policy, policy_names, reproduce, solve
from baselines.results import Regret, Report, Solution
from baselines.simulation import Estimate, simulate

methods.METHODS.update(tour=tour.METHODS)

__all__ = [
    "Estimate",
    "Regret",
    "Report",
    "Solution",
    "evaluate",
    "evaluate_draws",
    "make_policy",
    "policy_names",
    "reproduce",
    "simulate",
    "solve",
    "tour",
]
