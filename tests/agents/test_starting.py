"""Training further from a run, or from a trained agent of the package."""

from pathlib import Path

import pytest

import agents
import baselines
from irp_gym import FleetGenerator, InputError, load_instance, make

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("few_draws", "short_check")]

FLEET = FleetGenerator(customers=3, levels=5).draw(0)


@pytest.mark.parametrize(
    ("instance", "algo"),
    [(FLEET, "fleet-net"), ("dispatch-3", "fleet-net"), ("scarce-5", "tour-net")],
)
def test_a_run_begins_where_the_pretrained_agent_is_and_leaves_that_as_it_was(instance, algo):
    env = make(instance)
    before = baselines.evaluate(agents.pretrained(env), env).cost
    fast = {"learning_rate": 0.3}  # So that it is sure to change.
    run = agents.train(instance, start_from="pretrained", steps=600, settings=fast, out="run")
    assert (run.record.algo, run.record.curve[0].cost) == (algo, pytest.approx(before))
    assert run.record.report["cost"] != pytest.approx(before)
    assert baselines.evaluate(agents.pretrained(env), env).cost == before
    assert "a trained agent to start from" in agents.load("run").learner.aids()


@pytest.mark.parametrize(
    ("instance", "algo", "settings"),
    [
        ("scarce-5", "ppo", {"layers": [12]}),
        ("scarce-5", "dqn", {}),
        ("refill-small", "q-learning", {}),
        ("scarce-5", "afterstate", {}),
        (FLEET, "fleet-net", {"width": 8}),
        (FLEET, "fleet-net", {"trials": 4}),
    ],
)
def test_a_run_begins_where_another_ended(instance, algo, settings):
    options = {} if instance is FLEET else {"gauge": False}
    first = agents.train(instance, algo, steps=800, settings=settings, out="first", **options)
    files = {file: file.read_bytes() for file in Path("first").iterdir()}
    second = agents.train(instance, start_from="first", steps=100, seed=1)
    assert second.record.curve[0].cost == pytest.approx(first.record.report["cost"])
    assert (second.record.algo, second.options) == (algo, first.options)
    assert settings.items() <= second.record.settings.items()
    assert second.record.notes["started from"] == "first"
    assert files == {file: file.read_bytes() for file in files}


def test_the_command_starts_from_a_run_on_another_fleet(irp):
    FLEET.save("fleet.json")
    irp("train", "fleet.json", "--from", "pretrained", "--steps", 50, "--out", "first")
    irp("train", "fleet-weather", "--from", "first", "--steps", 50, "--out", "second")
    record = agents.load("second").record
    assert (record.instance, record.algo) == (load_instance("fleet-weather").as_dict(), "fleet-net")
    with_ppo = ["--from", "first", "--algo", "ppo", "--out", "third"]
    assert "ppo cannot start" in irp.error("train", "fleet.json", *with_ppo)
    assert "only one" in irp.error(
        "train", "fleet.json", "--from", "first", "--resume", "--out", "second"
    )


@pytest.mark.parametrize(
    ("instance", "arguments", "cause"),
    [
        ("refill-small", {"start_from": "pretrained"}, "not for a refill"),
        (FLEET, {"start_from": "pretrained", "algo": "dqn"}, "is a fleet-net, so dqn cannot"),
        (FLEET, {"start_from": "pretrained", "algo": "ppo"}, "is a fleet-net, so ppo cannot"),
        (FLEET, {"start_from": "pretrained", "settings": {"width": 8}}, "does not fit"),
        (FLEET, {"start_from": "nowhere"}, "is not a run"),
        (FLEET, {"start_from": "tour"}, "trained on a tour, not on a fleet"),
        ("scarce-10", {"start_from": "tour"}, "tour: the agent does not fit"),
    ],
)
def test_a_start_that_does_not_fit_is_refused_and_nothing_is_written(instance, arguments, cause):
    agents.train("scarce-5", "afterstate", steps=100, out="tour")
    with pytest.raises(InputError, match=cause):
        agents.train(instance, steps=1, out="new", **arguments)
    assert not Path("new").exists()
