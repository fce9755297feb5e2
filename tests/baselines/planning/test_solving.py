import os
import signal
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import baselines
from baselines.planning import deterministic, program
from benchmarks.check_plan import check
from irp_gym.fleet.deterministic import parse_field_file, read_field_file
from tests.baselines.planning.examples import TINY, forbid, steady_file


def random_file(seed, customers, periods=3, vehicles=2, most_usage=40):
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, most_usage, customers)
    total = int(usage.sum())
    lines = [f"{customers + 1} {periods} {max(total * 3 // 2 // vehicles, usage.max())} {vehicles}"]
    lines.append(f"0 50 50 {total // 2} {total} 0.2")
    for at, used in enumerate(usage, 1):
        size, (x, y) = used * rng.integers(2, 4), rng.integers(100, size=2)
        lines.append(
            f"{at} {x} {y} {size - used + 1} {size + 1} 1 {used} {rng.uniform(0.1, 0.5):.2f}"
        )
    Path("instance.dat").write_text("\n".join(lines))
    return Path("instance.dat")


def brute_force(file):
    """Two customers and one vehicle: try every pair of quantities in every period."""
    instance = read_field_file(file)
    depot, tanks, travel = instance.depot, instance.customers, instance.travel()

    @cache
    def cost(period, stock, levels):
        if period == instance.periods:
            return 0
        best = np.inf
        for given in product(
            *(range(c.maximum - x + 1) for c, x in zip(tanks, levels, strict=True))
        ):
            left = tuple(x + q - c.usage for c, x, q in zip(tanks, levels, given, strict=True))
            kept = stock + depot.production - sum(given)
            if sum(given) <= instance.vehicle_capacity and kept >= 0 and min(left) >= 1:
                path = [0, *(at + 1 for at in range(2) if given[at]), 0]
                held = kept * depot.holding_cost + instance.column("holding_cost") @ left
                best = min(
                    best, travel[path[:-1], path[1:]].sum() + held + cost(period + 1, kept, left)
                )
        return best

    return cost(0, depot.start, tuple(c.start for c in tanks))


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("seed", range(3))
def test_tiny_instances_reach_the_brute_force_optimum(seed):
    file = random_file(seed, 2, periods=4, vehicles=1, most_usage=5)
    assert baselines.fleet.plan(file, 1.5).best.cost == pytest.approx(brute_force(file))


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
def test_the_command_writes_a_plan_that_passes_the_checker(irp):
    file = random_file(0, 15)
    result = irp.json("plan", file, "--seconds", 4, "--out", "plan.txt", "--plot", "plan.png")
    assert check(file.read_text(), Path("plan.txt").read_text()) == pytest.approx(result["cost"])
    assert result["cost"] < result["first_cost"]
    assert Path("plan.png").exists()
    assert "exists already" in irp.error("plan", file, "--out", "plan.txt")


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
def test_ctrl_c_returns_the_best_plan_so_far():
    def interrupt(share, cost):
        if not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    pressed, file = [], random_file(1, 8)
    result = baselines.fleet.plan(file, 60, progress=interrupt)
    assert result.interrupted
    assert check(file.read_text(), result.best.solution_text(1)) == pytest.approx(result.best.cost)


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (TINY.replace("2 8 0 4", "2 3 0 4"), "customer 1 cannot stay between"),
        (TINY.replace("3 2 10 1", "3 2 2 5"), "more than one vehicle can bring"),
        (TINY.replace("20 5", "0 1"), "the depot has"),
        (
            "4 1 6 2\n0 0 0 99 0 0\n" + "".join(f"{i} 1 {i} 0 4 0 4 0\n" for i in (1, 2, 3)),
            "cannot be shared",
        ),
    ],
)
def test_an_infeasible_instance_says_so(irp, text, reason):
    Path("x.dat").write_text(text)
    error = irp.error("plan", "x.dat")
    assert "infeasible" in error
    assert reason in error


def test_with_no_time_a_large_instance_gets_a_plan_and_no_solver_is_begun(monkeypatch):
    forbid(monkeypatch, program.Program, "variables")
    forbid(monkeypatch, deterministic, "find_routes")
    text = steady_file(500, 12, 5)
    with pytest.warns(UserWarning, match="no time was left"):
        result = baselines.fleet.plan(parse_field_file(text, "made up"), 1e-3)
    assert result.first_method == "greedy"
    assert check(text, result.best.solution_text(0)) == pytest.approx(result.best.cost)
