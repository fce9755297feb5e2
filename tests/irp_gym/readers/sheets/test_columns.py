"""A customer table's percentages and measures."""

import numpy as np
import pytest

from irp_gym import InputError
from tests.support.tables import (
    HEADER,
    ROWS,
    load_fleet,
    load_table,
    table_text,
    usage_moments,
)


def test_a_level_in_percent_is_a_share_of_its_tank():
    tour = load_table(table_text([[*HEADER, "last_level"], [*ROWS[0], "80%"], [*ROWS[1], 700]]))
    assert [c.level.last_level for c in tour.customers] == [800, 700]


def test_percentages_are_shares_of_the_tank():
    header = "name,x,y,capacity,usage,std (%),initial level pct"
    (kiln,) = load_fleet("Kiln,1,1,3000,20%,10,40", header=header).customers
    assert (kiln.initial_level, *usage_moments(kiln)) == pytest.approx((1200, 600, 90_000), rel=0.1)
    with pytest.raises(InputError, match=r"'variance': '4%' is a percentage"):
        load_fleet("Kiln,1,1,3000,400,4%")


def test_usage_under_one_percent_is_still_a_percentage():
    (kiln,) = load_fleet(
        "Kiln,1,1,3000,0.8,0.9", header="name,x,y,capacity,usage (%),std (%)", unit=5
    ).customers
    assert np.dot(kiln.usage.values, kiln.usage.probabilities) == pytest.approx(24)


def test_headings_in_two_measures_are_refused():
    with pytest.raises(InputError, match="differ in measure"):
        load_fleet("Kiln,1,1,3000,400,100", header="name,x,y,capacity (L),usage (gal/day),std")
