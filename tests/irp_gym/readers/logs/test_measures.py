"""Which column holds what was measured, and whether that is deliveries or readings."""

import openpyxl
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


@pytest.mark.parametrize("volume", ["Gals", "Litres bought", "QtyDlvd", "Liefermenge", "Net vol."])
@pytest.mark.parametrize(
    ("heading", "style"),
    [
        *(("Amount", style) for style in ("${:,.2f}", "{:.2f} €", "R$ {:.2f}", "{:.2f}")),
        *((heading, "{:.2f}") for heading in ("Amount (£)", "Amount EUR", "Amount due", "Total")),
        *(("Delivery cost", "{:.2f}"), ("$/gal", "3.1"), ("Quantity", "₹{:.0f}")),
    ],
)
def test_money_is_not_taken_for_product(volume, heading, style):
    rows = [(when, style.format(3.1 * amount), amount) for when, amount in DELIVERIES]
    fit = fit_rows(f"Date,{heading},{volume}", rows)
    assert (fit.columns["amount"], means(fit)) == (volume, {"log": 20})


def test_a_currency_sign_far_down_the_column_counts():
    rows = [(day(7 * at), 140, "420" if at < 500 else "$420") for at in range(501)]
    assert fit_rows("date,litres,quantity", rows).columns["amount"] == "litres"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Amount", lambda amount: [f"${amount}"]),
        ("Date,Amount (USD)", lambda amount: [amount]),
        ("Date,Amount,Currency", lambda amount: [amount, "SEK"]),
        ("Date,Value", lambda amount: [amount]),
        ("Date,Amount,Units", lambda amount: [3.1 * amount, amount]),
        ("Date,Amount,Fuel", lambda amount: [3.1 * amount, amount]),
        ("Date,Amount,Ilość", lambda amount: [3.1 * amount, amount]),
        ("Date,Gallons,Litres", lambda amount: [amount, 3.785 * amount]),
        ("Date,Amount,Service level", lambda amount: [amount, 1 + amount % 3]),
        ("Date,Delivered,Level", lambda amount: [amount, 1000 - amount]),
    ],
)
def test_a_doubtful_quantity_asks(header, row):
    with pytest.raises(InputError, match="--amount"):
        fit_rows(header, [(when, *row(amount)) for when, amount in DELIVERIES])


def test_money_that_the_user_names_is_fitted_with_a_warning():
    path = write_log("Date,Paid", [(when, f"${amount}") for when, amount in DELIVERIES])
    with pytest.warns(UserWarning, match="looks like money"):
        assert means(fit_log(path, amount="paid")) == {"log": 20}


@pytest.mark.parametrize(
    "other", ["Gallons ordered", "Tank size (gal)", "Gallons YTD", "Ticket no", "Level before"]
)
def test_a_plain_heading_wins_over_a_qualified_one(other):
    rows = [(when, 500 + at, amount) for at, (when, amount) in enumerate(DELIVERIES)]
    assert means(fit_rows(f"Date,{other},Gallons", rows)) == {"log": 20}


@pytest.mark.parametrize(
    "heading", ["litres", "Volume", "Qty", "Amount", "state", "Stock", "Poziom"]
)
def test_values_that_fall_day_by_day_are_readings(heading):
    fit = fit_rows(f"date,{heading}", LEVELS)
    assert fit.kind == "readings"
    assert fit.tanks[0].mean_usage == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize(
    ("heading", "rows"),
    [
        ("litres", [(day(7 * at), level) for at, (_, level) in enumerate(LEVELS)]),
        ("litres", [(day(9 * at), 100 + 180 * at) for at in range(7)]),
        ("litres delivered", LEVELS),
    ],
    ids=["falling week by week", "a running total", "against the heading"],
)
def test_values_that_could_be_either_ask(heading, rows):
    with pytest.raises(InputError, match=r"--amount .* --level"):
        fit_rows(f"date,{heading}", rows)
    assert fit_rows(f"date,{heading}", rows, amount=heading).kind == "deliveries"
    assert fit_rows(f"date,{heading}", rows, level=heading).kind == "readings"


