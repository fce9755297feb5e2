"""From a customer table to an instance: finding the depot."""

import pytest

from irp_gym import InputError
from tests.support.tables import (
    load_fleet,
)


@pytest.mark.parametrize("name", ["Main depot", "Dépôt Nord", "Warehouse", ""])
@pytest.mark.parametrize("fields", [{}, {"capacity": 900}])
def test_an_unmarked_depot_is_told_how_to_be_marked(name, fields):
    with pytest.raises(InputError, match=r"line 2: .*name its row Depot.*kind"):
        load_fleet("Kiln,1,1,3000,400,90000", depot=name, **fields)


def test_a_depot_of_any_name_may_be_marked():
    header = "name,kind,x,y,capacity,mean_usage,variance"
    assert (
        load_fleet("Kiln,,1,1,3000,400,90000", header=header, depot="Yard,depot").depot.name
        == "Yard"
    )
