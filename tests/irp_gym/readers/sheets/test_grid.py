"""Rounding a table's amounts to the unit."""

import pytest

from tests.support.tables import (
    load_table,
    table_text,
)


def test_rounding_to_the_grid_is_announced():
    with pytest.warns(UserWarning, match="800 to 900"):
        assert load_table(table_text(), unit=300).customers[1].capacity == 900
