"""The solver, the planners and the formulas for the fleet of Campbell et al. (1997).

Examples
--------
Find the cost of supplying one customer for seven days.

>>> import baselines
>>> baselines.fleet.one_customer_cost(7, usage=100, capacity=400, vehicle=900, trip_cost=50)
100
"""

from typing import Any

from baselines.cyclic.papers import gandhi
from baselines.cyclic.plan import CyclicPolicy
from baselines.fleet.adp import Adp
from baselines.fleet.bound.grouping import are_groups_dear
from baselines.fleet.control import FleetControl
from baselines.fleet.districts.regret import tally
from baselines.fleet.districts.solution import solve
from baselines.fleet.dynamics import dynamics
from baselines.fleet.evaluator import losses, measure, threshold_cost
from baselines.fleet.formulas import one_customer_cost, two_customer_costs
from baselines.fleet.look_ahead.policy import LookAhead
from baselines.fleet.papers import campbell
from baselines.fleet.rolling_horizon import RollingHorizon
from baselines.fleet.rules import DDay, Threshold
from baselines.fleet.solver import FleetSolution as FleetSolution
from baselines.fleet.two_phase import TwoPhase
from baselines.fleet.values import policy_values
from baselines.methods import Methods
from baselines.planning.solving import plan
from baselines.yardsticks import LowerBound
from irp_gym.fleet.model import FleetModel


def _bound(model: FleetModel, **settings: Any) -> LowerBound:
    from baselines.fleet.bound.search import find_bound  # This loads HiGHS and SciPy's graphs.

    return find_bound(model, **settings)


METHODS = Methods(
    solve=solve,
    measure=measure,
    naive_cost=threshold_cost,
    rules={
        "naive": Threshold,
        "d-day": DDay,
        "cyclic": CyclicPolicy,
        "adp": Adp,
        "look-ahead": LookAhead,
        "two-phase": TwoPhase,
        "rolling-horizon": RollingHorizon,
    },
    reproductions={"campbell": campbell, "gandhi": gandhi},
    losses=losses,
    policy_values=policy_values,
    dynamics=dynamics,
    tally=tally,
    control_variate=FleetControl,
    bound=_bound,
    is_bound_dear=are_groups_dear,
    ignoring_cycles=("d-day", "cyclic", "adp", "two-phase", "rolling-horizon"),
)

__all__ = ["one_customer_cost", "plan", "two_customer_costs"]
