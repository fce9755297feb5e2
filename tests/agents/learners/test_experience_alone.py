"""No learner reads a solver's answer, or the instance's probabilities."""

import numpy as np
import pytest

import baselines
from agents import vec_env
from agents.learners import learner as learner_module
from agents.learners.algorithms import ALGORITHMS, make_learner, resolve_settings
from agents.learners.isolation import isolated
from agents.learners.q_learning import QLearning
from baselines.dispatch.solver import DispatchSolution
from baselines.fleet.exact.solver import FleetSolution
from baselines.refill.solver import RefillSolution
from baselines.tour.solver import TourSolution
from irp_gym import DispatchGenerator, FleetGenerator, load_instance, make, make_vec

INSTANCES = {
    "tour": load_instance("scarce-5"),
    "refill": load_instance("refill-small"),
    "fleet": FleetGenerator(customers=2, levels=5).draw(0),
    "large fleet": FleetGenerator(customers=9, levels=5).draw(0),
    "dispatch": DispatchGenerator(customers=3, levels=5, gauges=1).draw(0),
    "hidden tanks": DispatchGenerator(customers=3, levels=5).draw(0),
}
CASES = [
    *((algo, "tour") for algo in ALGORITHMS if not algo.startswith("fleet-")),
    ("q-learning", "refill"),
    ("ppo", "fleet"),
    ("ppo", "large fleet"),
    ("fleet-net", "large fleet"),
    ("fleet-actor", "large fleet"),
    ("ppo", "dispatch"),
    ("fleet-net", "hidden tanks"),
    ("fleet-actor", "hidden tanks"),
    ("afterstate", "fleet"),
    ("afterstate", "large fleet"),
]
SMALL_SETTINGS = {"n_envs": 8, "n_steps": 8, "batch_size": 32, "learning_starts": 16}


def decoy_of(instance):
    """The same instance with other probabilities: tanks are found empty, or use one step a day."""
    if instance.problem == "refill":
        return instance.replace(usage={"values": [instance.unit], "probabilities": [1]})
    field, value = ("level", 0) if instance.problem == "tour" else ("usage", instance.unit)
    law = {field: {"values": [value], "probabilities": [1]}}
    return instance.replace(customers=[each.replace(**law) for each in instance.customers])


def actions_learned(algo, told, real, monkeypatch):
    """What it does if it is `told` one instance, while its experience is of the `real` one."""
    settings = resolve_settings(algo, real)
    needed = {name: settings[name] for name in settings.keys() & {"features"}}
    options = make(real, **needed).unwrapped.model.options
    settings |= {name: value for name, value in SMALL_SETTINGS.items() if name in settings}
    with monkeypatch.context() as patch, isolated():
        patch.setattr(vec_env, "make_vec", lambda _, *a, **k: make_vec(real, *a, **k))
        patch.setattr(learner_module.Learner, "single_env", lambda it: make(real, **it.options))
        learner, ticks = make_learner(algo, told, options, settings, 0), iter(np.linspace(0, 1, 30))
        learner.learn(lambda steps: next(ticks, 1))
    shape = learner.view.observation_shape
    return learner.act(np.random.default_rng(0).random((200, *shape), np.float32), True)


def check_experience_alone(algo, real, monkeypatch):
    def refuse(*_):
        raise AssertionError("it called a solver")

    for solver in (TourSolution, RefillSolution, FleetSolution, DispatchSolution):
        monkeypatch.setattr(solver, "__init__", refuse)
    honest, misled = (
        actions_learned(algo, told, real, monkeypatch) for told in (real, decoy_of(real))
    )
    assert np.array_equal(honest, misled), "it read the probabilities"


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "instance"), CASES)
def test_a_learner_depends_on_its_experience_alone(algo, instance, monkeypatch, lively_actors):
    check_experience_alone(algo, INSTANCES[instance], monkeypatch)


class Solves(QLearning):
    def learn(self, tick):
        best = baselines.solve(make(self.source))
        self.act = lambda seen, _: best.policy(seen)


class SolvesItsEnvironment(QLearning):
    def learn(self, tick):
        baselines.solve(self.vector_env().single)


class ReadsProbabilities(QLearning):
    def learn(self, tick):
        rule = baselines.make_policy("expected-emptiness", make(self.source))
        self.act = lambda seen, _: rule(seen)


@pytest.mark.parametrize(
    ("cheat", "how"),
    [(Solves, "solver"), (SolvesItsEnvironment, "solver"), (ReadsProbabilities, "probabilities")],
)
def test_a_learner_that_cheats_is_caught(cheat, how, monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "q-learning", cheat)
    with pytest.raises(AssertionError, match=how):
        check_experience_alone("q-learning", INSTANCES["tour"], monkeypatch)