@pytest.mark.parametrize("header", ["level,level (%)", "gallons,Level %", "Litres,Level (cm)"])
def test_a_volume_is_preferred_to_its_copy_in_percent(header):
    rows = [(day(7 * at), level, level / 10) for at, (_, level) in enumerate(LEVELS)]
    assert fit_rows(f"date,{header}", rows).columns["level"] == header.split(",")[0]


def test_deliveries_and_readings_in_one_column_are_refused():
    rows = [(*row, "Delivery") for row in DELIVERIES] + [(*row, "Gauge reading") for row in LEVELS]
    with pytest.raises(InputError, match="some rows as deliveries and some as readings"):
        fit_rows("date,litres,event", rows)


def test_a_measure_may_follow_each_number_but_may_not_change():
    rows = [[when, f"{amount} gal"] for when, amount in DELIVERIES]
    assert means(fit_rows("date,quantity", rows)) == {"log": 20}
    rows[3][1] = "680 L"
    with pytest.raises(InputError, match=r"line 5.*'680 L' is not in gallons"):
        fit_rows("date,quantity", rows)
    with pytest.raises(InputError, match="both gallons and litres"):
        fit_rows("date,quantity,unit", [(when, *cell.split()) for when, cell in rows])


def test_a_tank_that_is_refilled_between_many_of_its_readings_asks():
    levels = [950, 610, 290, 940, 630, 930, 600, 280, 960, 620, 300, 945, 615, 955, 640, 310]
    with pytest.raises(InputError, match="--level"):
        fit_rows("date,litres", [(day(7 * at), level) for at, level in enumerate(levels)])


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("Amount,Price/gal", [3.1]),
        ("Amount,Rate", [3.1]),
        ("Amount,VAT,Total", [20, 420]),
        ("Amount,Invoice no", ["A7"]),
        *(
            (heading, [])
            for heading in ("Net amount", "Line Amount", "Amount (KES)", "Amount owing")
        ),
        *(("Ordered Qty,Shipped", [150]), ("Est Gallons,Actual", [150])),
    ],
)
def test_what_may_be_money_or_a_plan_asks_and_the_option_settles_it(header, others):
    rows = [(when, amount, *others) for when, amount in DELIVERIES]
    with pytest.raises(InputError, match="--amount"):
        fit_rows(f"Date,{header}", rows)
    assert means(fit_rows(f"Date,{header}", rows, amount=header.split(",")[0])) == {"log": 20}


@pytest.mark.parametrize("header", ["Amount,Cost", "Amount (GAL),Price", "Qty,Delivered value"])
def test_money_with_a_column_of_its_own_raises_no_question(header):
    rows = [(when, amount, 3.1 * amount) for when, amount in DELIVERIES]
    assert means(fit_rows(f"Date,{header}", rows)) == {"log": 20}


def test_deliveries_that_taper_off_are_known_by_their_dates_heading():
    rows = [(day(7 * at), level) for at, (_, level) in enumerate(LEVELS[:8])]
    assert fit_rows("Delivery date,Gallons", rows).kind == "deliveries"
    with pytest.raises(InputError, match="--level"):
        fit_rows("Date,Gallons", rows)


def test_the_room_in_a_tank_and_a_column_for_each_tank_ask():
    with pytest.raises(InputError, match="--level"):
        fit_rows("Date,Litres to fill", [(when, 1000 - level) for when, level in LEVELS])
    with pytest.raises(InputError, match="South"):
        fit_rows("Date,North level,South", [(*row, 800 - at) for at, row in enumerate(LEVELS)])


def test_a_total_with_no_stored_value_is_no_obstacle():
    book = openpyxl.Workbook()
    for row in [("Date", "Gallons"), *DELIVERIES, ("Total", "=SUM(B2:B9)")]:
        book.active.append(row)
    book.save("log.xlsx")
    assert means(fit_log("log.xlsx")) == {"log": 20}
    book.active["B4"] = "=B3+1"
    book.save("log.xlsx")
    with pytest.raises(InputError, match="B4"):
        fit_log("log.xlsx")
