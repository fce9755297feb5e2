"""Variants, pairs of cases and saved runs in the benchmark."""

import sys
from pathlib import Path

import pytest

import agents
from baselines import evaluate
from irp_gym import InputError, load_instance, make
from tests.support.cycles import with_usage
from tests.support.dispatches import steady
from tests.support.variants import FLEET, HERE, late

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("short_check", "short_estimates")]

OWN = f"""
import irp_gym
from {HERE} import LeadTime

def late(**options):
    return LeadTime(irp_gym.make("refill-small", **options))

def trained(env, instance, options):
    assert irp_gym.make(instance, **options).observation_space == env.observation_space
    env.reset()
    env.step(0)
    return lambda seen: int(seen[0] < 0.5 and not seen[-1])

def reads_the_state(env):
    usage = env.unwrapped.model.usage.mean
    return lambda _: int(env.unwrapped.state[1] < usage)
"""


@pytest.fixture(autouse=True)
def own_module():
    Path("own.py").write_text(OWN)
    yield
    sys.modules.pop("own", None)


def run(methods, cases, **settings):
    settings = {"out": "out", "seeds": 1, "workers": 1, "episodes": 4} | settings
    results = agents.benchmark(methods, cases, **settings)
    assert [result.traceback for result in results if result.error] == []
    return {(result.method, result.case): result for result in results}


@pytest.mark.parametrize("workers", [1, 2])
def test_a_variant_gets_costs_indicators_differences_and_a_report(workers):
    methods = ["optimal", "own:trained"]
    results = run(methods, ["own:late", "refill-cycle"], workers=workers)
    best, own = (results[method, "own:late"] for method in methods)
    assert own.cost < best.cost and (own.gap, best.gap) == (None, None)
    assert own.indicators and own.steps == 1
    report = Path("out/report.md").read_text()
    assert "## Paired differences, where there is no gap" in report
    assert "## By case, with no optimum and no bound" in report
    assert report.count("| own:late | own:trained | optimal |") == 1
    assert "it plans for the unchanged problem" in report


def test_an_agent_trains_on_a_function_that_is_given_as_such():
    (result,) = run(["ppo"], [late], steps=64, keep=True).values()
    assert result.case == f"{HERE}:late" and result.gap is None
    assert agents.load(Path("out", result.kept)).record.variant.name == result.case


@pytest.fixture
def tanks():
    load_instance("refill-small", usage=steady(10)).save("slow.json")
    load_instance("refill-small", usage=steady(30)).save("quick.json")


def test_a_pair_is_made_for_the_first_and_tested_on_the_second(tanks):
    methods = ["optimal", "q-learning", "own:reads_the_state"]
    results = run(methods, [("slow.json", "quick.json")], steps=2000, keep=True)
    best, learned, own = (results[each, "quick.json+believes=slow.json"] for each in methods)
    env = make("quick.json")
    assert best.cost == pytest.approx(evaluate("optimal", env, believes="slow.json").cost)
    assert best.gap > 0 and best.optimal_cost == evaluate("optimal", env).cost
    kept = agents.load(Path("out", learned.kept))
    assert kept.source == load_instance("slow.json")
    assert learned.cost == pytest.approx(evaluate(kept, env).cost)
    slow_usage = make("slow.json").unwrapped.model.usage.mean
    assert own.cost == pytest.approx(
        evaluate(lambda _: int(env.unwrapped.state[1] < slow_usage), env).cost
    )
    assert all(
        "differs from this one in usage" in each.reasons["policy"] for each in results.values()
    )


def test_fleet_net_is_not_told_the_tests_usage():
    fleet = load_instance(FLEET)
    with_usage(fleet, [steady(fleet.unit)] * 3).save("calm.json")
    (result,) = run(["fleet-net"], [("calm.json", FLEET)], steps=2_000, keep=True).values()
    agent, env = agents.load(Path("out", result.kept)), make(FLEET, features="customers")
    told, not_told = evaluate(agent, env), evaluate(agent, env, believes="calm.json")
    assert result.cost == pytest.approx(not_told.cost) != told.cost
    assert (told.believes, not_told.believes) == ("this instance", "another instance")
    assert "its observations tell it this one's" in told.reasons["policy"]


def test_a_saved_run_is_a_method(tanks):
    saved = agents.train("slow.json", "q-learning", steps=2000, out="runs/a+b", gauge=False)
    results = run(["runs/a+b", "naive"], ["quick.json", "scarce-5"])
    assert ("runs/a+b", "scarce-5") not in results
    result = results["runs/a+b", "quick.json"]
    assert result.cost == pytest.approx(evaluate(saved, make("quick.json", gauge=False)).cost)
    assert result.optimal_cost == results["naive", "quick.json"].optimal_cost
    assert result.one_policy and "a training outside this benchmark" in result.given
    agents.train("quick.json", "q-learning", steps=2000, out="runs/a+b", overwrite=True)
    with pytest.warns(UserWarning, match=r"a change to runs/a\+b"):
        assert run(["runs/a+b"], ["quick.json"])["runs/a+b", "quick.json"].cost != result.cost
    with pytest.raises(InputError, match="is a run for a refill, and no case is one"):
        run(["runs/a+b"], ["scarce-5"])


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        (("fleet-5", "fleet-6"), "naive on fleet-6.believes=fleet-5: a policy cannot believe"),
        (("fleet-5",), "a pair of cases"),
        (load_instance("fleet-5"), "a case needs a name"),
    ],
)
def test_a_bad_case_is_refused_before_any_run(case, fault):
    with pytest.raises(InputError, match=fault):
        run(["naive"], [case])
    assert not Path("out").exists()
