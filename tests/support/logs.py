"""Small made-up logs, written row by row."""

import csv
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from irp_gym import fit_log

START = datetime(2025, 1, 1)


def day(number, form="%Y-%m-%d"):
    return (START + timedelta(float(number))).strftime(form)


def write_log(header, rows, path="log.csv", delimiter=","):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows([header.split(","), *rows])
    return path


def fit_quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return fit_log(path, **options)


def fit_rows(header, rows, **options):
    return fit_quietly(write_log(header, rows), **options)


def means(fit):
    return {tank.name: round(tank.mean_usage, 1) for tank in fit.tanks}


GAPS = [0, 8, 12, 9, 14, 7, 11, 13]
DELIVERIES = [(day(sum(GAPS[: at + 1])), 20 * gap or 150) for at, gap in enumerate(GAPS)]
LEVELS = [(day(at), 900 - 25 * at + (0, 6, -4)[at % 3]) for at in range(13)]


def write_entries(header, rows):
    """A log with a row for each (tank, day, value)."""
    lines = (
        f"{tank},{datetime(2020, 1, 1) + timedelta(float(day))},{value}"
        for tank, day, value in rows
    )
    Path("log.csv").write_text("\n".join([header, *lines]))
    return "log.csv"


def falling_levels(days=60, mean=12, std=3, start=1000):
    return (start - np.random.default_rng(3).normal(mean, std, days).cumsum()).round(1)


def fit_levels(values):
    (tank,) = fit_rows("date,level", [(day(at), value) for at, value in enumerate(values)]).tanks
    return tank
