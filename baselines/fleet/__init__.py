"""The solver, the planners and the formulas for the fleet of Campbell et al. (1997).

- `exact` solves and evaluates a small fleet, and `districts` a large one that splits.
- Any other has the lower bound in `baselines.many_tanks.bound`.
- `rules` has the simple policies, `planners` our own, and `papers` the published methods.
- `tank` is a day at one tank, and `intervals` what it costs to visit one at fixed intervals.
- `control` takes the luck out of an estimate.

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
from baselines.fleet.control import FleetControl
from baselines.fleet.districts.regret import tally
from baselines.fleet.districts.solution import optimal_costs, solve
from baselines.fleet.exact.evaluator import dynamics, losses, measure, policy_values, threshold_cost
from baselines.fleet.exact.solver import FleetSolution as FleetSolution
from baselines.fleet.papers.adp import Adp
from baselines.fleet.papers.formulas import one_customer_cost, two_customer_costs
from baselines.fleet.papers.reproductions import campbell
from baselines.fleet.papers.rolling_horizon import RollingHorizon
from baselines.fleet.papers.two_phase import TwoPhase
from baselines.fleet.planners.look_ahead import LookAhead
from baselines.fleet.rules import DDay, Threshold
from baselines.fleet.tank import FleetTanks
from baselines.many_tanks.bound.grouping import are_groups_dear
from baselines.methods import Methods
from baselines.planning.solving import plan
from baselines.yardsticks import LowerBound
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names


def _bound(model: FleetModel, **settings: Any) -> LowerBound:
    from baselines.many_tanks.bound.search import find_bound  # This loads HiGHS and SciPy's graphs.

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
    optimal_costs=optimal_costs,
    dynamics=dynamics,
    tally=tally,
    control_variate=FleetControl,
    bound=_bound,
    group_tanks=FleetTanks,
    is_bound_dear=are_groups_dear,
    ignoring_cycles=("d-day", "cyclic", "adp", "two-phase", "rolling-horizon"),
    refusing=dict.fromkeys(
        ("cyclic", "adp", "two-phase", "rolling-horizon"),
        lambda model: model.network.beyond_the_papers,
    ),
)

__all__ = ["one_customer_cost", "plan", "two_customer_costs"]


keep_old_names(__name__)
