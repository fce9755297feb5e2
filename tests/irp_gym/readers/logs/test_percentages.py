"""A log in percent is in shares of its tank, and a capacity turns those into amounts."""

from pathlib import Path

import pytest

from irp_gym import InputError, load_instance
from tests.support.logs import day, fit_rows

PERCENT = [90, 86, 85, 81, 76, 75, 72, 67, 66, 62, 60, 58, 53, 51]
TOUR = {"tanker_capacity": 900, "tour_cost": 9, "refill_point": 0.3, "unit": 10}
TOUR |= {"stockout_cost": 90, "visit_cost": 5, "days": 7}


def fit(heading, spell):
    rows = [(day(at), "Kiln", *spell(value).split(",")) for at, value in enumerate(PERCENT)]
    return fit_rows(f"date,tank,{heading}", rows)


@pytest.fixture
def in_litres():
    Path("sizes.csv").write_text("name,capacity\nKiln,2000\n")
    return fit("level", lambda percent: str(20 * percent)).tanks[0]


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        *((heading, str) for heading in ("level (%)", "% full", "levelPct", "Percent", "Fill %")),
        *(("level", "{}%".format), ("level [%]", "{} %".format), ("level,unit", "{},%".format)),
        ("level (%)", lambda percent: str(percent / 100)),
    ],
)
def test_each_form_gives_the_usage_in_litres(in_litres, heading, spell):
    in_shares = fit(heading, spell)
    assert in_shares.tanks[0].mean_usage == pytest.approx(in_litres.mean_usage / 2000)
    level = in_shares.instance("sizes.csv", **TOUR).customers[0].level
    expected = in_litres.mean_usage, in_litres.variance
    assert (level.mean_usage, level.variance) == pytest.approx(expected, rel=1e-3)


def test_a_table_keeps_percentages_until_it_has_capacities(irp, in_litres):
    fit("level (%)", str)
    assert "shares of the tank" in irp("fit", "log.csv", "--out", "table.csv").out
    level = load_instance("table.csv", capacity=2000, **TOUR).customers[0].level
    assert level.mean_usage == pytest.approx(in_litres.mean_usage, rel=1e-4)
    (tank,) = irp.json("fit", "log.csv", "--sizes", "sizes.csv")["tanks"]
    assert (tank["mean_usage"], tank["in_shares"]) == (pytest.approx(level.mean_usage, 1e-4), False)


def test_one_tank_in_two_measures_is_refused():
    with pytest.raises(InputError, match=r"line 4.*'1700' is not a percentage"):
        fit("level", lambda percent: "1700" if percent == 85 else f"{percent}%")


@pytest.mark.parametrize(("scale", "hint"), [(1, r"add \(%\)"), (76, "same measure")])
def test_levels_that_do_not_suit_the_capacity_warn(in_litres, scale, hint):
    with pytest.warns(UserWarning, match=hint):
        fit("level", lambda percent: str(scale * percent)).save("table.csv", "sizes.csv")
