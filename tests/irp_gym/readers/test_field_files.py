"""An instance file past a limit is refused before the memory is taken."""

import pytest

from irp_gym.fleet.deterministic import parse_field_file
from tests.support.tables import (
    refused_within,
)


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("2 3 9\n" + "10 0\n" * 100_000, "customers"),
        ("2 3 9\n" + "10 " * 400_000, "line 2: characters"),
        ("2 101 9\n\n0 0 0 9 9 0\r\n1 0 0 0 9 0 1 0", "periods"),
        ("2 3 9\n0 0 0 9 9 0\n1 0 0 0 100001 0 1 0", "maximum"),
    ],
    ids=["lines", "long line", "periods", "level"],
)
def test_a_file_of_the_field_is_measured_before_it_is_split(text, what):
    with refused_within(3, what):
        parse_field_file(text, "file.dat")
