"""The agents that come with the package."""

import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from gymnasium import wrappers

import agents
import baselines
from agents.pretraining import making
from agents.pretraining.reach import how_unlike
from agents.pretraining.recipes import RECIPES
from agents.pretraining.weights import FOLDER, read_weights
from irp_gym import DispatchGenerator, FleetGenerator, InputError, TourGenerator, make
from irp_gym.wrappers import Ramps

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*a grid of")]

FLEET = FleetGenerator(customers=3, levels=6).draw(0)


@pytest.mark.parametrize(
    ("family", "most"),
    [
        (FleetGenerator(customers=(2, 4), levels=(5, 8), utilisation=0.4), 0.02),
        (DispatchGenerator(customers=(2, 4), levels=(5, 8), utilisation=0.3, gauges=0.5), 0.02),
        (TourGenerator(stops=(5, 25)), 0.008),
    ],
    ids=RECIPES,
)
def test_each_is_near_the_optimum_of_instances_that_it_never_met(family, most, short_check):
    envs = [make(family.draw(seed)) for seed in range(6)]
    reports = [baselines.evaluate(agents.pretrained(env), env) for env in envs]
    assert all(report.exact for report in reports)
    assert np.mean([report.gap for report in reports]) < most


def test_the_weights_are_small_and_hold_plain_numbers():
    files = sorted(FOLDER.iterdir())
    assert [file.name for file in files] == sorted(f"{problem}.npz" for problem in RECIPES)
    assert sum(file.stat().st_size for file in files) < 3e6
    for file in files:
        with np.load(file, allow_pickle=False) as arrays:
            assert all(arrays[name].dtype == np.float32 for name in arrays)


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        ("fleet-shifts", {"actions": "visits"}),
        ("fleet-shifts", {"actions": "continuous", "features": "customers"}),
        ("random-bulk", {}),
        ("random-dispatches", {}),
        ("random-tours", {"pump_back": True, "actions": "continuous"}),
    ],
)
def test_it_plays_under_any_options_and_follows_a_generator(instance, options):
    env = make(instance, **options)
    policy = agents.pretrained(env)
    for seed in range(2):
        observation, _ = env.reset(seed=seed)
        for _ in range(4):
            action = policy(observation)
            assert env.action_space.contains(action)
            observation = env.step(action)[0]


@pytest.mark.parametrize("problem", RECIPES)
def test_it_finds_hardly_any_of_its_own_family_unlike_that(problem):
    rng = np.random.default_rng(0)
    models = [make(RECIPES[problem].draw(rng)).unwrapped.model for _ in range(40)]
    assert sum(bool(how_unlike(model)) for model in models) <= 1


def with_tanks(**fields):
    return FLEET.replace(customers=[each.replace(**fields) for each in FLEET.customers])


@pytest.mark.parametrize(
    ("instance", "why"),
    [
        (FleetGenerator(customers=400, vehicles=30).draw(0), "400 customers"),
        (with_tanks(usage={"values": [0, 1], "probabilities": [0.99, 0.01]}), "over 120 days"),
        (with_tanks(holding_cost=100), "a full tank costs more"),
        (with_tanks(stockout_cost=1e6), "over 500 trips"),
        (FLEET.replace(vehicle_capacity=1), "over four vehicle loads and it uses over twice"),
        (FLEET.replace(discount=0.3), "discount"),
        ("dump-8", "dump sites"),
    ],
)
def test_it_warns_far_outside_its_family(instance, why):
    with pytest.warns(UserWarning, match=f"pretrained: .*{why}"):
        agents.pretrained(make(instance))


def test_it_is_silent_inside_its_family_and_refuses_a_refill():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "pretrained")
        for name in ("bulk-100", "districts-winter", "propane-100", "scarce-100"):
            agents.pretrained(make(name))
    with pytest.raises(InputError, match="not for a refill"):
        agents.pretrained(make("refill-small"))
    with pytest.raises(InputError, match="is for a fleet, not for a tour"):
        baselines.evaluate(agents.pretrained(make(FLEET)), make("scarce-5"))


@pytest.mark.parametrize(
    "wrap",
    [
        partial(wrappers.RescaleAction, min_action=-5, max_action=5),
        wrappers.NormalizeObservation,
        partial(wrappers.FrameStackObservation, stack_size=2),
        Ramps,
    ],
)
def test_it_refuses_a_wrapper_that_changes_what_it_sees_or_does(wrap):
    env = wrappers.RecordEpisodeStatistics(make(FLEET, actions="continuous"))
    agents.pretrained(env)
    with pytest.raises(InputError, match=f"the wrapper {type(wrapped := wrap(env)).__name__}"):
        agents.pretrained(wrapped)


def test_where_its_name_does_not_serve_the_error_says_why():
    with pytest.raises(InputError, match=r"pass agents.pretrained\(env\)"):
        baselines.evaluate("pretrained", make(FLEET))
    with pytest.raises(InputError, match="no case is one"):
        agents.benchmark(["pretrained"], ["refill-small"], out="study")


def test_weights_that_hold_a_pickle_are_not_read():
    np.savez("weights.npz", weight=np.array([{}], object))
    with pytest.raises(ValueError, match="allow_pickle"):
        read_weights(torch.nn.Linear(1, 1), Path("weights.npz"))


def test_every_command_knows_its_name(irp, short_check):
    FLEET.save("fleet.json")
    named, env = ["fleet.json", "--policy", "pretrained"], make(FLEET)
    cost = baselines.evaluate(agents.pretrained(env), env).cost
    assert irp.json("evaluate", *named)["cost"] == pytest.approx(cost)
    assert irp.json("simulate", *named, "--episodes", 4)["cost"] == pytest.approx(cost, rel=0.3)
    assert irp.json("route", "bulk-30", "--policy", "pretrained")
    cases = ["fleet.json", "refill-small", "--seeds", 1, "--workers", 1]
    (result,) = irp.json("benchmark", *cases, "-m", "pretrained")["results"]
    assert result["cost"] == pytest.approx(cost)
    assert "a training outside this benchmark" in result["given"]
    with pytest.raises(InputError, match="has no settings"):
        agents.benchmark(["pretrained+effort=2"], ["fleet.json"], out="other")


def test_making_one_goes_on_from_where_it_was_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(making, "_SAVE_EVERY_SECONDS", 0)
    recipe, seen = RECIPES["tour"], []

    def fail_halfway(steps, seconds):
        seen.append(steps)
        if steps > 50_000 and "stopped" not in seen:
            seen.append("stopped")
            raise MemoryError

    with pytest.raises(MemoryError):
        making.make_agent(recipe, tmp_path, 100_000, fail_halfway)
    with pytest.raises(InputError, match="on its way to 100,000"):
        making.make_agent(recipe, tmp_path, 200_000, fail_halfway)
    file = making.make_agent(recipe, tmp_path, 100_000, fail_halfway)
    stop = seen.index("stopped")
    assert seen[stop - 1] == seen[stop + 1] < 100_000 <= seen[-1]
    with np.load(file) as made, np.load(FOLDER / "tour.npz") as shipped:
        assert {n: made[n].shape for n in made} == {n: shipped[n].shape for n in shipped}


def test_the_command_makes_a_fleets_agent(tmp_path):
    command = [sys.executable, "-m", "agents.pretraining", "fleet", tmp_path, "--steps", "300"]
    assert "fleet.npz" in subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert (tmp_path / "fleet.npz").exists()
