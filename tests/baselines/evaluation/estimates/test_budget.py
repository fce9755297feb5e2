"""An estimate keeps to its budget of steps or of seconds. The tests' clock counts decisions."""

from types import SimpleNamespace

import numpy as np
import pytest

import baselines
from baselines.evaluation.estimates.budget import USUAL_STEPS
from irp_gym import FleetGenerator, InputError, make
from tests.support.stars import STEADY, fill_below, holds, star

TANK = {"capacity": 60, "usage": STEADY, "stockout_cost": 50}
USERS_OF_THE_CLOCK = (
    "irp_gym.helpers.progress",
    *(f"baselines.evaluation.{name}" for name in ("judging", "reports")),
    *(f"baselines.evaluation.estimates.{name}" for name in ("budget", "sampling")),
)


class Planner:
    """A rule that is said to be slow. Each of its decisions takes a hundredth of a second."""

    slow = has_memory = True

    def __init__(self):
        self.decisions = 0

    def __call__(self, seen):
        self.decisions += 1
        return np.where(seen < 0.3, 3, 0) * 20


@pytest.fixture
def planner(monkeypatch):
    planner = Planner()
    for module in USERS_OF_THE_CLOCK:
        clock = SimpleNamespace(monotonic=lambda: planner.decisions / 100)
        monkeypatch.setattr(f"{module}.time", clock)
    return planner


def exact_cost(**fields):
    return 9 * baselines.evaluate(fill_below(0.3, 60), star(1, [TANK], **fields)).cost


@pytest.mark.parametrize("discount", [0.999, 0.999999])
def test_the_default_budget_does_not_grow_with_the_horizon_and_repeats(discount):
    env, policy = star(9, [TANK], discount=discount), Planner()
    report = baselines.evaluate(policy, env)
    assert policy.decisions <= 1.1 * USUAL_STEPS["slow"]
    assert holds(report, exact_cost(discount=discount)) and report.paid is None
    assert baselines.evaluate(Planner(), env).interval == report.interval


@pytest.mark.parametrize("seconds", [10, 40])
def test_a_time_limit_is_kept_and_used_and_its_interval_holds(planner, seconds):
    env = star(9, [TANK], discount=0.999)
    report = baselines.evaluate(planner, env, seconds=seconds, precision=1e-6)
    assert 0.7 * seconds < planner.decisions / 100 < 1.1 * seconds
    assert holds(report, exact_cost(discount=0.999))
    assert ("a tank lasts 30 days" in report.reasons.get("interval", "")) == (seconds == 10)


def test_a_time_limit_ends_the_episodes_that_were_asked_for(planner):
    env = star(9, [TANK], discount=0.5)
    report = baselines.evaluate(planner, env, episodes=10**7, seconds=10)
    assert planner.decisions < 1100 and "the time was up" in report.reasons["cost"]
    assert len(baselines.evaluate(planner, env, episodes=15, seconds=10).samples) == 15


def test_an_exact_figure_gives_way_to_an_estimate_when_time_is_short(planner):
    planner.slow = planner.has_memory = False
    env = star(1, [TANK] * 2, discount=0.9)
    report = baselines.evaluate(planner, env, seconds=15)
    assert planner.decisions < 1.2 * 1500 and "time limit" in report.reasons["cost"]
    assert holds(report, baselines.evaluate(planner, env).cost) and report.gap is not None


def test_a_time_limit_ends_the_solver_too():
    report = baselines.evaluate("naive", star(1, [TANK] * 2, discount=0.91), seconds=1e-9)
    assert report.optimal_cost is None and "time limit" in report.reasons["optimal_cost"]


def test_a_time_limit_on_draws_gives_as_many_as_fit(planner):
    env = make(FleetGenerator(customers=9, discount=0.5))

    def nothing(seen):
        return 0 * planner(seen)

    mean = baselines.evaluate_draws(nothing, env, count=100, seconds=10, bound=False)
    assert 5 < len(mean.reports) < 50 and planner.decisions < 1200


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "5", True])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(InputError, match="seconds must be"):
        baselines.evaluate("naive", make("scarce-5"), seconds=seconds)


def test_the_bound_is_quick_on_slow_tanks_unless_it_is_asked_for_or_skipped(irp, monkeypatch):
    asked = []

    def find_bound(model, seconds, quick):
        asked.append(quick)
        return baselines.LowerBound(1.0, False, 1, True)

    monkeypatch.setattr("baselines.many_tanks.bound.search.find_bound", find_bound)
    fleet = star(1, [TANK | {"capacity": 100}] * 9, discount=0.5).unwrapped.instance
    fleet.save("fleet.json")
    command = "evaluate", "fleet.json", "--policy", "naive", "--episodes", 2
    usual, best, none = (irp.json(*command, *flag) for flag in ([], ["--bound"], ["--no-bound"]))
    assert asked == [True, False] and "quick" in usual["reasons"]["lower_bound"]
    assert "lower_bound" not in best["reasons"] and none["lower_bound"] is None


def test_an_exact_evaluation_takes_no_more_work_as_the_discount_nears_1(monkeypatch):
    """One tank with certain usage has a closed form: a trip every 150 days."""
    from baselines.many_tanks.chain import MarkovChain

    sweeps, tomorrow = [], MarkovChain._tomorrow
    monkeypatch.setattr(
        MarkovChain, "_tomorrow", lambda *given: sweeps.append(1) or tomorrow(*given)
    )
    tank, decisions = {"capacity": 150, "usage": {"values": [1], "probabilities": [1]}}, []
    env = star(1, [tank | {"stockout_cost": 50}], discount=0.99999)
    report = baselines.evaluate(lambda seen: decisions.append(1) or 150 * (seen == 0), env)
    assert report.cost == pytest.approx(20 * 0.99999**150 / (1 - 0.99999**150), rel=1e-8)
    assert report.gap == 0 and len(decisions) < 12_000 and len(sweeps) < 10_000


def test_a_report_holds_plain_numbers():
    report = baselines.evaluate("naive", make("fleet-25"), episodes=3, bound=False)
    assert {type(each) for each in (report.cost, *report.interval)} == {float}
