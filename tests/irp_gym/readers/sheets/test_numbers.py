"""A column's decimal mark."""

import pytest

from irp_gym import InputError
from tests.support.tables import (
    load_table,
)


def test_an_ambiguous_number_asks_and_the_option_settles_it():
    content = "name;capacity;mean_usage;variance;days;visit_cost\nA;1000;5;1,234;9;7\n"
    with pytest.raises(InputError, match="--decimal"):
        load_table(content, refill_point=0.3)
    for mark, variance in {",": 1.234, ".": 1234}.items():
        assert (
            load_table(content, refill_point=0.3, decimal=mark).customers[0].level.variance
            == variance
        )
