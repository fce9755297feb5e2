"""Planning for a single tank."""

from baselines.methods import Methods
from baselines.refill.dynamics import dynamics
from baselines.refill.evaluator import losses, measure
from baselines.refill.papers import jaillet
from baselines.refill.renewal import Renewal
from baselines.refill.rules import DDay, mean_usage, mean_usage_cost
from baselines.refill.solver import RefillSolution
from baselines.refill.values import policy_values

METHODS = Methods(
    solve=RefillSolution,
    measure=measure,
    naive_cost=mean_usage_cost,
    rules={"naive": mean_usage, "d-day": DDay},
    reproductions={"jaillet": jaillet},
    losses=losses,
    policy_values=policy_values,
    dynamics=dynamics,
    ignoring_cycles=("naive", "d-day"),
)

__all__ = ["Renewal"]
