"""Splitting text into cells."""

from pathlib import Path

from irp_gym import fit_log
from tests.support.tables import (
    refused_within,
)


def test_a_very_long_line_is_not_split_into_cells():
    Path("log.csv").write_text("date,level\n" + "12," * 1_000_000)
    with refused_within(25, "columns"):
        fit_log("log.csv")
