"""All that the notebooks call. Each begins with `from irp_course import course`."""

import os

from irp_course.checks.fleets import (
    check_daily_cost,
    check_forecast_worth,
    check_gap_range,
    check_greedy,
    check_most_customers,
    check_price_range,
    check_rollout,
    check_tanker,
    check_traps,
    check_travel_bound,
    check_visits,
)
from irp_course.checks.learning import (
    check_baseline,
    check_critic_error,
    check_doubly_robust,
    check_interval,
    check_per_decision,
    check_policy_gradient,
    check_q_target,
    check_reinforce,
    check_reserves,
    check_trainer,
)
from irp_course.checks.tours import (
    check_dump_site,
    check_order,
    check_policy,
    check_pump_back,
    check_reserve,
    check_step_back,
    check_stop_cost,
    check_table_3,
)
from irp_course.game import play
from irp_course.homework import check_homework, question
from irp_gym import TourInstance


def budget(steps: int) -> int:
    """A training budget, cut short when the course is being tested or marked."""
    return steps // 50 if os.environ.get("IRP_COURSE_QUICK") else steps


def little_tour() -> TourInstance:
    """The tour of two stops that the lectures work by hand. Lecture 1 builds it step by step."""
    tank = {"capacity": 2, "refill_point": 0, "stockout_cost": 0}
    empty = {"values": [0], "probabilities": [1]}
    unknown = {"values": [0, 1, 2], "probabilities": [0.25, 0.25, 0.5]}
    customers = [
        tank | {"name": "Farm", "visit_cost": 20, "level": empty},
        tank | {"name": "Clinic", "visit_cost": 60, "level": unknown},
    ]
    return TourInstance.parse({"tanker_capacity": 2, "tour_cost": 8, "customers": customers})
