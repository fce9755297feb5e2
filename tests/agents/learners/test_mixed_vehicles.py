"""The agents and the benchmark, on mixed fleets and with the router `search`."""

import csv
from pathlib import Path

import pytest

import agents
import baselines
from irp_gym import FleetGenerator, make

pytestmark = pytest.mark.usefixtures("few_draws", "short_estimates", "no_bound")


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "steps"), [("fleet-net", 5_000), ("ppo", 60_000)])
def test_an_agent_beats_the_naive_rule_on_a_mixed_fleet(algo, steps):
    report = agents.train("fleet-mixed-vehicles", algo, steps=steps).record.report
    assert report["exact"] and report["score"] > 0.2


@pytest.mark.slow
def test_a_run_keeps_its_router_and_may_be_judged_with_another(irp):
    FleetGenerator(customers=9, discount=0.5).draw(0).save("nine.json")
    irp("train", "nine.json", "--steps", 200, "--routing", "search", "--out", "run")
    evaluate = ["evaluate", "nine.json", "--policy", "run", "--episodes", 2]
    assert irp.json(*evaluate)["routed_by"] == "search"
    assert irp.json(*evaluate, "--routing", "savings")["routed_by"] == "savings"
    env = make("nine.json")
    assert baselines.evaluate(agents.load("run").for_env(env), env).routed_by == "savings"


@pytest.mark.slow
def test_a_benchmark_says_who_routed_each_method(irp):
    FleetGenerator(customers=9, discount=0.5).draw(0).save("nine.json")
    methods, cases = ["naive", "look-ahead+effort=0.1"], ["nine.json", "nine.json+search"]
    agents.benchmark(methods, cases, out="study", seeds=1, workers=1, episodes=2)
    with Path("study/results.csv").open(encoding="utf-8-sig") as file:
        routers = {
            (row["method"][:4], row["case"]): row["routed_by"] for row in csv.DictReader(file)
        }
    assert [routers[name, case] for name in ("naiv", "look") for case in cases] == [
        "savings",
        "search",
        "own",
        "own",
    ]
    assert "Who routed each method" in Path("study/report.md").read_text()
