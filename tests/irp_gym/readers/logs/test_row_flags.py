"""Rows that are lost, repeated or of the same moment are flagged."""

from tests.support.logs import (
    day,
    falling_levels,
    fit_rows,
)


def test_deliveries_that_are_lost_or_counted_twice():
    rows = [(day(10 * at), 150 + 40 * (at % 3)) for at in range(9)]
    for extra, details in {
        ("Total", 1710): {},
        ("2025-02-30", 90): {"undated deliveries": "line 11"},
        rows[4]: {"repeated rows": "line 11"},
    }.items():
        assert fit_rows("date,gallons", [*rows, extra]).tanks[0].details == details


def test_readings_that_lack_their_time_of_day():
    rows = [(day(at // 3), level) for at, level in enumerate(falling_levels())]
    assert fit_rows("date,level", rows).tanks[0].details == {"same moment": "40 readings"}
