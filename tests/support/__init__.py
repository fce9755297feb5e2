"""What the tests share: reference optima, random instances, and slow but literal solvers."""

import csv
from pathlib import Path

DATA = Path(__file__).parent.parent / "data"
ROOT = DATA.parent.parent


def reference_optima(*prefixes):
    """The rows of optima.csv, which was computed apart from this project."""
    with (DATA / "optima.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["instance"].startswith(prefixes)]


def random_table(rng, most, unit, size=3):
    values = rng.choice(most + 1, min(size, most + 1), replace=False) * unit
    return {"values": values.tolist(), "probabilities": rng.dirichlet([2] * len(values)).tolist()}


def agrees(estimate, cost):
    """Whether a simulated mean is within four standard errors of an exact cost."""
    return abs(estimate.cost - cost) <= 4 * estimate.standard_error + 1e-9 * abs(cost) + 1e-9


def usage_on(day, tank):
    """The pairs of an amount and its probability, for a tank whose usage is tables."""
    usage = tank.usage[day % len(tank.usage)] if isinstance(tank.usage, tuple) else tank.usage
    return list(zip(usage.values, usage.probabilities, strict=True))
