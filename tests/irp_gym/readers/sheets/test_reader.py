"""Tables as people save them give the clean result, or a message that names the cure."""

import json
import zipfile
from datetime import date, datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from irp_gym import InputError, TooLargeError, fit_log, load_instance, make

pytestmark = pytest.mark.filterwarnings("ignore:.*(Windows-1252|not used|left out)")

HEADER = ["name", "capacity", "refill_point", "visit_cost", "mean_usage", "variance", "days"]
ROWS = [["Café Nord", 1000, 0.3, 25.5, 65, 2500, 10], ["NA", 800, 0.25, 140, 45.25, 1200, 12]]
GIVEN = {"tanker_capacity": 1200, "tour_cost": 40, "stockout_cost": 200}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(rows=(HEADER, *ROWS), delimiter=",", cell=str):
    return (
        "\n".join(delimiter.join(c if isinstance(c, str) else cell(c) for c in row) for row in rows)
        + "\n"
    )


def load(content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_instance("t.csv", **GIVEN | options)


def continental(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def test_the_clean_table():
    first, second = load(text()).customers
    assert (first.name, first.capacity, first.visit_cost, first.stockout_cost) == (
        "Café Nord",
        1000,
        25.5,
        200,
    )
    assert (second.name, second.level.mean_usage, second.level.days) == ("NA", 45.25, 12)


FORMS = {
    **{e: text().encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "CRLF": text().replace("\n", "\r\n"),
    "CR": text().replace("\n", "\r"),
    "tabs": text(delimiter="\t"),
    "semicolons and decimal commas": text(delimiter=";", cell=continental),
    "quoted decimal commas": text(cell=lambda n: f'"{continental(n)}"'),
    "thousands": text(cell=lambda n: f'"{n:,}"'),
    "thousands by spaces": text(cell=lambda n: f"{n:,}".replace(",", "\u202f")),
    "percentages": text().replace(",0.3,", ",30%,").replace(",0.25,", ",25 %,"),
    "percent heading": text()
    .replace("refill_point", "Refill point (%)")
    .replace(",0.3,", ",30,")
    .replace(",0.25,", ",25,"),
    "money": text().replace("25.5", "$25.50").replace("140", "140 €"),
    "case and spaces": text([[f" {h.upper().replace('_', ' ')} " for h in HEADER], *ROWS], ", "),
    "other headings": text().replace("name", "Customer").replace("capacity", "Tank size (gal)"),
    "title": "Customers, spring; draft\n\n,,,\n" + text(),
    "separator hint": "sep=;\n" + text(delimiter=";"),
    "empty rows": text().replace("\n", "\n\n,,,,,,\n"),
    "trailing delimiters": text().replace("\n", ",,\n"),
    "header again": text([HEADER, ROWS[0], HEADER, ROWS[1]]),
    "total row": text() + "Total,1800,,,,,\n",
    "an address": text([[*HEADER, "address"], [*ROWS[0], '"1 High St,\nLeeds"'], [*ROWS[1], ""]]),
    "decomposed accent": text().replace("é", "e\u0301"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_instance(form):
    assert load(FORMS[form]) == load(text())


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Customers")
    for row in (["Spring"], [], HEADER, [*ROWS[0][:1], "1,000", *ROWS[0][2:]], ROWS[1]):
        sheet.append(row)
    book.save("t.xlsx")
    assert load_instance("t.xlsx", **GIVEN) == load(text())
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        load_instance("t.xlsx", **GIVEN)
    assert load_instance("t.xlsx", sheet="Customers", **GIVEN) == load(text())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace("25.5", "25,5"), "line 2: has more cells"),
        (text().replace("25.5", "about 25"), "line 2, column 'visit_cost': 'about 25' is not a"),
        (text(delimiter=";").replace("140", "140,5"), "decimal mark"),
        (text().replace("0.25", "25"), "line 3: refill_point: should be less than 1"),
        (text().replace("800", ""), "line 3: capacity is empty"),
        (text().replace("2500", "-1"), "line 2: variance"),
        (text().replace("capacity", "capacty"), "Did you mean 'capacity'"),
        (text().replace("days", "size"), "both give capacity"),
        (text().replace("days", "colour"), "--with days=VALUE"),
        (text().replace("Café", '"Café'), "line 2: a quote is not closed"),
        (text().replace("Café", "Пекарня").encode("cp1251"), "--encoding"),
        (text().replace("Café", "너젤펌").encode("cp949"), "--encoding"),
        (text().encode() + b"\xeb", "--encoding"),
        (text().replace("mean_usage", "Usage (gal/week)"), "not by the day"),
        (text([HEADER]), "no customers"),
        ("", "holds no table"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_a_fault_is_named(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_an_ambiguous_number_asks_and_the_option_settles_it():
    content = "name;capacity;mean_usage;variance;days;visit_cost\nA;1000;5;1,234;9;7\n"
    with pytest.raises(InputError, match="--decimal"):
        load(content, refill_point=0.3)
    for mark, variance in {",": 1.234, ".": 1234}.items():
        assert load(content, refill_point=0.3, decimal=mark).customers[0].level.variance == variance


def test_a_named_code_page():
    content = text().replace("Café", "Пекарня").encode("cp1251")
    assert load(content, encoding="cp1251").customers[0].name == "Пекарня Nord"


def test_a_level_in_percent_is_a_share_of_its_tank():
    tour = load(text([[*HEADER, "last_level"], [*ROWS[0], "80%"], [*ROWS[1], 700]]))
    assert [c.level.last_level for c in tour.customers] == [800, 700]


def test_rounding_to_the_grid_is_announced():
    with pytest.warns(UserWarning, match="800 to 900"):
        assert load(text(), unit=300).customers[1].capacity == 900


@pytest.mark.parametrize("variance", [0, 9, 900])
def test_a_fleet_from_latitudes_keeps_the_mean_usage(variance):
    Path("f.csv").write_text(
        f"name,lat,lon,capacity,usage,variance,stockout_cost\nDepot,0,0\nA,0,1,300,7.3,{variance},9\n"
    )
    model = make(
        load_instance("f.csv", vehicles=1, vehicle_capacity=300, discount=0.9)
    ).unwrapped.model
    assert model.usage[0].mean * model.instance.unit == pytest.approx(7.3)
    assert model.network.round_trips[0] == pytest.approx(222.39, abs=0.01)


@pytest.mark.parametrize("file", ["t.csv", "t.tsv", "t.xlsx"])
@pytest.mark.parametrize("problem", ["tour", "fleet"])
def test_a_template_is_an_instance_and_converts(irp, file, problem):
    irp("template", file, "--problem", problem)
    irp("convert", file, "--out", "t.json")
    assert load_instance("t.json").problem == problem
    assert irp.json("solve", file) == irp.json("solve", "t.json")
    assert irp.json("solve", file, "--with", "unit=50") != irp.json("solve", file)
    assert "exists already" in irp.error("template", file)


def test_the_schema_takes_the_builtins_and_refuses_a_misspelling(irp):
    import jsonschema

    validator = jsonschema.Draft202012Validator(json.loads(irp("schema").out))
    for name in ("propane-route", "jaillet", "campbell-pair", "random-tours"):
        assert validator.is_valid(load_instance(name).as_dict())
        assert not validator.is_valid(load_instance(name).as_dict() | {"unitt": 1})


def test_limits(monkeypatch):
    with pytest.raises(TooLargeError, match="rows"):
        load(text([HEADER, *ROWS * 1500]))
    with Path("huge.json").open("wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(TooLargeError, match="bytes"):
        load_instance("huge.json")
    monkeypatch.setattr("irp_gym.readers.sheets.reader.MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(TooLargeError, match="unpacked"):
        load_instance("packed.xlsx")


DAYS = [date(2024, 1, 3) + timedelta(days) for days in (0, 11, 20, 34, 45, 61)]


def fit(spell, days=DAYS, **options):
    Path("log.csv").write_text(
        "Date;Tank;Litres\n" + "".join(f"{spell(d)};A;{90 + d.day}\n" for d in days)
    )
    return fit_log("log.csv", **options).tanks


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%d.%m.%y",
            "%d/%m/%y",
            "%m/%d/%y",
            "%d-%m-%Y",
            "%Y/%m/%d",
        ),
        *("%Y%m%d", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT23:30:00-05:00"),
        *("%m/%d/%Y 2:05 PM", "%d.%m.%Y 14:05:09", " %Y-%m-%d "),
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: (day - date(1970, 1, 1)).days * 86400,
    ],
)
def test_each_spelling_of_dates(form):
    assert fit(form if callable(form) else lambda day: day.strftime(form)) == fit(str)


def test_ambiguous_dates_ask_and_the_option_settles_it():
    early = [date(2024, 1, 2), date(2024, 2, 3), date(2024, 3, 9)]
    with pytest.raises(InputError, match=r"line 2.*ambiguous.*--dates"):
        fit(lambda day: day.strftime("%d/%m/%Y"), early)
    assert fit(lambda day: day.strftime("%d/%m/%Y"), early, dates="day-first") == fit(str, early)
    with pytest.raises(InputError, match="--dates"):
        fit(lambda day: day.strftime("%y-%m-%d"))
    assert fit(lambda day: day.strftime("%y-%m-%d"), dates="year-first") == fit(str)
    with pytest.raises(InputError, match="one order"):
        fit(lambda day: day.strftime("%d/%m/%Y" if day.day == 14 else "%m/%d/%Y"))


def test_readings_keep_their_times_and_zones():
    start = datetime(2024, 3, 30, 9, 30)
    moments = [start + timedelta(hours=5 * step) for step in range(6)]
    spellings = {
        "time": lambda m: (m + timedelta(hours=m.day - 29)).isoformat() + f"+0{m.day - 29}:00",
        "timestamp": lambda m: m.strftime("%m/%d/%Y %I:%M %p"),
        "date,time": lambda m: m.strftime("%Y-%m-%d,%H:%M"),
    }
    for heading, spell in spellings.items():
        rows = "".join(f"{spell(moment)},{900 - 10 * at}\n" for at, moment in enumerate(moments))
        Path("log.csv").write_text(f"{heading},level\n{rows}")
        (tank,) = fit_log("log.csv").tanks
        assert (tank.mean_usage, tank.variance) == pytest.approx((48, 0), abs=1e-5)
