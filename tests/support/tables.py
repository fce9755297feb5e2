"""Small customer tables, and a check on the memory that refusing a large file takes."""

import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from irp_gym import TooLargeError, load_instance

HEADER = ["name", "capacity", "refill_point", "visit_cost", "mean_usage", "variance", "days"]
ROWS = [["Café Nord", 1000, 0.3, 25.5, 65, 2500, 10], ["NA", 800, 0.25, 140, 45.25, 1200, 12]]
GIVEN = {"tanker_capacity": 1200, "tour_cost": 40, "stockout_cost": 200}
FLEET = {"vehicles": 1, "vehicle_capacity": 3000, "discount": 0.9, "stockout_cost": 30}


def table_text(rows=(HEADER, *ROWS), delimiter=",", cell=str):
    return (
        "\n".join(delimiter.join(c if isinstance(c, str) else cell(c) for c in row) for row in rows)
        + "\n"
    )


def load_table(content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_instance("t.csv", **GIVEN | options)


def load_fleet(*rows, header="name,x,y,capacity,mean_usage,variance", depot="Depot", **fields):
    Path("t.csv").write_text("\n".join([header, f"{depot},0,0", *rows]))
    return load_instance("t.csv", **FLEET | fields)


def usage_moments(customer):
    values, weights = np.array(customer.usage.values), customer.usage.probabilities
    mean = np.average(values, weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights)


@contextmanager
def refused_within(megabytes, match):
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=match):
            yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()
