"""Planning for a fleet."""

from baselines.cyclic.papers import gandhi
from baselines.cyclic.plan import CyclicPolicy
from baselines.fleet.adp import Adp
from baselines.fleet.evaluator import measure, threshold_cost
from baselines.fleet.formulas import one_customer_cost, two_customer_costs
from baselines.fleet.papers import campbell
from baselines.fleet.rolling_horizon import RollingHorizon
from baselines.fleet.rules import DDay, Threshold
from baselines.fleet.solver import FleetSolution
from baselines.fleet.two_phase import TwoPhase
from baselines.methods import Methods
from baselines.planning.solving import plan

METHODS = Methods(
    solve=FleetSolution,
    measure=measure,
    naive_cost=threshold_cost,
    rules={
        "naive": Threshold,
        "d-day": DDay,
        "cyclic": CyclicPolicy,
        "adp": Adp,
        "two-phase": TwoPhase,
        "rolling-horizon": RollingHorizon,
    },
    reproductions={"campbell": campbell, "gandhi": gandhi},
)

__all__ = ["one_customer_cost", "plan", "two_customer_costs"]
