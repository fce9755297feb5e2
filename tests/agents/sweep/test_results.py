import json
from pathlib import Path

import pytest

import agents
from irp_gym import FleetGenerator, load_instance
from irp_gym.suites import SUITES
from tests.agents.support import TOUR


@pytest.mark.slow
def test_a_failed_run_keeps_its_traceback_until_it_succeeds(irp, write):
    write({"faulty.py": "def inner():\n    return 1 / 0\ndef trainer(env):\n    return inner()\n"})
    command = ["benchmark", TOUR, "-m", "faulty:trainer", "--seeds", 1, "--workers", 1]
    printed = irp(*command, status=1).out
    (result,) = agents.load_results("results")
    assert 'faulty.py", line 2, in inner\n    return 1 / 0' in result.traceback
    assert result.traceback_file in printed
    assert Path("results", result.traceback_file).read_text() == result.traceback
    (stored,) = Path("results/results").glob("*.json")
    assert "traceback" not in json.loads(stored.read_text())
    write({"faulty.py": "def trainer(env):\n    return lambda observation: 12\n"})
    assert irp.json(*command)["results"][0]["traceback"] is None
    assert list(Path("results/results").iterdir()) == [stored]


@pytest.mark.slow
def test_a_fleet_with_no_optimum_gets_its_bound_in_every_output(irp, monkeypatch):
    monkeypatch.setattr("baselines.many_tanks.bound.search._MAX_ROUNDS", 6)
    FleetGenerator(customers=9, levels=3, discount=0.5).draw(1).save("open.json")
    command = "benchmark", "campbell-pair", "open.json", "-m", "naive", "--episodes", 4
    exact, bounded = irp.json(*command, "--seeds", 1, "--workers", 1)["results"]
    assert (exact["format"], exact["lower_bound"], bounded["format"]) == (4, None, 4)
    assert bounded["gap_at_most"] == pytest.approx(bounded["cost"] / bounded["lower_bound"] - 1)
    assert (bounded["gap"], bounded["score"]) == (None, 0)
    assert str(bounded["lower_bound"]) in Path("results/results.csv").read_text()
    report = Path("results/report.md").read_text("utf-8")
    assert f"| {bounded['lower_bound']:.3f} | naive |" in report and "score to the bound" in report


def test_the_fleets_suite_has_every_kind_of_case():
    fleets = [load_instance(name) for name in SUITES["fleets-v1"]]
    assert {5, 25, 32, 50, 100, 200} <= {len(fleet.customers) for fleet in fleets}
    assert any(fleet.satellites and fleet.shift_length for fleet in fleets)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:50],
        lambda text: text.replace('"x_edges": [', '"x_edges": [0, '),
        lambda text: text.replace('"curve": []', '"curve": [{"steps": 1}]'),
    ],
)
def test_a_damaged_result_is_named_and_the_cure_works(irp, damage):
    command = ["benchmark", TOUR, "-m", "naive", "--seeds", 1, "--workers", 1]
    (before,) = irp.json(*command)["results"]
    (stored,) = Path("results/results").glob("*.json")
    stored.write_text(damage(stored.read_text()))
    message = irp.error(*command)
    assert stored.name in message and "Delete it" in message
    stored.unlink()
    assert irp.json(*command)["results"][0]["cost"] == before["cost"]
