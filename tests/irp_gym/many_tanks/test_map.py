"""Where places lie, and what the map shows."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist, squareform

from irp_gym import FleetGenerator, load_instance, make
from irp_gym.many_tanks.map import spread_out
from irp_gym.many_tanks.places import embed


def drawn(env):
    canvas = FigureCanvasAgg(Figure(figsize=(8, 4)))
    env.unwrapped._scene().draw(canvas.figure)
    canvas.draw()
    return canvas.figure.axes[0]


def test_straight_roads_give_back_their_places():
    fleet = FleetGenerator(customers=30).draw(0)
    env = make(fleet.replace(depot=None, travel_costs=fleet.travel().tolist()))
    apart, travel = pdist(env.unwrapped.model.positions), squareform(fleet.travel())
    assert apart / apart.max() == pytest.approx(travel / travel.max(), abs=1e-6)


def test_valleys_that_meet_only_at_the_depot_are_drawn_apart():
    valley, depth = np.repeat(np.arange(7), 3), np.tile([10.0, 11, 12], 7)
    travel = np.where(
        valley[:, None] == valley, abs(depth[:, None] - depth), depth[:, None] + depth
    )
    apart = squareform(pdist(embed(np.block([[0, depth], [depth[:, None], travel]]))[1:]))
    assert (valley[np.argsort(apart, axis=1)[:, :3]] == valley[:, None]).all()


@pytest.mark.parametrize("travel", [np.zeros((2, 2)), np.zeros((40, 40)), 1 - np.eye(40)])
def test_roads_that_no_plane_fits_still_give_places(travel):
    assert np.isfinite(embed(travel)).all()


def test_the_globe_keeps_its_shape_across_the_date_line():
    fleet = FleetGenerator(customers=2).draw(0)
    spots = [{"latitude": 60, "longitude": -179.9}, {"latitude": 60.1, "longitude": 179.9}]
    tanks = [c.replace(x=None, y=None, **at) for c, at in zip(fleet.customers, spots, strict=True)]
    env = make(fleet.replace(depot={"latitude": 60, "longitude": 179.9}, customers=tanks))
    assert env.unwrapped.model.positions == pytest.approx(np.array([[0, 0], [1, 0], [0, 1]]))


def test_gauges_on_one_spot_are_moved_apart():
    points, box = np.array([*[[99.0, 99]] * 12, [100, 101], [200, 200]]), np.array([6.0, 10])
    moved = spread_out(points, box)
    assert all((abs(a - b) > box - 0.5).any() for a, b in combinations(moved, 2))
    assert moved[-1] == pytest.approx([200, 200], abs=0.2)


@pytest.mark.parametrize(
    "name", ["fleet-two-vehicles", "fleet-25", FleetGenerator(customers=8, clusters=1).draw(1)]
)
def test_every_customer_has_a_label_and_none_overlap(name):
    env = make(name)
    boxes = [text.get_window_extent() for text in drawn(env).texts]
    assert len(boxes) == len(env.unwrapped.state)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_the_map_shows_yesterdays_routes_and_stockouts():
    env = make("fleet-25")
    env.reset(seed=0)
    for _ in range(4):
        morning = env.unwrapped.state
        info = env.step(np.arange(25) % 2 * 40)[4]
    short = info["usage"] > morning + info["delivered"]
    axes = drawn(env)
    assert short.any() and not short.all()
    every, _, red, _ = (
        [path.vertices.tolist() for path in c.get_paths()] for c in axes.collections
    )
    assert [outline in red for outline in every] == short.tolist()
    lines = [len(line.get_xdata()) for line in axes.lines if line.get_linestyle() == "-"]
    assert lines == [len(route) + 2 for route in info["routes"]]


def test_a_name_is_drawn_as_text():
    fleet = load_instance("campbell-single")
    env = make(fleet.replace(customers=[fleet.customers[0].replace(name="$\\oops$\x1b")]))
    assert drawn(env).texts[0].get_text().startswith("\\$\\oops\\$\ufffd")
