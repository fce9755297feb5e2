import os
import signal
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import baselines
from baselines.planning.search import compile_search
from benchmarks.check_plan import BrokenPlan, check
from irp_gym import InputError, load_instance, make
from irp_gym.fleet.deterministic import read_field_file

pytestmark = pytest.mark.slow

TINY = "3 2 10 1\n0 0 0 20 5 0.1\n1 3 4 2 8 0 4 0.2\n2 0 8 5 6 1 3 0.3\n"
TINY_PLAN = (
    "Day 1\nRoute 1: 0 - 1 ( 2 ) - 0\nDay 2\nRoute 1: 0 - 1 ( 4 ) - 2 ( 2 ) - 0\n"
    "28\n0.90\n4.50\n33.40\nsome processor\n0.1\n"
)


@pytest.fixture(autouse=True)
def compiled(tmp_path, monkeypatch):
    compile_search()
    monkeypatch.chdir(tmp_path)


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


def test_the_checker_accepts_a_plan_worked_by_hand():
    assert check(TINY, TINY_PLAN) == pytest.approx(33.4)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("1 ( 2 )", "1 ( 1 )", "under its minimum"),
        ("1 ( 2 )", "1 ( 7 )", "over its maximum"),
        ("1 ( 4 ) - 2 ( 2 )", "1 ( 7 ) - 2 ( 4 )", "capacity"),
        ("1 ( 4 )", "1 ( 2 ) - 1 ( 2 )", "second visit"),
        ("2 ( 2 )", "3 ( 2 )", "no customer"),
        ("1 ( 2 )", "1 (2)", "bad form"),
        ("33.40", "33.30", "states 33.30"),
        ("0.90\n4.50", "0.904\n4.504", "its parts add up to 33.408"),
        ("\n28\n", "\n27\n", "states 27"),
        ("Day 2\n", "", "number of lines"),
    ],
)
def test_the_checker_rejects_broken_plans(old, new, fault):
    with pytest.raises(BrokenPlan, match=fault):
        check(TINY, TINY_PLAN.replace(old, new))


def test_the_checker_watches_the_depot():
    with pytest.raises(BrokenPlan, match="depot"):
        check(TINY.replace("20 5", "0 2"), TINY_PLAN)


@pytest.mark.parametrize("seed", range(3))
def test_tiny_instances_reach_the_brute_force_optimum(seed):
    file = random_file(seed, 2, periods=4, vehicles=1, most_usage=5)
    assert baselines.fleet.plan(file, 1.5).best.cost == pytest.approx(brute_force(file))


def test_the_command_writes_a_plan_that_passes_the_checker(irp):
    file = random_file(0, 15)
    result = irp.json("plan", file, "--seconds", 8, "--out", "plan.txt", "--plot", "plan.png")
    assert check(file.read_text(), Path("plan.txt").read_text()) == pytest.approx(result["cost"])
    assert result["cost"] < result["first_cost"]
    assert Path("plan.png").exists()
    assert "exists already" in irp.error("plan", file, "--out", "plan.txt")


def test_ctrl_c_returns_the_best_plan_so_far():
    def interrupt(share, cost):
        if not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    pressed, file = [], random_file(1, 8)
    result = baselines.fleet.plan(file, 60, progress=interrupt)
    assert result.interrupted
    assert check(file.read_text(), result.best.solution_text(1)) == pytest.approx(result.best.cost)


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


def test_archettis_form_is_the_same_instance():
    Path("a.txt").write_text(TINY)
    lines = ["3  2  10", "  1  0.0  0.0 20 5  .1", " 2 3.0 4.0 2 8 0 4 .2", "3 0 8 5 6 1 3 .30", ""]
    Path("b.txt").write_bytes("\r\n".join(lines).encode())
    assert read_field_file("a.txt") == read_field_file("b.txt")
    with pytest.raises(InputError, match="irp plan"):
        load_instance("a.txt")


def test_coelhos_form_is_a_fleet_that_replays_its_future(irp):
    past = " ".join(["2", "4"] * 25)
    Path("c.dat").write_text(f"1 2 9\n0 0 0 50 7 7 0.01\n1 3 4 5 {past} 1 8 10 0.5 20\n")
    (customer,) = load_instance("c.dat").customers
    assert (customer.usage.values, customer.usage.probabilities) == ((2, 4), (0.5, 0.5))
    assert baselines.evaluate(lambda obs: [0], make("c.dat")).cost == (4 * 0.5 + 4 * 20) / 2
    assert "irp evaluate" in irp.error("plan", "c.dat")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 2", "4 2", "promises 4"),
        (" 0.2", "", "line 3: has 7"),
        ("0.3", "nan", "line 4"),
        ("2 8 0", "-2 8 0", "start"),
    ],
)
def test_a_broken_file_names_its_line(irp, old, new, message):
    Path("x.dat").write_text(TINY.replace(old, new, 1))
    assert message in irp.error("plan", "x.dat")
