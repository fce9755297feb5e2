"""No row of a log is left out in silence."""

from pathlib import Path

import pytest

from irp_gym import InputError, fit_log
from tests.support.logs import (
    DELIVERIES,
    LEVELS,
    day,
    fit_rows,
    means,
    write_log,
)


def test_rows_are_merged_or_skipped_with_a_reason():
    Path("log.csv").write_text(
        "Customer,Delivery date,Cost,Quantity (l)\n"
        "Mill,2024-01-21,9,60\nMill,2024-01-01,9,999\n mill. ,2024-01-21,9,40\n"
        "Mill,2024-01-25,9,-300\nMill,soon,9,10\n,2024-01-26,9,10\n"
        "Mill,2024-02-10,9,\nMill,2024-02-20,9,50\nMill,2024-03-01,9,50\n"
    )
    fit = fit_log("log.csv")
    assert [(tank.name, tank.mean_usage, tank.intervals) for tank in fit.tanks] == [("Mill", 5, 3)]
    assert fit.merged == 1
    assert [(each.first_line, each.reason.split()[-1]) for each in fit.skipped] == [
        (6, "read"),
        (7, "named"),
        (8, "empty"),
        (5, "negative"),
    ]


def test_a_log_whose_dates_cannot_be_read_shows_one():
    with pytest.raises(InputError, match=r"line 2, the date .* such as 'week 0'"):
        fit_rows("date,level", [(f"week {at}", level) for at, (_, level) in enumerate(LEVELS)])


def test_blank_names_and_totals_lose_no_tank_in_silence():
    owners = [("Mill", 1), ("Mill", 2), ("Forge", "")]
    rows = [(when, *owner, amount) for when, amount in DELIVERIES for owner in owners]
    rows += [(day(80), "TOTAL", "", 5000), ("Total 2025", "Forge", "", 5000)]
    fit = fit_rows("Date,Customer,Tank,Gallons", rows)
    assert means(fit) == {"Forge": 20, "Mill / 1": 20, "Mill / 2": 20}
    assert not any(tank.flags for tank in fit.tanks)
    with pytest.warns(UserWarning, match="no tank is named in 1 row"):
        fit_log(write_log("Date,Customer,Tank,Gallons", [*rows, (day(30), "", "", 90)]))


def test_in_a_diary_an_empty_cell_is_no_delivery():
    rows = [(when, dict(DELIVERIES).get(when, "")) for when in map(day, range(80))]
    with pytest.warns(UserWarning, match="the amount is empty in 72 rows"):
        assert means(fit_log(write_log("Date,Delivered", rows))) == {"log": 20}


@pytest.mark.parametrize("heading", ["Delivered (1000 gal)", "Gallons (thousands)"])
def test_a_multiplier_in_the_heading_is_named(heading):
    with pytest.warns(UserWarning, match="is not understood"):
        fit_log(write_log(f"Date,{heading}", DELIVERIES))
