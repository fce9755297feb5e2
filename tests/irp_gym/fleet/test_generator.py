import numpy as np
import pytest

from irp_gym import FleetGenerator, InputError, load_instance, make


def test_sizes_vehicles_tanks_and_holding_costs_cover_their_ranges(tmp_path):
    family = FleetGenerator(
        customers=(5, 9), customers_per_vehicle=4, levels=(3, 6), holding_cost=2
    )
    family.save(tmp_path / "family.json")
    assert load_instance(tmp_path / "family.json") == family
    fleets = [family.draw(seed) for seed in range(40)]
    sizes = {(len(fleet.customers), fleet.vehicles) for fleet in fleets}
    assert sizes == {(5, 2), (6, 2), (7, 2), (8, 2), (9, 3)}
    tanks = [customer for fleet in fleets for customer in fleet.customers]
    assert {tank.capacity for tank in tanks} == {3, 4, 5, 6}
    assert all(3 <= tank.capacity / tank.usage.mean <= 8 for tank in tanks)
    holding = [tank.holding_cost for tank in tanks]
    assert 1 <= min(holding) < 1.1 and 2.9 < max(holding) <= 3


def test_clustered_customers_have_nearer_neighbours():
    def to_nearest(clusters):
        travel = FleetGenerator(customers=60, clusters=clusters).draw(0).travel()[1:, 1:]
        return np.sort(travel, axis=1)[:, 1].mean()

    assert to_nearest(3) < to_nearest(0) / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers": (9, 3)}, "least value first"),
        ({"levels": (9, 3)}, "least value first"),
        ({"customers": (1, 2001)}, "limit"),
        ({"customers": (1, 2000), "levels": 100_000}, "customers × levels"),
        ({"levels": [0, 3]}, r"levels\[0\]: should be greater"),
        ({"customers": "3-9"}, "a range such as"),
        ({"clusters": -1}, "clusters"),
        ({"district_sizes": (4, 2)}, "least value first"),
        ({"district_sizes": 3, "clusters": 2}, "leave out clusters"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        FleetGenerator().replace(**changes)


@pytest.mark.parametrize("features", ["basic", "customers"])
@pytest.mark.parametrize("actions", ["discrete", "continuous", "visits"])
@pytest.mark.slow
def test_a_smaller_draw_plays_as_it_does_alone_whatever_the_empty_slots_get(actions, features):
    options = {"actions": actions, "features": features, "info": "flat"}
    env = make(FleetGenerator(customers=(2, 14), levels=4, utilisation=0.05), **options)
    env.action_space.seed(0)
    for seed in range(4):
        env.reset(seed=seed)
        alone, count = make(env.unwrapped.instance, **options), len(env.unwrapped.state)
        env.reset(seed=0, options={"keep_instance": True}), alone.reset(seed=0)
        for _ in range(5):
            action = env.action_space.sample()
            (seen, paid, *_, info), theirs = env.step(action), alone.step(action[:count])
            assert np.array_equal(seen[:count], theirs[0]) and paid == theirs[1]
            assert (seen[count:] == (features == "basic")).all()
            assert info["delivered"].tolist() == [*theirs[4]["delivered"], *[0] * (14 - count)]
