"""The estimates recover known parameters, within their own standard errors."""

import numpy as np
import pytest

from irp_gym import fit_log
from tests.support.logs import (
    write_entries,
)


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
    tanks = fit_log(write_entries("tank,date,gallons", rows)).tanks
    assert_within_own_errors(tanks, 20, 64)
    assert not any(tank.flags for tank in tanks)


@pytest.mark.parametrize(
    ("spacing", "noise"),
    [
        (1, 10),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [(0.25, 0), (0.25, 6), (6, 3)]),
    ],
)
def test_noisy_readings_with_refills_recover_them_too(spacing, noise):
    rng, rows = np.random.default_rng(1), []
    for tank in range(150):
        day, level = 0, 1000
        for gap in rng.uniform(0.3, 1.7, 300) * spacing:
            level = 1000 if level < 350 else level
            day, level = day + gap, level - rng.normal(20 * gap, 8 * gap**0.5)
            rows.append((tank, day, level + rng.normal(0, noise)))
    tanks = fit_log(write_entries("tank,time,level", rows)).tanks
    assert_within_own_errors(tanks, 20, 64)
    assert np.median([tank.sensor_noise for tank in tanks]) == pytest.approx(noise, abs=1.5)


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
    heater, new, shed = fit_log(write_entries("tank,date,litres", rows)).tanks
    assert (heater.flags, shed.flags) == (("seasonal",), ("too little data",))
    assert (shed.mean_usage, shed.variance, new.mean_usage) == (2, None, None)
