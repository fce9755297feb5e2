"""Which tank each row belongs to."""

import pytest

from irp_gym import InputError, TooLargeError, fit_log
from tests.support.logs import day, fit_rows, means, write_log

GAPS = [9, 13, 8, 15, 10, 7, 14, 11, 9, 12]


def deliveries(usage, start=0):
    return [(day(start + sum(GAPS[: at + 1])), usage * gap) for at, gap in enumerate(GAPS)]


def two_customers(*more, shop_starts=4):
    kiln = [(*row, "Kiln", *more) for row in deliveries(12)]
    return kiln + [(*row, "Shop", *more) for row in deliveries(40, shop_starts)]


def one_customer(*labels):
    return [(*row, labels[at % len(labels)]) for at, row in enumerate(deliveries(12))]


@pytest.mark.parametrize(
    "owner", ["Customer", "Site name", "Account No.", "Ship-to address", "Name"]
)
@pytest.mark.parametrize("tank", ["1", "Main"])
def test_each_customer_may_have_a_tank_of_the_same_name(owner, tank):
    fit = fit_rows(f"date,gallons,{owner},Tank", two_customers(tank))
    assert means(fit) == {"Kiln": 12, "Shop": 40}


def test_a_tank_is_named_by_both_columns_where_one_is_not_enough(irp):
    rows = two_customers("1") + [(*row, "Kiln", "2") for row in deliveries(5, 2)]
    expected = {"Kiln / 1": 12, "Kiln / 2": 5, "Shop / 1": 40}
    assert means(fit_rows("date,gallons,customer,tank", rows)) == expected
    for told in ("customer+tank", "customer,tank", ["customer", "tank"]):
        assert means(fit_log("log.csv", tank=told)) == expected
    assert irp.json("fit", "log.csv", "--tank", "customer", "--tank", "tank")["tank_count"] == 3


def test_the_users_column_is_obeyed_but_a_shared_name_is_flagged():
    (tank,) = fit_rows("date,gallons,customer,tank", two_customers("1"), tank="tank").tanks
    assert "shared name" in tank.flags


@pytest.mark.parametrize(
    ("header", "rows", "option"),
    [
        ("Klant,tank", two_customers("1"), r"Klant\+tank"),
        ("customer,tank", two_customers("1", shop_starts=200), r"customer\+tank"),
        ("Product,customer", two_customers("Farm"), r"customer\+Product"),
        (
            "Tank size,customer",
            [(*row[:2], {"Kiln": 275, "Shop": 900}[row[2]], "Farm") for row in two_customers()],
            "'customer.Tank size'",
        ),
        ("Klant", two_customers(), "Klant"),
        ("Notes", two_customers(), "Notes"),
    ],
    ids=[
        "unknown owner",
        "one after the other",
        "two fuels",
        "two sizes",
        "unknown heading",
        "in the notes",
    ],
)
def test_a_column_that_may_name_tanks_asks(header, rows, option):
    with pytest.raises(InputError, match=f"--tank {option}"):
        fit_rows(f"date,gallons,{header}", rows)


def test_an_empty_column_of_tanks_asks_unless_another_names_them():
    assert means(fit_rows("date,gallons,site,tank", two_customers(""))) == {"Kiln": 12, "Shop": 40}
    with pytest.raises(InputError, match=r"'tank' is empty.*--tank none"):
        fit_rows("date,gallons,tank", one_customer(""))


def test_a_second_tank_is_seen_however_late_it_starts():
    rows = [
        (name, day(at / 24, "%Y-%m-%d %H:%M"), 900 - fall * at)
        for name, fall in [("a", 0.5), ("b", 2)]
        for at in range(400)
    ]
    assert means(fit_rows("entity_id,updated,state", rows)) == {"a": 12, "b": 48}
    with pytest.raises(InputError, match="--tank"):
        fit_rows("series,updated,state", rows)


@pytest.mark.parametrize("heading", ["Notes", "Driver", "Delivery type", "Bemerkung", "Ekipa"])
def test_a_column_of_remarks_needs_no_option(heading):
    assert means(fit_rows(f"date,gallons,{heading}", one_customer("early", "late"))) == {"log": 12}


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("customer", ["Kiln", "Old Kiln Ltd"]),
        ("customer", ["Kiln", ""]),
        ("sensor", ["a17"] * 5 + ["b52"] * 5),
        ("fuel", ["kerosene"] * 5 + ["heating oil"] * 5),
    ],
)
def test_a_tank_stays_whole_when_what_stands_beside_it_changes(heading, names):
    rows = [(*row, "7") for row in one_customer(*names)]
    (tank,) = fit_rows(f"date,gallons,{heading},tank", rows).tanks
    assert (tank.mean_usage, tank.flags) == (12, ())


@pytest.mark.parametrize(
    "names", [("3", "Tank 3"), ("T-03", "#3"), ("Café", "Cafe"), ("The Kiln", "Kiln Ltd.")]
)
def test_two_spellings_of_a_name_get_a_hint(names):
    with pytest.warns(UserWarning, match="may be one tank"):
        fit = fit_log(write_log("date,gallons,tank", one_customer(*names)))
    assert ["similar name" in tank.flags for tank in fit.tanks] == [True, True]


@pytest.mark.parametrize("names", [("Tank 1", "Tank 10"), ("1-12", "11-2"), ("1A", "A1")])
def test_different_names_get_none(names):
    fit = fit_rows("date,gallons,tank", one_customer(*names))
    assert not any("similar name" in tank.flags for tank in fit.tanks)


@pytest.mark.parametrize("header", ["customer,tank", "Klant,notes"])
def test_the_limit_on_tanks_holds_however_they_are_named(monkeypatch, header):
    monkeypatch.setattr("irp_gym.readers.logs.tanks.MAX_TANKS", 3)
    owners = "ab" if header == "customer,tank" else "abcd"
    rows = [(*row, owner, tank) for row in deliveries(9) for owner in owners for tank in "12"]
    with pytest.raises(TooLargeError, match="tanks"):
        fit_rows(f"date,gallons,{header}", rows)
