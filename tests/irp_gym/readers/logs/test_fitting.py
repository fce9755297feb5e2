"""A whole log's fit, as a table and as an instance."""

from pathlib import Path

import openpyxl
import pytest

from irp_gym import InputError, fit_log, load_instance
from tests.support import ROOT
from tests.support.logs import (
    DELIVERIES,
    day,
    fit_rows,
    write_entries,
    write_log,
)


def test_names_stay_text_in_every_output(irp):
    name = r"=HYPERLINK($\bad$)[/x]"
    write_entries("tank,date,litres", [(name, day, 10 + day) for day in range(7)])
    assert name in irp("fit", "log.csv", "--out", "fit.csv", "--plot", "fit.png").out
    assert f"'{name}," in Path("fit.csv").read_text()
    irp("fit", "log.csv", "--out", "fit.xlsx")
    cell = openpyxl.load_workbook("fit.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == (name, "s")
    costs = {"refill_point": 0.3, "visit_cost": 1, "stockout_cost": 1, "tour_cost": 1}
    tour = load_instance("fit.csv", capacity=100, tanker_capacity=100, **costs)
    assert tour.customers[0].name == name


def test_a_fit_with_sizes_becomes_an_instance():
    samples = ROOT / "docs" / "samples"
    fit = fit_log(samples / "deliveries.csv")
    given = {"tanker_capacity": 2200, "tour_cost": 40, "refill_point": 0.3, "stockout_cost": 200}
    fit.save("customers.csv", samples / "sizes.csv")
    tour = fit.instance(samples / "sizes.csv", **given)
    assert tour == load_instance("customers.csv", **given)
    assert tour.customers[0].level.mean_usage == pytest.approx(fit.tanks[0].mean_usage, rel=1e-5)
    Path("sizes.csv").write_text("name,capacity\nBakry,100\n")
    with pytest.raises(InputError, match=r"line 2: .* Did you mean 'bakery'"):
        fit.instance("sizes.csv")


def test_the_output_starts_with_how_the_log_was_read(irp):
    rows = [(day(15 * at, "%d/%m/%Y"), tank, 300) for at in range(7) for tank in ("Kiln", "Shop")]
    path = write_log("When,Site,Gals", rows)
    top = irp("fit", path).out.split("Usage per day")[0]
    assert top.startswith("Read as deliveries of 2 tanks")
    assert all(word in top for word in ("When", "day-first", "Site", "Gals"))
    result = irp.json("fit", path)
    assert [result[key] for key in ("kind", "date_order", "tank_count")] == [
        "deliveries",
        "day-first",
        2,
    ]


def test_a_table_of_sizes_that_has_usage_already_is_pointed_out():
    Path("sizes.csv").write_text("name,capacity,mean_usage\nlog,900,35\n")
    with pytest.warns(UserWarning, match="gives its mean_usage"):
        fit_rows("Date,Gallons", DELIVERIES).save("out.csv", "sizes.csv")
