"""Tables as people save them give the clean result, or a message that names the cure."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

from irp_gym import InputError, TooLargeError, load_instance
from tests.support.tables import (
    GIVEN,
    HEADER,
    ROWS,
    load_table,
    table_text,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(Windows-1252|not used|left out)")


def continental(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def test_the_clean_table():
    first, second = load_table(table_text()).customers
    assert (first.name, first.capacity, first.visit_cost, first.stockout_cost) == (
        "Café Nord",
        1000,
        25.5,
        200,
    )
    assert (second.name, second.level.mean_usage, second.level.days) == ("NA", 45.25, 12)


FORMS = {
    **{
        e: table_text().encode(e)
        for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "CRLF": table_text().replace("\n", "\r\n"),
    "CR": table_text().replace("\n", "\r"),
    "tabs": table_text(delimiter="\t"),
    "semicolons and decimal commas": table_text(delimiter=";", cell=continental),
    "quoted decimal commas": table_text(cell=lambda n: f'"{continental(n)}"'),
    "thousands": table_text(cell=lambda n: f'"{n:,}"'),
    "thousands by spaces": table_text(cell=lambda n: f"{n:,}".replace(",", "\u202f")),
    "percentages": table_text().replace(",0.3,", ",30%,").replace(",0.25,", ",25 %,"),
    "percent heading": table_text()
    .replace("refill_point", "Refill point (%)")
    .replace(",0.3,", ",30,")
    .replace(",0.25,", ",25,"),
    "money": table_text().replace("25.5", "$25.50").replace("140", "140 €"),
    "case and spaces": table_text(
        [[f" {h.upper().replace('_', ' ')} " for h in HEADER], *ROWS], ", "
    ),
    "other headings": table_text()
    .replace("name", "Customer")
    .replace("capacity", "Tank size (gal)"),
    "title": "Customers, spring; draft\n\n,,,\n" + table_text(),
    "separator hint": "sep=;\n" + table_text(delimiter=";"),
    "empty rows": table_text().replace("\n", "\n\n,,,,,,\n"),
    "trailing delimiters": table_text().replace("\n", ",,\n"),
    "header again": table_text([HEADER, ROWS[0], HEADER, ROWS[1]]),
    "total row": table_text() + "Total,1800,,,,,\n",
    "an address": table_text(
        [[*HEADER, "address"], [*ROWS[0], '"1 High St,\nLeeds"'], [*ROWS[1], ""]]
    ),
    "decomposed accent": table_text().replace("é", "e\u0301"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_instance(form):
    assert load_table(FORMS[form]) == load_table(table_text())


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Customers")
    for row in (["Spring"], [], HEADER, [*ROWS[0][:1], "1,000", *ROWS[0][2:]], ROWS[1]):
        sheet.append(row)
    book.save("t.xlsx")
    assert load_instance("t.xlsx", **GIVEN) == load_table(table_text())
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        load_instance("t.xlsx", **GIVEN)
    assert load_instance("t.xlsx", sheet="Customers", **GIVEN) == load_table(table_text())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table_text().replace("25.5", "25,5"), "line 2: has more cells"),
        (
            table_text().replace("25.5", "about 25"),
            "line 2, column 'visit_cost': 'about 25' is not a",
        ),
        (table_text(delimiter=";").replace("140", "140,5"), "decimal mark"),
        (table_text().replace("0.25", "25"), "line 3: refill_point: should be less than 1"),
        (table_text().replace("800", ""), "line 3: capacity is empty"),
        (table_text().replace("2500", "-1"), "line 2: variance"),
        (table_text().replace("capacity", "capacty"), "Did you mean 'capacity'"),
        (table_text().replace("days", "size"), "both give capacity"),
        (table_text().replace("days", "colour"), "--with days=VALUE"),
        (table_text().replace("Café", '"Café'), "line 2: a quote is not closed"),
        (table_text().replace("Café", "Пекарня").encode("cp1251"), "--encoding"),
        (table_text().replace("Café", "너젤펌").encode("cp949"), "--encoding"),
        (table_text().encode() + b"\xeb", "--encoding"),
        (table_text().replace("mean_usage", "Usage (gal/week)"), "not by the day"),
        (table_text([HEADER]), "no customers"),
        ("", "holds no table"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(InputError, match=message):
        load_table(content)


def test_a_named_code_page():
    content = table_text().replace("Café", "Пекарня").encode("cp1251")
    assert load_table(content, encoding="cp1251").customers[0].name == "Пекарня Nord"


def test_limits(monkeypatch):
    with pytest.raises(TooLargeError, match="rows"):
        load_table(table_text([HEADER, *ROWS * 1500]))
    with Path("huge.json").open("wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(TooLargeError, match="bytes"):
        load_instance("huge.json")
    monkeypatch.setattr("irp_gym.readers.sheets.reader.MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(TooLargeError, match="unpacked"):
        load_instance("packed.xlsx")
