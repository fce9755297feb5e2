"""Vehicle counts, the processor's name, and the warnings and errors of `irp plan`."""

from pathlib import Path

import pytest

import baselines
from baselines.planning.deterministic import Programs
from benchmarks.check_plan import check
from irp_gym.fleet.deterministic import parse_field_file

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("compiled")]

# Two empty tanks, 5 and 10 from the depot. One vehicle cannot bring both what they use.
NO_COUNT = "3 1 6\n1 0 0 50 0 0\n2 3 4 0 9 0 4 0\n3 6 8 0 9 0 4 0\n"

# Two tanks side by side, 10 from the depot, that need 6 each by the second period.
TWO_TRIPS = "3 2 6\n1 0 0 50 0 0\n2 6 8 6 12 0 6 1\n3 6 8 6 12 0 6 1\n"


@pytest.fixture
def plan(irp):
    def run(text, *options):
        Path("x.dat").write_text(text)
        return irp("plan", "x.dat", "--seconds", 0.2, "--out", "x.txt", "--overwrite", *options)

    return run


def test_the_vehicles_are_chosen_and_always_stated(plan):
    printed = plan(TWO_TRIPS).out
    assert "1 vehicle of capacity 6" in printed
    assert "--vehicles" in printed
    assert check(TWO_TRIPS, Path("x.txt").read_text()) == 46  # One tank holds 6 for a period.
    printed = plan(TWO_TRIPS, "--vehicles", 3).out
    assert "3 vehicles of capacity 6" in printed
    assert "uses 2 vehicles" in printed
    assert check(TWO_TRIPS, Path("x.txt").read_text(), vehicles=3) == 40


@pytest.mark.parametrize(
    ("header", "given", "expected"),
    [
        ("3 2 6", None, (1, "default")),
        ("3 2 6 2", None, (2, "instance")),
        ("3 2 6 2", 1, (1, "option")),
    ],
)
def test_the_result_says_where_the_count_came_from(tmp_path, header, given, expected):
    (file := tmp_path / "x.dat").write_text(TWO_TRIPS.replace("3 2 6", header, 1))
    result = baselines.fleet.plan(file, 0.1, vehicles=given).as_dict()
    assert (result["vehicles"], result["vehicles_from"]) == expected


def test_a_file_that_needs_more_than_the_assumed_vehicle_names_the_option(irp, plan):
    plan(NO_COUNT, "--vehicles", 2)
    assert check(NO_COUNT, Path("x.txt").read_text(), vehicles=2) == 30
    assert "--vehicles" in irp.error("plan", "x.dat")
    assert "with 1 vehicle" in irp.error("plan", "x.dat", "--vehicles", 1)
    assert "over the limit" in irp.error("plan", "x.dat", "--vehicles", 10**7)
    Path("x.dat").write_text(NO_COUNT.replace("0 0 50", "0 0 5"))
    assert "--vehicles" not in irp.error("plan", "x.dat")  # No fleet makes up for an empty depot.


def test_the_processor_can_be_given(irp, plan):
    assert "--processor" in plan(TWO_TRIPS).err
    plan(TWO_TRIPS, "--processor", "AMD EPYC 7763")
    assert Path("x.txt").read_text().splitlines()[-2] == "AMD EPYC 7763"
    assert "one line" in irp.error("plan", "x.dat", "--processor", "two\nlines")


def test_a_solution_that_could_not_be_saved_is_refused_before_the_search(irp):
    assert "cannot be written" in irp.error("plan", "none.dat", "--out", Path(__file__, "x.txt"))


def test_a_tank_that_opens_above_its_maximum_is_planned_with_a_warning(plan):
    """It closes at 16, 12, 8, 4 and 0, and so needs one visit of 4 in the last period."""
    text = "2 6 9 1\n0 0 0 50 0 0\n1 3 4 20 8 0 4 1\n"
    assert "Warning: the opening level is above the maximum" in plan(text).err
    assert check(text, Path("x.txt").read_text()) == 10 + 40
    one_visit = Programs(parse_field_file(text, "x")).best_quantities([[]] * 5 + [[[1]]])
    assert one_visit.cost == 10 + 40
