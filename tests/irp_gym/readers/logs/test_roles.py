"""Finding the header and the columns of dates and times, or being told them."""

import pytest

from irp_gym import InputError, fit_log
from tests.support.logs import (
    DELIVERIES,
    day,
    fit_rows,
    means,
    write_entries,
)


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("Invoice Date,Due Date", "Invoice Date"),
        ("Delivery date,Invoice date", "Delivery date"),
        ("Data,Next visit", "Data"),
        ("Delivered,Due", "Delivered"),
        ("Delivered on,Invoice date", "Delivered on"),
    ],
)
def test_the_dates_are_found_by_heading_and_values(header, chosen):
    rows = [(when, day(100 + at), "Tue", 41_000 + at, a) for at, (when, a) in enumerate(DELIVERIES)]
    fit = fit_rows(f"{header},Day,Ticket,Gallons", rows)
    assert (fit.columns["date"], means(fit)) == (chosen, {"log": 20})


def test_two_columns_of_dates_ask_unless_they_agree():
    rows = [(when, day(at), amount) for at, (when, amount) in enumerate(DELIVERIES)]
    with pytest.raises(InputError, match="--date"):
        fit_rows("Order date,Invoice date,Gallons", rows)
    rows = [(when, when, amount) for when, amount in DELIVERIES]
    assert means(fit_rows("Order date,Invoice date,Gallons", rows)) == {"log": 20}


def test_the_time_of_day_may_stand_in_a_column_of_any_name():
    rows = [(day(at / 4), day(at / 4, "%H:%M"), 900 - 5 * at) for at in range(10)]
    assert means(fit_rows("Datum,Uhrzeit,Füllstand", rows)) == {"log": 20}


def test_a_row_of_familiar_words_is_not_taken_for_the_header():
    rows = [(*row, "Fuel oil", "Delivery", "Tank") for row in DELIVERIES]
    assert means(fit_rows("date,gals,a,b,c", rows)) == {"log": 20}


def test_columns_that_cannot_be_told_ask_for_an_option():
    rows = [(tank, day, 10 * (1 + (tank == "B"))) for tank in "AB" for day in range(4)]
    with pytest.raises(InputError, match="--tank"):
        fit_log(write_entries("Kunde,date,litres", rows))
    assert fit_log("log.csv", tank="none").tanks[0].mean_usage == 30
    with pytest.raises(InputError, match="--date"):
        fit_log(write_entries("Kunde,Datum,Menge", rows))
    fit = fit_log("log.csv", tank="kunde", date="Datum", amount="Menge")
    assert [tank.mean_usage for tank in fit.tanks] == [10, 20]
    with pytest.raises(InputError, match="no single column 'Liter'"):
        fit_log("log.csv", amount="Liter")
