"""A workbook is read as its user sees it, or refused by cell."""

import zipfile
from datetime import datetime

import openpyxl
import pytest

from irp_gym import InputError, TooLargeError, fit_log, load_instance

FLEET = {"vehicles": 1, "vehicle_capacity": 40, "discount": 0.9, "stockout_cost": 30, "unit": 1}
CUSTOMERS = [
    ["name", "x", "y", "capacity", "usage", "std", "holding_cost", "initial_level", "notes"],
    ["Depot", 0, 0],
    ["Kiln", 3, 1, 20, 4, 2, 0.25, 5],
    ["Shop", 1, 4, 40, 4, 2, 0.25, 10],
]
DELIVERIES = [
    ["tank", "date", "litres", "amount"],
    *(["Kiln", datetime(2025, 3, 1 + 5 * at), 60, 200] for at in range(6)),
]


def save(rows, cells=(), formats=(), merged=(), xml=()):
    """Write a workbook. `xml` replaces text in its parts, to mimic what other programs store."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for name, value in dict(cells).items():
        book.active[name] = value
    for name, number_format in dict(formats).items():
        book.active[name].number_format = number_format
    for span in merged:
        book.active.merge_cells(span)
    book.save("draft.xlsx")
    with zipfile.ZipFile("draft.xlsx") as draft, zipfile.ZipFile("t.xlsx", "w") as final:
        for name in draft.namelist():
            text = draft.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            for old, new in dict(xml).items():
                text = text.replace(old, new)
            final.writestr(name, text)
    return "t.xlsx"


def load(**changes):
    return load_instance(save(CUSTOMERS, **changes), **FLEET)


@pytest.mark.parametrize("stored", ["<v />", "", "<v>0</v>"], ids=["empty", "none", "placeholder"])
@pytest.mark.parametrize("cell", ["G4", "A3", "G1"])
def test_a_formula_with_no_stored_value_is_refused(cell, stored):
    with pytest.raises(InputError, match=f"cell {cell}: is a formula with no stored value"):
        load(cells={cell: "=1/4"}, xml={"<v />": stored})


def test_a_calculated_formula_is_read_and_an_unused_one_is_no_matter():
    assert load(cells={"G4": "=1/4"}, xml={"<v />": "<v>0.25</v>"}) == load()
    assert load(cells={"I4": "=1/4"}) == load()
    calculated = {'fullCalcOnLoad="1"': ""}
    zero = load(cells={"G4": "=1-1"}, xml=calculated | {"<v />": "<v>0</v>"})
    blank = load(cells={"G4": '=""'}, xml=calculated | {'r="G4"': 'r="G4" t="str"'})
    assert zero.customers[1].holding_cost == blank.customers[1].holding_cost == 0


def test_formulas_in_a_log():
    assert fit_log(save(DELIVERIES, cells={"D3": "=C3*3"})).tanks[0].mean_usage == 12
    for column in "ABC":
        cells = {f"{column}{row}": "=1+1" for row in range(2, 8)}
        with pytest.raises(InputError, match=f"cell {column}2"):
            fit_log(save(DELIVERIES, cells=cells))


def test_a_merged_cell_holds_for_each_of_its_rows():
    assert load(merged=["G3:G4", "E3:E4"]) == load()
    titled = [["Customers"], *CUSTOMERS, []]
    assert load_instance(save(titled, merged=["A1:I1", "G4:G6"]), **FLEET) == load()
    (tank,) = fit_log(save(DELIVERIES, merged=["A2:A7"])).tanks
    assert (tank.name, tank.intervals) == ("Kiln", 5)


def test_a_merged_number_with_no_one_meaning_is_refused():
    with pytest.raises(InputError, match="cell G3: is merged across columns"):
        load(merged=["G3:H3"])
    with pytest.raises(InputError, match=r"line 4, column 'litres'.*merged"):
        fit_log(save(DELIVERIES, merged=["C3:C4"]))


@pytest.mark.parametrize(
    ("stored", "number_format"),
    [(0.25, "0%"), (25, '0"%"'), (25, r"0.0\%"), (25, '0" %"'), (25, "0[$%-409]"), (10, "0_%")],
)
def test_a_percentage_is_what_the_cell_shows(stored, number_format):
    assert load(cells={"H4": stored}, formats={"H4": number_format}) == load()


@pytest.mark.parametrize("number_format", ['"$"#,##0.00', "#,##0.00 [$€-407]"])
def test_a_currency_format_marks_money(number_format):
    rows = [[tank, date, amount] for tank, date, _, amount in DELIVERIES]
    with pytest.raises(InputError, match="money"):
        fit_log(save(rows, formats={"C3": number_format}))


def test_a_sheet_past_a_limit_is_refused_and_not_cut():
    with pytest.raises(TooLargeError, match=r"columns.*1,001"):
        load(cells={"ALM1": "shortage_cost", "ALM3": 7})
    assert load(formats={"ALM1": "0.00"}) == load()
    with pytest.raises(TooLargeError, match="columns"):
        load(xml={'<row r="4">': '<row r="4">' + "<c/>" * 600_000})
