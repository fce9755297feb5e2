import jsonschema
import numpy as np
import pytest

from irp_gym import BulkGenerator, FleetGenerator, InputError, load_instance, make
from irp_gym.instances.workload import Workload
from irp_gym.readers.loading import json_schema

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("customers", [30, 100, 300])
def test_the_built_in_fleets_are_its_draws(customers):
    fleet = load_instance(f"bulk-{customers}")
    assert fleet.replace(description="") == BulkGenerator(customers=customers).draw(0)


def test_its_figures_lie_among_the_real_fleets():
    fleet = BulkGenerator(customers=600).draw(1)
    tanks = np.array([each.capacity for each in fleet.customers])
    short, median, long = np.percentile(tanks / Workload(fleet).usage, [10, 50, 90])
    assert 7 < short < 15 < median < 28 < long < 170
    assert 2_600 < np.median(tanks) < 7_000 and tanks.max() > 100 * tanks.min()
    barred = np.array([each.vehicle_types is not None for each in fleet.customers])
    assert barred.mean() == 0.45 and np.median(tanks[barred]) < 0.6 * np.median(tanks[~barred])
    weeks = np.array([each.usage.weekdays for each in fleet.customers])
    assert 0.1 < np.mean(weeks[:, 6] < 0.3 * weeks[:, 0]) < 0.3


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("settings", [{}, {"unit": 300, "barred_share": 1, "utilisation": 0.3}])
def test_every_draw_can_be_served(settings, seed):
    family = BulkGenerator(customers=(1, 120), **settings)
    fleet = load_instance(family.draw(seed))
    work, counts = Workload(fleet), [each.count for each in fleet.vehicle_types]
    assert work.lone_visits.max() <= fleet.shift_length
    assert (work.usage < 0.6 * work.drops).all()
    assert work.of_each_vehicle(counts).max() <= family.utilisation * fleet.shift_length
    assert len(fleet.customers) <= family.most_customers
    assert max(each.capacity for each in fleet.vehicle_types) <= family.largest_offer * fleet.unit


def test_so_can_the_rare_tanks_that_are_very_far_or_very_busy(monkeypatch):
    monkeypatch.setattr("irp_gym.fleet.bulk_generator._TOWN_SPREAD", 300)
    monkeypatch.setattr("irp_gym.fleet.bulk_generator._TANK_SIZES", (60_000, 0, 350, 60_000))
    work = Workload(fleet := BulkGenerator(barred_share=1).draw(0))
    assert 0.7 * fleet.shift_length < work.lone_visits.max() <= 0.8 * fleet.shift_length
    assert (work.usage / work.drops).max() == pytest.approx(0.5, abs=0.01)


def test_the_workload_of_full_loads_is_their_round_trips():
    tank = {"x": 30, "y": 0, "capacity": 9, "usage": {"values": [4], "probabilities": [1]}}
    types = [{"name": "a", "count": 1, "capacity": 5}, {"name": "b", "count": 2, "capacity": 5}]
    fields = {"vehicles": None, "vehicle_capacity": None, "vehicle_types": types, "reload_time": 6}
    shared = FleetGenerator().draw(0).replace(customers=[tank] * 3, **fields)
    assert Workload(shared).of_each_vehicle([1, 2]) == pytest.approx([66, 66])
    barred = shared.replace(customers=[tank, *[tank | {"vehicle_types": ["a"]}] * 2])
    assert Workload(barred).of_each_vehicle([1, 2]) == pytest.approx([132, 33])


def test_it_is_saved_and_loaded_as_itself(tmp_path):
    family = BulkGenerator(customers=(10, 20), spread=0.2)
    family.save(tmp_path / "family.json")
    assert load_instance(tmp_path / "family.json") == family
    for problem in (None, "fleet-generator"):
        validator = jsonschema.Draft202012Validator(json_schema(problem))
        assert validator.is_valid(family.as_dict())
        assert not validator.is_valid(FleetGenerator().as_dict() | {"spread": 0.2})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"family": "bluk"}, "Did you mean 'bulk'"),
        ({"customers": [9, 3]}, "least value first"),
        ({"unit": 400}, "unit: may be at most 350"),
        ({"customers": 2000, "unit": 1}, "grid steps"),
        ({"utilisation": 0}, "utilisation"),
    ],
)
def test_bad_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_instance(BulkGenerator().as_dict() | changes)


def test_an_environment_has_one_space_for_all_its_draws():
    env = make(BulkGenerator(customers=(2, 6), unit=250))
    sizes = set()
    for seed in range(4):
        observation, _ = env.reset(seed=seed)
        assert observation in env.observation_space
        sizes.add(len(env.unwrapped.instance.customers))
    assert len(sizes) > 1 and env.action_space.nvec.tolist() == [101] * 6
