"""Roads with names along both edges are matched to the places by name."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from irp_gym import InputError, load_instance
from tests.support.tables import FLEET, load_fleet

ROADS = [[0, 4.5, 9], [5, 0, 6.5], [8, 7, 0]]
ROWS = "Mill,3,2,3000,400,90000", "Inn,6,5,3000,400,90000"


def shuffled(names=("Depot", "Mill", "Inn")):
    """The roads in another order along each edge, with a place that is no customer."""
    frame = pd.DataFrame(np.pad(ROADS, (0, 1), constant_values=99), *[[*names, "Quarry"]] * 2)
    return frame.iloc[[2, 3, 0, 1], [1, 0, 3, 2]]


def saved(frame, path="roads.csv", **options):
    (frame.to_excel if path.endswith("xlsx") else frame.to_csv)(path, **options)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("field", ["distances", "travel_costs"])
@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.reset_index(),
        lambda frame: frame.rename(columns=str.upper).replace(0, np.nan),
        saved,
        lambda frame: Path(saved(frame, sep=";", decimal=",", index_label="from / to")),
        lambda frame: saved(frame, "roads.xlsx"),
    ],
)
def test_each_form_gives_the_same_roads(field, form):
    assert load_fleet(*ROWS, **{field: form(shuffled())}).travel().tolist() == ROADS


def test_places_may_be_numbers_and_the_depot_may_have_no_row():
    Path("t.csv").write_text("name,capacity,usage,std\n17,3000,400,300\n4,3000,400,300")
    path = saved(pd.DataFrame(ROADS, [900, 17, 4], [900, 17, 4]).iloc[::-1])
    assert load_instance("t.csv", distances=path, **FLEET).travel().tolist() == ROADS


def test_any_source_takes_them():
    fleet = load_fleet(*ROWS)
    fleet.save("fleet.json")
    for source in (fleet, fleet.as_dict(), "fleet.json"):
        assert load_instance(source, distances=saved(shuffled())).travel().tolist() == ROADS
    assert load_instance(fleet.as_dict() | {"distances": shuffled()}).travel().tolist() == ROADS


def test_the_unit_in_the_corner_is_that_of_the_roads():
    header = "name,x,y,capacity,usage,variance,cost_per_distance (per km)"
    frame, rows = shuffled().rename_axis("Distance (miles)"), [f"{row},1" for row in ROWS]
    for source in (frame, saved(frame)):
        fleet = load_fleet(*rows, header=header, distances=source)
        assert fleet.travel() == pytest.approx(1.609344 * np.array(ROADS))
    with pytest.warns(UserWarning, match="distances.* taken in kilometres"):
        load_fleet(*rows, header=header, distances=shuffled())


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (shuffled().rename_axis("To/From"), "in its corner"),
        (shuffled().rename_axis("Drive time (min)"), "in its corner"),
        (shuffled().replace(7, 0), "from 'Inn' to 'Mill' is 0"),
    ],
)
def test_what_may_mean_other_roads_is_named(frame, message):
    with pytest.warns(UserWarning, match=message):
        load_fleet(*ROWS, distances=saved(frame))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (shuffled(("Depot", "Mills", "Inn")), "no row for 'Mill'.*Did you mean 'Mills'"),
        (shuffled().rename(columns={"Quarry": "inn"}), "two columns for 'Inn'"),
        (shuffled().replace(6.5, np.nan), "from 'Mill' to 'Inn'"),
        (pd.DataFrame(ROADS), "names along its top"),
    ],
)
def test_a_fault_is_named(frame, message):
    for source in (frame, saved(frame)):
        with pytest.raises(InputError, match=message):
            load_fleet(*ROWS, distances=source)


def test_places_that_share_a_name_cannot_be_matched():
    with pytest.raises(InputError, match="a name of its own"):
        load_fleet(ROWS[0], ROWS[0], distances=shuffled())
