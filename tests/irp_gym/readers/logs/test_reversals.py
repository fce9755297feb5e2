"""Negative amounts take deliveries back."""

import pytest

from irp_gym import InputError
from tests.support.logs import DELIVERIES, day, fit_rows


def figures(tank):
    return tank.mean_usage, tank.variance, tank.intervals


@pytest.mark.parametrize(
    "extra",
    [
        [(day(29), -180), (day(29), 180)],
        [(day(33), 777), (day(33), -777)],
        [(day(33), 777), (day(60), "(777)")],
        [(day(33), 777), (day(34), 777), (day(35), -777), (day(36), -777)],
    ],
    ids=["entered again", "on the day", "weeks later", "twice"],
)
def test_a_cancelled_ticket_leaves_no_trace(extra):
    (clean,), (mended,) = (fit_rows("Date,Gallons", DELIVERIES + e).tanks for e in ([], extra))
    assert (figures(mended), mended.flags) == (figures(clean), clean.flags)


def test_a_ticket_is_cancelled_only_in_its_own_tank():
    rows = [(*row, name) for row in DELIVERIES for name in "AB"]
    rows += [(day(33), 777, "A"), (day(34), 777, "B"), (day(35), -777, "A")]
    first, second = fit_rows("Date,Gallons,Tank", rows).tanks
    assert (first.mean_usage, second.mean_usage) == pytest.approx((20, 20 + 777 / 74))


@pytest.mark.parametrize(("credit", "taken_off"), [(-37, 37), (-999, 0)])
def test_a_credit_that_matches_no_ticket_is_flagged(credit, taken_off):
    (tank,) = fit_rows("Date,Gallons", [*DELIVERIES, (day(31), credit)]).tanks
    assert tank.details["unmatched reversal"] == "line 10"
    assert tank.mean_usage == pytest.approx(20 - taken_off / 74)


def test_a_ledger_of_mostly_negative_rows_is_refused():
    rows = DELIVERIES + [(day(at), -9) for at in range(74)]
    with pytest.raises(InputError, match="negative"):
        fit_rows("Date,Gallons", rows, amount="Gallons")
