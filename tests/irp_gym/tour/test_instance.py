import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import irp_gym
from irp_gym import InputError, TourGenerator, TourInstance, Wiener, load_instance
from irp_gym.core.routes import route_cost, shorten
from irp_gym.tour.allocation import travel_shares


def broken(**changes):
    data = load_instance("berman-larson").as_dict()
    for name, value in changes.items():
        *path, last = name.split("__")
        target = data
        for key in path:
            target = target[int(key) if key.isdigit() else key]
        target[last] = value
    return data


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers__1__level__probabilities": [0.2] * 4 + [0.1]}, r"customers\[1\].level: prob"),
        ({"customers__0__level__probabilities": [1.5, -0.5, 0, 0]}, r"level.probabilities\[0\]"),
        ({"customers__0__level__values": [0, 400, 600, 900]}, "level.values: 900 is above"),
        ({"customers__0__level__values": [0, 450, 600, 800]}, "level.values: 450 is not a mult"),
        ({"customers__0__level__values": [0]}, "1 values but 4 probabilities"),
        ({"customers__2__visit_cost": -1}, r"customers\[2\].visit_cost"),
        ({"customers__2__visit_cost": None}, r"customers\[2\].visit_cost: is missing"),
        ({"customers__2__stockout_cost": float("nan")}, "stockout_cost"),
        ({"customers__2__refill_point": 1}, "refill_point"),
        ({"customers__2__capacity": 1050}, "capacity: 1050 is not a multiple"),
        ({"customers__2__minimum_delivery": 5000}, "minimum_delivery"),
        ({"customers__2__lateness_curve": [[0.3, 0], [0, 1]]}, "lateness_curve"),
        ({"customers__2__capacty": 1}, "unknown field 'capacty'. Did you mean 'capacity'"),
        ({"customers__2__level": {"mean_usage": 1, "days": 2}}, "level.variance: is missing"),
        ({"customers": []}, "customers: should have at least 1"),
        ({"tour_cost": float("inf")}, "tour_cost"),
        ({"tour_cost": True}, "tour_cost"),
        ({"unit": 0}, "unit"),
        ({"travel_costs": [[0, 1], [1, 0]]}, "travel_costs: must be 4 rows"),
        ({"depot": {"x": 0, "y": 0}}, r"customers\[0\]: needs x and y"),
        ({"format": 2}, "later release"),
        ({"problem": "tuor"}, "Did you mean 'tour'"),
    ],
)
def test_a_bad_file_names_the_field(tmp_path, changes, message):
    file = tmp_path / "bad.json"
    file.write_text(json.dumps(broken(**changes)))
    with pytest.raises(InputError, match=f"bad.json: .*{message}"):
        load_instance(file)


def test_python_instances_are_validated_and_immutable():
    with pytest.raises(ValueError, match="tour_cost"):
        TourInstance(**broken(tour_cost=-1))
    tour = TourInstance(**broken(tour_cost=np.int64(3), customers__0__refill_point=0))
    with pytest.raises(ValueError, match="frozen"):
        tour.customers[0].capacity = 1
    assert isinstance(tour.customers[0].level.values, tuple)
    assert pickle.loads(pickle.dumps(tour)) == tour


@pytest.mark.parametrize("name", irp_gym.builtin_names())
def test_every_builtin_survives_saving(tmp_path, name):
    load_instance(name).save(tmp_path / "copy.json")
    assert load_instance(tmp_path / "copy.json") == load_instance(name)
    with pytest.raises(InputError, match="exists already"):
        load_instance(name).save(tmp_path / "copy.json")


def test_wiener_levels_keep_their_mass_at_the_ends():
    pmf = Wiener(mean_usage=10, variance=400, days=4, last_level=90).on_grid(10, 100)
    level = stats.norm(50, 40)
    assert pmf[0] == pytest.approx(level.cdf(5))
    assert pmf[3] == pytest.approx(level.cdf(35) - level.cdf(25))
    assert pmf[10] == pytest.approx(level.sf(95))
    assert Wiener(mean_usage=10, variance=0, days=3).on_grid(10, 100)[7] == 1


def test_shares_on_a_line_follow_the_papers_recursion():
    places = np.array([0, 10, 30, 60.0])
    shares = travel_shares(np.abs(places[:, None] - places), 3)
    assert shares == pytest.approx([20 / 3, 20 / 3 + 20, 20 / 3 + 20 + 60])


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_shares_add_up_to_the_route(seed, stops):
    points = np.random.default_rng(seed).normal(size=(stops + 1, 2))
    travel = np.linalg.norm(points[:, None] - points, axis=2)
    assert travel_shares(travel, stops).sum() == pytest.approx(
        route_cost(travel, range(1, stops + 1))
    )


@given(st.integers(0, 10**6))
def test_no_reversal_or_move_improves_a_shortened_route(seed):
    travel = np.random.default_rng(seed).uniform(1, 9, (8, 8))
    route = shorten(range(1, 8), travel)
    assert sorted(route) == list(range(1, 8))
    for i in range(7):
        for j in range(i + 2, 8):
            part = route[i:j]
            for changed in (part[::-1], part[1:] + part[:1], part[-1:] + part[:-1]):
                other = route[:i] + changed + route[j:]
                assert route_cost(travel, other) >= route_cost(travel, route) - 1e-6


def test_costs_from_coordinates():
    route = load_instance("propane-route")
    last, farm = np.array([-4, 14]), np.array([-6, 5])
    extra = np.linalg.norm(last - farm) + np.linalg.norm(farm) - np.linalg.norm(last)
    assert route.detour_costs() == pytest.approx([1.5 * extra + 12])
    length = route_cost(route.travel(), range(1, 7))
    assert sum(route.visit_costs()[:6]) == pytest.approx(length + 6 * 12)


def test_a_degree_of_the_equator_is_111_km():
    data = broken(depot={"latitude": 0, "longitude": 0})
    for at, customer in enumerate(data["customers"]):
        customer.update(latitude=0, longitude=at + 1)
    assert TourInstance(**data).travel()[0, 1] == pytest.approx(111.195, abs=1e-3)


def test_the_generators_knobs():
    assert TourGenerator().draw(1) == TourGenerator().draw(1) != TourGenerator().draw(2)
    tour = TourGenerator(stops=200, scarcity=0.4, cost_spread=4, noise=0.1).draw(0)
    stops = irp_gym.make(tour).unwrapped.model.stops
    need = sum(stop.capacity - stop.level.mean for stop in stops)
    assert tour.tanker_capacity / need == pytest.approx(0.6, abs=0.01)
    assert 3.5 < max(tour.visit_costs()) / min(tour.visit_costs()) <= 4.01
    assert stops[0].level.variance ** 0.5 / stops[0].capacity == pytest.approx(0.1, abs=0.01)
