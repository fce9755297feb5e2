"""The cost of a wrong model."""

import numpy as np
import pytest

from baselines import evaluate, make_policy, simulate
from irp_gym import InputError, RefillInstance, load_instance, make
from irp_gym.fleet import CUSTOMER_FEATURES
from tests.support import agrees
from tests.support.cycles import with_usage
from tests.support.dispatches import on_a_line, steady

pytestmark = pytest.mark.usefixtures("short_check")


def tank(usage):
    return RefillInstance(
        capacity=6, usage=steady(usage), days=12, visit_cost=10, emergency_cost=70
    )


def test_a_wrong_models_cost_is_known_exactly():
    """At 1 a day it waits until the tank is empty. At 4 a day that is a stockout every 2 days."""
    env = make(tank(4))
    wrong, right = evaluate("optimal", env, believes=tank(1)), evaluate("optimal", env)
    assert (right.cost, right.believes) == (pytest.approx(6 * 10), "this instance")
    assert wrong.exact and wrong.believes == "another instance"
    assert "differs from this one in usage" in wrong.reasons["policy"]
    assert "The policy believes another instance." in wrong.tables()[0].notes
    believed = make_policy("optimal", make(tank(1)))
    level, cost = 6, 0
    for day in range(12):
        visits = believed(np.float32([level / 6, 1 - day / 12]))
        cost += 10 if visits else 70 * (level < 4)
        level = 6 if visits or level < 4 else level - 4
    assert wrong.cost == pytest.approx(cost) and cost > right.cost
    assert evaluate(believed, env).as_dict() == wrong.as_dict()


def test_ages_keep_their_meaning_where_the_two_instances_scale_them_differently():
    """It visits on day 11, as is right at 1 a day. At 2 a day the tank runs dry on every day 6."""
    slow, quick = (on_a_line({"usage": steady(usage)}, discount=0.9) for usage in (1, 2))
    every_sixth_day = 500 * 0.9**5 / (1 - 0.9**6)
    assert evaluate("optimal", make(quick), believes=slow).cost == pytest.approx(every_sixth_day)
    policy = make_policy("optimal", make(slow))
    assert evaluate(policy, make(quick)).cost == pytest.approx(every_sixth_day)
    assert simulate(policy, make(quick), episodes=2).cost == pytest.approx(every_sixth_day, 1e-3)


def test_features_that_tell_the_usage_come_from_the_believed_instance():
    true = load_instance("fleet-two-vehicles")
    believed = with_usage(true, [steady(true.unit)] * 3)
    column = CUSTOMER_FEATURES.index("mean usage")
    thresholds = 2 * make(believed, features="customers").reset()[0][:, column]

    def reading(rows):
        return 1 * (rows[:, 0] < 2 * rows[:, column])

    env = make(true, features="customers", actions="visits")
    wrong = evaluate(reading, env, believes=believed)
    assert wrong.cost == pytest.approx(evaluate(lambda r: 1 * (r[:, 0] < thresholds), env).cost)
    assert wrong.cost != pytest.approx(evaluate(reading, env).cost, rel=0.01)
    assert (wrong.believes, evaluate(reading, env).believes) == ("another instance", None)


def test_conditions_are_matched_by_name_and_may_be_unknown():
    fleet = load_instance("fleet-weather")
    env, first, *others = make(fleet), *fleet.conditions
    reordered = fleet.replace(conditions=[first, *others[::-1]])
    assert evaluate("optimal", env, believes=reordered).gap == pytest.approx(0, abs=1e-6)
    ignoring = evaluate(make_policy("optimal", env, ignore_conditions=True), env)
    believing = evaluate("optimal", env, believes=fleet.without_conditions())
    assert believing.cost == pytest.approx(ignoring.cost) and ignoring.believes == "this instance"


def test_a_planners_routes_give_way_where_the_real_vehicles_are_smaller():
    fleet = load_instance("fleet-two-vehicles")
    env = make(fleet.replace(vehicle_capacity=2 * fleet.unit))
    report = evaluate("look-ahead", env, believes=fleet, episodes=2)
    assert report.gap > 0 and "vehicle_capacity" in report.reasons["policy"]


def test_a_random_policy_keeps_its_probabilities():
    env = make(tank(4))
    report = evaluate("random", env, believes=tank(1))
    assert report.exact and agrees(
        simulate("random", env, episodes=300, believes=tank(1)), report.cost
    )


@pytest.mark.parametrize(
    ("instance", "believes", "fault"),
    [
        ("fleet-5", "fleet-6", "differ in the"),
        ("dispatch-3", "dispatch-districts", "differ in the"),
        ("fleet-5", "scarce-5", "differ in the problem"),
        ("fleet-5", "random-fleets", "is a generator"),
        (load_instance("fleet-week").without_cycle(), "fleet-week", "cycle of 7 days"),
    ],
)
def test_an_instance_with_other_states_cannot_be_believed(instance, believes, fault):
    with pytest.raises(InputError, match=fault):
        evaluate("naive", make(instance), believes=believes)


def test_a_policy_cannot_be_told_to_believe_what_it_was_not_made_for():
    with pytest.raises(InputError, match="made for an instance with another usage"):
        evaluate(make_policy("optimal", env := make(tank(4))), env, believes=tank(1))


def test_the_commands_take_it(irp):
    tank(1).save("slow.json"), tank(4).save("quick.json")
    wanted = evaluate("optimal", make(tank(4)), believes=tank(1)).cost
    for command in ("evaluate", "simulate"):
        printed = irp.json(command, "quick.json", "--policy", "optimal", "--believes", "slow.json")
        assert printed["cost"] == pytest.approx(wanted)
