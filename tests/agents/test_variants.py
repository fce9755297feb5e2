"""Training on a user's own problem."""

import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agents
from agents.training import new_run
from agents.variant_records import SpaceRecord
from baselines import evaluate, simulate
from irp_gym import InputError, make
from irp_gym.variants.variant import load_case
from tests.support.variants import FLEET, HERE, Logged, late, logged

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("short_check", "short_estimates")]


def learned(case, algo, steps, **settings):
    """With no curve and no report, which take most of a short training's time."""
    run = new_run(load_case(case), algo, 0, {"steps": steps}, settings, {})
    taken = []
    run.learner.learn(lambda more: taken.append(more) or min(sum(taken) / steps, 1))
    return run


@pytest.mark.parametrize("algo", ["ppo", "maskable-ppo", "dqn", "sac"])
def test_every_stable_baselines_agent_trains_saves_and_loads(algo):
    run = agents.train(f"{HERE}:late+instance=scarce-5", algo, steps=64, out="run")
    assert run.record.report["gap"] is None and run.record.format == 2
    loaded = agents.load("run")
    costs = [simulate(each, each.make_env(), episodes=3).cost for each in (run, loaded)]
    assert costs[0] == costs[1]
    assert "policy" not in evaluate(loaded, loaded.make_env(), episodes=2).reasons
    with pytest.raises(InputError, match="does not fit"):
        evaluate(loaded, make("scarce-5"))


def test_ppo_learns_to_order_ahead():
    env = make(case := f"{HERE}:late+instance=refill-small")
    run = learned(case, "ppo", 40_000)
    assert simulate(run, env, episodes=40).cost < 0.7 * simulate("optimal", env, episodes=40).cost


def test_a_saved_run_loads_without_running_the_code_that_it_names(irp):
    source = f"from {HERE} import late\ndef own(days, **options): return late('refill-small')\n"
    Path("own.py").write_text(source)
    irp("train", "own:own+days=2", "--steps", 64, "--out", "run")
    del sys.modules["own"]
    run = agents.load("run")
    assert run(np.zeros(3, np.float32)) in (0, 1) and "own" not in sys.modules
    assert irp.json("evaluate", "own:own+days=2", "--policy", "run", "--episodes", 2)["gap"] is None
    resumed = irp.json("train", "own:own+days=2", "--resume", "--steps", 200, "--out", "run")
    assert resumed["steps"] >= 200
    for other in ("refill-small", "own:own+days=3"):
        assert "another instance" in irp.error("train", other, "--resume", "--out", "run")
    assert "+NAME=VALUE" in irp.error("train", "own:own", "--with", "days=3", "--out", "new")
    del sys.modules["own"]
    Path("own.py").write_text(source.replace("refill-small", "refill-cycle") + "\n")
    assert "than it had" in irp.error("train", "own:own+days=2", "--resume", "--out", "run")
    del sys.modules["own"]


def test_a_wrapped_environment_trains_as_it_is():
    run = agents.train(late("refill-small"), steps=64, out="run")
    assert evaluate(run, run.make_env(), episodes=2).gap is None
    with pytest.raises(InputError, match="cannot be made again"):
        agents.load("run").make_env()


def test_a_run_on_an_instance_has_no_trace_of_variants_and_runs_in_one():
    run = agents.train("refill-small", "q-learning", steps=2000, out="run")
    stored = json.loads(Path("run/run.json").read_text())
    assert stored["format"] == 1 and "variant" not in stored
    report = evaluate(run, make(late("refill-small")), episodes=2)
    assert report.believes == "the unchanged problem"


def test_other_actions_are_learned_as_they_are():
    def all_or_nothing():
        env = make(FLEET, actions="visits")
        return gym.wrappers.TransformAction(env, lambda a: [int(a)] * 3, gym.spaces.Discrete(2))

    for algo in ("ppo", "dqn"):
        run = learned(all_or_nothing, algo, 64)
        assert run(run.make_env().reset()[0]) in (0, 1)
    with pytest.raises(InputError, match="no `action_masks`"):
        learned(all_or_nothing, "maskable-ppo", 64)


@pytest.mark.parametrize(
    "name",
    ["scaled", "scaled+instance=fleet-weather", "scaled+instance=dispatch-3", "logged+info=flat"],
)
@pytest.mark.parametrize("algo", ["fleet-net", "fleet-actor"])
def test_a_graph_network_trains_where_its_trials_are_true(algo, name):
    run = learned(f"{HERE}:{name}", algo, 200, n_envs=4)
    assert np.isfinite(simulate(run, run.make_env(), episodes=2).cost)


@pytest.mark.parametrize(("algo", "steps"), [("fleet-net", 2_000), ("fleet-actor", 16_000)])
def test_a_graph_network_learns_a_cost_that_only_the_wrapper_knows(algo, steps):
    def mean_level(case):
        run, env = learned(case, algo, steps, n_envs=8), make(FLEET, features="customers")
        rows, levels = env.reset(seed=0)[0], []
        for _ in range(100):
            levels.append((rows := env.step(run(rows))[0])[:, 0].mean())
        return np.mean(levels)

    assert mean_level(f"{HERE}:evaporating") < 0.6 * mean_level(logged)


class Breakdown(Logged):
    day = 0

    def step(self, action):
        self.day += 1
        return self.env.step(0 * action if self.day > 45 else action)


@pytest.mark.parametrize(
    ("case", "algo", "fault"),
    [
        (f"{HERE}:late", "fleet-net", "fleet-net cannot train on .*late.*does not deliver"),
        (f"{HERE}:late+instance=dispatch-3", "fleet-net", "does not deliver"),
        (f"{HERE}:tolled", "fleet-net", "depend on more than the stock"),
        (f"{HERE}:tolled+instance=dispatch-3", "fleet-net", "adds a cost"),
        (f"{HERE}:logged+instance=random-fleets", "fleet-net", "generator"),
        (lambda **options: Breakdown(make(FLEET, **options)), "fleet-net", "does not deliver"),
        (lambda **options: Breakdown(make(FLEET, **options)), "fleet-actor", "does not deliver"),
        (logged, "afterstate", "afterstate relies on the rules.*Choose from: ppo"),
        (logged, "q-learning", "q-learning relies"),
        (
            gym.wrappers.TimeAwareObservation(
                gym.wrappers.TimeLimit(make(FLEET), 9), flatten=False
            ),
            "ppo",
            "FlattenObservation",
        ),
    ],
)
def test_what_would_be_misled_refuses_by_name(case, algo, fault):
    with pytest.raises(InputError, match=fault):
        learned(case, algo, 4000, n_envs=4)


@pytest.mark.parametrize(
    "space",
    [
        gym.spaces.Box(-np.inf, np.float32([[1, np.inf]])),
        gym.spaces.Discrete(3, start=-1),
        gym.spaces.MultiDiscrete([2, 5]),
        gym.spaces.MultiBinary(4),
    ],
)
def test_a_space_survives_json(space):
    assert SpaceRecord.parse(json.loads(SpaceRecord.of(space).model_dump_json())).space() == space
