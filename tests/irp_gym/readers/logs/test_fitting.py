from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from irp_gym import InputError, fit_log, load_instance
from tests.support import ROOT

START = datetime(2020, 1, 1)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(header, rows):
    lines = (f"{tank},{START + timedelta(float(day))},{value}" for tank, day, value in rows)
    Path("log.csv").write_text("\n".join([header, *lines]))
    return "log.csv"


def assert_within_own_errors(tanks, mean, variance):
    """About 95% lie within two standard errors, which are not too wide, with little bias."""
    for name, truth in {"mean_usage": mean, "variance": variance}.items():
        misses = np.array([getattr(tank, name) - truth for tank in tanks])
        errors = np.array([getattr(tank, f"{name}_error") for tank in tanks])
        assert np.mean(np.abs(misses) < 2 * errors) >= 0.85
        assert errors.mean() < 1.7 * misses.std()
        assert abs(misses.mean()) < errors.mean() / 2


def test_deliveries_recover_the_parameters_within_their_errors():
    rng, rows = np.random.default_rng(0), []
    for tank in range(100):
        gaps = rng.integers(5, 30, 120)
        rows += zip([tank] * 120, gaps.cumsum(), rng.normal(20 * gaps, 8 * gaps**0.5), strict=True)
    tanks = fit_log(write("tank,date,gallons", rows)).tanks
    assert_within_own_errors(tanks, 20, 64)
    assert not any(tank.flags for tank in tanks)


@pytest.mark.parametrize(("spacing", "noise"), [(0.25, 0), (0.25, 6), (1, 10), (6, 3)])
def test_noisy_readings_with_refills_recover_them_too(spacing, noise):
    rng, rows = np.random.default_rng(1), []
    for tank in range(150):
        day, level = 0, 1000
        for gap in rng.uniform(0.3, 1.7, 300) * spacing:
            level = 1000 if level < 350 else level
            day, level = day + gap, level - rng.normal(20 * gap, 8 * gap**0.5)
            rows.append((tank, day, level + rng.normal(0, noise)))
    tanks = fit_log(write("tank,time,level", rows)).tanks
    assert_within_own_errors(tanks, 20, 64)
    assert np.median([tank.sensor_noise for tank in tanks]) == pytest.approx(noise, abs=1.5)


def test_a_sensor_dropout_is_no_usage():
    levels = 900 - 5.0 * np.arange(100) + np.random.default_rng(0).normal(0, 1, 100)
    levels[40] = 0
    (tank,) = fit_log(
        write("tank,time,level", zip("A" * 100, range(100), levels, strict=True))
    ).tanks
    assert tank.mean_usage == pytest.approx(5, abs=0.05)


def test_seasons_and_thin_data_are_flagged():
    days = np.arange(0, 1100, 14)
    winter = (
        100 + 70 * np.cos(2 * np.pi * days / 365) + np.random.default_rng(0).normal(0, 9, len(days))
    )
    rows = [
        *(("Heater", *row) for row in zip(days, winter, strict=True)),
        ("Shed", 0, 5),
        ("Shed", 9, 18),
        ("New", 0, 7),
    ]
    heater, new, shed = fit_log(write("tank,date,litres", rows)).tanks
    assert (heater.flags, shed.flags) == (("seasonal",), ("too little data",))
    assert (shed.mean_usage, shed.variance, new.mean_usage) == (2, None, None)


def test_rows_are_merged_or_skipped_with_a_reason():
    Path("log.csv").write_text(
        "Customer,Delivery date,Cost,Quantity (l)\n"
        "Mill,2024-01-21,9,60\nMill,2024-01-01,9,999\n mill. ,2024-01-21,9,40\n"
        "Mill,2024-01-25,9,-30\nMill,soon,9,10\n,2024-01-26,9,10\n"
        "Mill,2024-02-10,9,\nMill,2024-02-20,9,50\nMill,2024-03-01,9,50\n"
    )
    fit = fit_log("log.csv")
    assert [(tank.name, tank.mean_usage, tank.intervals) for tank in fit.tanks] == [("Mill", 5, 3)]
    assert fit.merged == 1
    assert [(each.first_line, each.reason.split()[-1]) for each in fit.skipped] == [
        (6, "read"),
        (7, "named"),
        (8, "empty"),
        (5, "negative"),
    ]


def test_columns_that_cannot_be_told_ask_for_an_option():
    rows = [(tank, day, 10 * (1 + (tank == "B"))) for tank in "AB" for day in range(4)]
    with pytest.raises(InputError, match="--tank"):
        fit_log(write("Kunde,date,litres", rows))
    assert fit_log("log.csv", tank="none").tanks[0].mean_usage == 30
    with pytest.raises(InputError, match="--date"):
        fit_log(write("Kunde,Datum,Menge", rows))
    fit = fit_log("log.csv", tank="kunde", date="Datum", amount="Menge")
    assert [tank.mean_usage for tank in fit.tanks] == [10, 20]
    with pytest.raises(InputError, match="no single column 'Liter'"):
        fit_log("log.csv", amount="Liter")


def test_names_stay_text_in_every_output(irp):
    name = r"=HYPERLINK($\bad$)[/x]"
    write("tank,date,litres", [(name, day, 10 + day) for day in range(7)])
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
