"""The instance files that the planning tests use, and a guard against unwanted steps."""

import numpy as np
import pytest

from baselines.planning.deterministic import Programs
from irp_gym.fleet.deterministic import parse_field_file

TINY = "3 2 10 1\n0 0 0 20 5 0.1\n1 3 4 2 8 0 4 0.2\n2 0 8 5 6 1 3 0.3\n"


def steady_file(customers, periods, vehicles):
    rng = np.random.default_rng(0)
    usage = rng.integers(10, 100, customers)
    lines = [f"{customers + 1} {periods} {usage.sum() * 3 // 2 // vehicles} {vehicles}"]
    lines.append(f"0 250 250 {usage.sum()} {usage.sum()} 0.3")
    for at, used in enumerate(usage, 1):
        x, y = rng.integers(500, size=2)
        lines.append(f"{at} {x} {y} {used} {3 * used} 0 {used} 0.2")
    return "\n".join(lines)


def awkward_file(rng):
    """Tight loads and stock, and tanks that open too full or use more than a vehicle holds."""
    customers, periods, vehicles = rng.integers(1, [7, 6, 4])
    lines = [f"{customers + 1} {periods} {rng.integers(3, 16)} {vehicles}"]
    lines.append(f"0 5 5 {rng.integers(30)} {rng.integers(4 * customers)} 0.1")
    for at in range(1, customers + 1):
        x, y, usage, minimum, spare = rng.integers([20, 20, 8, 3, 9])
        maximum = minimum + usage + spare
        lines.append(f"{at} {x} {y} {rng.integers(maximum + 6)} {maximum} {minimum} {usage} 0.2")
    return "\n".join(lines)


def programs_of(text):
    return Programs(parse_field_file(text, "made up"))


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail(f"{name} was begun"))
