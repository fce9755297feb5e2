"""A column that sorts the rows into kinds is used or named."""

import pytest

from irp_gym import InputError, fit_log
from tests.support.logs import DELIVERIES, day, means, write_log

CANCELLED = [(day(18), 310), (day(41), 120)]


@pytest.mark.parametrize(
    ("heading", "done", "undone"),
    [
        ("Status", "Delivered", "Cancelled"),
        ("Storniert", "", "x"),
        ("Flag", 0, 1),
        ("Invoice type", "sale", "credit"),
        ("Cancelled on", "", day(50)),
    ],
)
def test_it_is_named_until_its_rows_are_chosen(heading, done, undone, recwarn):
    rows = [(*row, done) for row in DELIVERIES] + [(*row, undone) for row in CANCELLED]
    path = write_log(f"Date,Gallons,{heading}", rows)
    fit = fit_log(path, only={heading.lower(): str(done).upper()})
    assert (means(fit), fit.skipped[0][1:], fit.unused) == ({"log": 20}, (2, 10), ())
    assert not recwarn
    with pytest.warns(UserWarning, match=f"'{heading}' is not used.*--only"):
        assert fit_log(path).unused == (heading,)


@pytest.mark.filterwarnings("error")
def test_tickets_weekdays_and_constants_are_only_listed():
    rows = [
        (*row, 700 + at, "Mon" if at % 2 else "Fri", "oil") for at, row in enumerate(DELIVERIES)
    ]
    fit = fit_log(write_log("Date,Gallons,Ticket,Weekday,Fuel", rows))
    assert fit.as_dict()["unused"] == ["Ticket", "Weekday", "Fuel"]


def test_a_kind_that_no_row_has_is_refused():
    path = write_log("Date,Gallons,Status", [(*row, "Done") for row in DELIVERIES])
    with pytest.raises(InputError, match="Did you mean 'done'"):
        fit_log(path, only={"Status": ["Dnoe"]})
    with pytest.raises(InputError, match="no single column 'State'"):
        fit_log(path, only={"State": "Done"})
