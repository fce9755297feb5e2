"""A fleet's costs of vehicles, visits and levels, and the table of its tanks' costs."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from irp_gym import FleetGenerator, InputError, load_instance, make, make_vec
from irp_gym.fleet import CUSTOMER_FEATURES, with_routes
from irp_gym.fleet.model import FleetModel
from tests.support.dispatches import on_a_line
from tests.support.fleets import level_cost, literal_travel, random_fleet, with_own_costs


def costs_by_the_manual(fleet, mornings, info):
    stocks = np.add(mornings, info["delivered"])
    tanks = list(zip(fleet.customers, stocks - info["usage"], strict=True))
    stops = [node for route in info["routes"] for node in route if 0 < node <= len(tanks)]
    travel = fleet.travel()
    return {
        "travel": sum(travel[leg] for route in info["routes"] for leg in pairwise([0, *route, 0])),
        "vehicle": fleet.vehicle_cost * len([route for route in info["routes"] if route]),
        "visit": sum(fleet.customers[node - 1].visit_cost for node in stops),
        "stockout": sum(each.stockout_cost for each, left in tanks if left < 0),
        "shortage": sum(each.shortage_cost * max(-left, 0) for each, left in tanks),
        "holding": sum(each.holding_cost * max(left, 0) for each, left in tanks),
        "level": sum(level_cost(each, max(left, 0)) for each, left in tanks),
    }


@pytest.mark.parametrize("shifts", [{}, {"shift_length": 90}], ids=["one trip", "shifts"])
@pytest.mark.parametrize("customers", [5, 8, 9, 30])
def test_every_kind_is_paid_singly_and_in_a_vector_whichever_router_drives(customers, shifts):
    drawn = FleetGenerator(customers=customers, vehicles=3, levels=3, unit=2.5).draw(1)
    fleet = with_own_costs(drawn, 0, **shifts)
    env, envs = make(fleet), make_vec(fleet, 1)
    env.reset(seed=0), envs.reset(seed=0), env.action_space.seed(0)
    for _ in range(6):
        mornings, action = env.unwrapped.state * fleet.unit, env.action_space.sample()
        _, reward, *_, info = env.step(action)
        assert info["costs"] == pytest.approx(costs_by_the_manual(fleet, mornings, info))
        assert reward == pytest.approx(-sum(info["costs"].values()))
        together = envs.step(action[None])[-1]["costs"]
        assert {kind: together[kind][0] for kind in info["costs"]} == pytest.approx(info["costs"])


def test_a_ninth_customer_who_needs_nothing_changes_no_cost():
    drawn = FleetGenerator(customers=9, vehicles=9, levels=3, utilisation=0.02, noise=0).draw(0)
    *eight, last = with_own_costs(drawn, 0).customers
    idle = last.replace(usage={"values": [0], "probabilities": [1]}, level_costs=[])
    paid = []
    for customers in (eight, [*eight, idle]):
        env = make(drawn.replace(customers=customers, vehicle_cost=20))
        env.reset(seed=0)
        visits = np.eye(len(customers), dtype=int)[[0, 3, 5, 1, 7]]
        paid.append([env.step(each)[-1]["costs"] for each in visits])
    assert all(sum(day[kind] for day in paid[0]) > 0 for kind in ("vehicle", "visit", "level"))
    assert paid[1] == [pytest.approx(day) for day in paid[0]]


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_router_finds_the_cheapest_routes_with_their_vehicles(seed):
    shifts = {"shift_length": 70, "reload_time": 2} if seed % 2 else {"shift_length": None}
    fleet = with_own_costs(random_fleet(seed, 4, vehicles=3, **shifts), seed)
    model = FleetModel(fleet)
    deliveries = np.random.default_rng(seed).integers(model.largest + 1, size=(12, 4))
    least = [literal_travel(fleet, tuple(each * fleet.unit)) for each in deliveries]
    assert model.router.costs(deliveries) == pytest.approx(least)


def test_trips_are_packed_into_fewer_shifts_than_the_first_fit_needs():
    """Trips of 4, 4, 6 and 6 fit two shifts of 10, but taken in turn they need three."""
    customer = {"capacity": 1, "initial_level": 0, "usage": {"values": [1], "probabilities": [1]}}
    out = np.array([0, 2, 2, 3, 3])
    fleet = random_fleet(0).replace(
        unit=1,
        customers=[customer] * 4,
        travel_costs=((out[:, None] + out) * (1 - np.eye(5))).tolist(),
        **{"vehicles": 4, "vehicle_capacity": 1, "shift_length": 10, "reload_time": 0},
    )
    for cost, vehicles in ((0, 3), (5, 2)):
        (env := make(fleet.replace(vehicle_cost=cost))).reset(seed=0)
        assert len(env.step([1, 1, 1, 1])[-1]["routes"]) == vehicles


def test_own_routes_pay_for_each_call_and_for_no_idle_vehicle():
    (env := make("fleet-own-costs")).reset(seed=0)
    costs = env.step(with_routes([1, 0, 0], [[], [1, 2]]))[-1]["costs"]
    assert (costs["vehicle"], costs["visit"]) == (13, 7 + 11)


def test_only_the_kinds_that_an_instance_has_are_reported():
    plain = load_instance("fleet-two-vehicles")
    kinds = make(plain.replace(vehicle_cost=1)).unwrapped.model.cost_kinds
    assert kinds == ("travel", "vehicle", "stockout", "shortage", "holding")


@pytest.mark.parametrize("customers", [2, 9])
def test_a_record_may_fall_short_by_more_than_the_distribution_allows(customers):
    drawn = with_own_costs(FleetGenerator(customers=customers, levels=3).draw(0), 0)
    fleet = drawn.replace(customers=[c.replace(recorded_usage=[10**9]) for c in drawn.customers])
    (env := make(fleet)).reset(seed=0)
    mornings = env.unwrapped.state
    info = env.step(np.zeros(customers, int))[-1]
    expected = costs_by_the_manual(fleet, mornings, info)
    assert info["costs"] == pytest.approx({kind: expected[kind] for kind in info["costs"]})


def test_the_rows_of_features_show_the_new_costs():
    plain, own = (
        dict(zip(CUSTOMER_FEATURES, make(name, features="customers").reset()[0].T, strict=True))
        for name in ("fleet-two-vehicles", "fleet-own-costs")
    )
    changed = {name for name in plain if not np.array_equal(plain[name], own[name])}
    assert changed == {"round trip", "stockout cost"}


@pytest.mark.parametrize(
    ("name", "cost", "fault"),
    [
        ("own", lambda stock, left: 1.0 * stock, "stock less its usage"),
        ("own", lambda stock, left: -1.0 * left, "0 or more"),
        ("own", lambda stock, left: np.where(left, 0, np.inf), "finite"),
        ("stockout", lambda stock, left: 1.0, "a name of its own"),
    ],
)
def test_a_formula_that_cannot_be_tabulated_is_refused(name, cost, fault):
    class Own(FleetModel):
        cost_kinds = (*FleetModel.cost_kinds, name)

        def use(self, stock, usage, who=slice(None)):
            left, *costs = super().use(stock, usage, who)
            return left, *costs, cost(stock, left)

    with pytest.raises(InputError, match=fault):
        _ = Own(load_instance("fleet-two-vehicles")).tanks


def test_a_customers_field_is_not_taken_for_a_slip():
    with pytest.raises(InputError, match=r"'visit_cost'\. Each customer has its own"):
        load_instance("fleet-two-vehicles", visit_cost=3)


@pytest.mark.parametrize(
    ("points", "fault"),
    [
        ([[10, 1], [5, 2]], "must rise, but 5 follows 10"),
        ([[5, 1], [5, 2]], "one grid step apart"),
        ([[0, -1]], r"level_costs\[0\]\[1\]"),
        ([[0, 1, 2]], r"level_costs\[0\]"),
        ([[at, 0] for at in range(1001)], "limit"),
    ],
)
def test_bad_points_are_refused(points, fault):
    with pytest.raises(InputError, match=fault):
        load_instance("fleet-own-costs").customers[0].replace(level_costs=points)


def test_a_dispatch_says_why_it_has_no_level_costs():
    with pytest.raises(InputError, match="no level_costs, since paying them would reveal"):
        on_a_line({"level_costs": [[0, 5]]})


TABLE = """name,x,y,capacity (gal),mean_usage,std,{cost} ($),visit_cost,vehicle_cost,{last}
Depot,0,0,,,,,,30,
Mill,3,4,300,100,40,50,7,,"{cell}"
Farm,6,8,300,100,40,50,,,
"""
FLEET = {"vehicles": 1, "vehicle_capacity": 500, "discount": 0.9}


def read_table(folder, cell, cost="stockout_cost", last="Level costs", **fields):
    (folder / "t.csv").write_text(TABLE.format(cost=cost, last=last, cell=cell))
    return load_instance(folder / "t.csv", **FLEET, **fields)


@pytest.mark.parametrize(
    "cell", ["0:23; 150.5:0", "0 : 23, 150.5 : 0", "0:23 150.5:0;", "[[0, 23], [150.5, 0]]"]
)
def test_a_table_gives_all_three(cell, tmp_path):
    fleet = read_table(tmp_path, cell, visit_cost=2, level_costs="0:9")
    assert fleet.vehicle_cost == 30
    assert [(each.visit_cost, each.level_costs) for each in fleet.customers] == [
        (7, ((0, 23), (150.5, 0))),
        (2, ((0, 9),)),
    ]


@pytest.mark.parametrize(
    "cell", ["23", "0:23; 1,500:0", "0:2,5; 150:0", "00:23:00", "0:-3", "1.500:0"]
)
def test_a_cell_that_could_be_misread_is_refused(cell, tmp_path):
    with pytest.raises(InputError, match=r"line 3.*such as 0:23; 150:0"):
        read_table(tmp_path, cell)
    with pytest.raises(InputError, match=r"level_costs: .*such as 0:23; 150:0"):
        read_table(tmp_path, "0:23; 150:0", level_costs=cell)


@pytest.mark.parametrize(
    ("unit", "fault"),
    [
        ("%", "your own measure"),
        ("$/week", "by the day"),
        ("$, litres", "differ"),
        ("EUR", "differ"),
    ],
)
def test_a_heading_in_another_unit_is_refused(unit, fault, tmp_path):
    with pytest.raises(InputError, match=fault):
        read_table(tmp_path, "0:23; 50:0", last=f'"level costs ({unit})"')


def test_a_fit_writes_the_cell_back_as_it_was(irp):
    read_table(Path(), "0:23; 150:0")
    rows = [
        f"{tank},2024-01-{day:02},{200 + day}"
        for tank in ("Mill", "Farm")
        for day in range(1, 29, 2)
    ]
    Path("log.csv").write_text("\n".join(["tank,date,delivered (gal)", *rows]))
    irp("fit", "log.csv", "--sizes", "t.csv", "--out", "fit.xlsx")
    assert load_instance("fit.xlsx", **FLEET).customers[0].level_costs == ((0, 23), (150, 0))


def test_a_dispatchs_table_gives_the_two_that_it_has(tmp_path):
    with pytest.warns(UserWarning, match=r"a dispatch does not use \['level_costs'\]"):
        dispatch = read_table(tmp_path, "0:23", cost="emergency_cost")
    assert (dispatch.vehicle_cost, dispatch.customers[0].visit_cost) == (30, 7)
