import copy
import time

import gymnasium as gym
import numpy as np
import pytest

import agents
import baselines
import irp_gym
from agents.sweep.metered.training import train_own
from baselines.evaluation.episodes import episode_seeds
from irp_gym.core.metering import active_meter
from tests.agents.support import TOUR


def train(method, instance=TOUR, seed=0, **budget):
    return train_own(method, {}, irp_gym.make(instance), {}, seed, budget)


def play(env, steps, action=12):
    env.reset()
    for _ in range(steps):
        if any(env.step(action)[2:4]):
            env.reset()


def generous(observation):
    return 12


def test_steps_count_in_whichever_environment_they_are_taken():
    def method(env, instance, options):
        play(env, 5)
        play(copy.deepcopy(env).unwrapped, 7)
        play(gym.make("irp_gym/Refill-v0"), 11, action=0)
        vector = irp_gym.make_vec(instance, 13, copies_per_draw=2, **options)
        vector.reset()
        vector.step(np.zeros(13, int))
        baselines.simulate(generous, env, episodes=2)
        baselines.evaluate(generous, env)
        return generous

    trained = train(method)
    assert trained.steps == 5 + 7 + 11 + 13 + 2 * irp_gym.make(TOUR).unwrapped.model.horizon
    assert trained.aids == [
        "vector environment",
        "shared random numbers",
        "evaluations of its policy",
    ]
    assert active_meter() is None


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "forkserver"])
def test_steps_count_in_child_processes_in_one_run_after_another(start):
    def method(env):
        play(env, 1)
        copies = gym.vector.AsyncVectorEnv([lambda: irp_gym.make(TOUR)] * 2, context=start)
        copies.reset()
        copies.step([0, 0])
        copies.close(terminate=True)
        return generous

    assert [train(method).steps for _ in range(2)] == [3, 3]


@pytest.mark.parametrize(("budget", "most"), [(1000, 2048), (3000, 4096), (20_400, 22_440)])
def test_a_method_may_finish_its_rollout_and_no_more(budget, most):
    assert train(lambda env: play(env, most) or generous, steps=budget).steps == most
    with pytest.raises(agents.BudgetSpent, match=f"budget of {budget:,} steps.*taken {most:,}"):
        train(lambda env: play(env, 100 * budget) or generous, steps=budget)


def test_a_method_may_catch_the_end_of_its_budget():
    def method(env):
        try:
            play(env, 10**6)
        except agents.BudgetSpent:
            return generous

    assert train(method, steps=2000).steps == 2200


def test_a_budget_in_seconds_holds_too(monkeypatch):
    monkeypatch.setattr("agents.sweep.metered.meter._SPARE_SECONDS", 0)
    with pytest.raises(agents.BudgetSpent, match=r"0\.05 seconds"):
        train(lambda env: play(env, 10**6) or generous, seconds=0.05)
    with pytest.raises(agents.BudgetSpent):
        train(lambda env: play(env, 1) or time.sleep(0.1) or generous, seconds=0.05)


def test_a_tracked_policy_is_stopped_at_the_budget_and_gives_the_exact_curve(monkeypatch):
    monkeypatch.setattr("agents.curves.POINTS", 4)
    monkeypatch.setattr("agents.curves.least_wait", lambda *_: 0)

    def method(env, track):
        offer = [0]
        track(lambda observation: offer[0])
        while True:
            offer[0] += 1
            play(env, 25)

    trained, env = train(method, steps=100), irp_gym.make(TOUR)
    assert (trained.steps, trained.policy(None)) == (100, 5)
    curve = trained.curve(baselines.evaluate(trained.policy, env))
    assert [point["steps"] for point in curve] == [0, 25, 50, 75, 100]
    costs = [baselines.evaluate(lambda _, n=n: n, env).cost for n in (1, 2, 3, 4, 5)]
    assert [point["cost"] for point in curve] == pytest.approx(costs)


def test_a_methods_own_error_is_not_taken_for_the_end_of_its_budget():
    with pytest.raises(ZeroDivisionError):
        train(lambda env, track: track(generous) and 1 / 0, steps=100)
    with pytest.raises(irp_gym.InputError, match="returned None"):
        train(lambda env: None)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("instance", [TOUR, "campbell-pair"])
def test_an_untracked_curve_has_the_mean_cost_of_the_training_episodes(instance, mode):
    env = irp_gym.make(instance)
    rule, horizon = baselines.make_policy("naive", env), env.unwrapped.model.horizon

    def method(env):
        copies = irp_gym.make_vec(instance, 400, autoreset_mode=mode)
        observations, _ = copies.reset(seed=0)
        for _ in range(3 * horizon):
            observations, *_ = copies.step(rule.predict(observations)[0])
        return rule

    final = baselines.evaluate(rule, env)
    *paid, last = train(method, instance).curve(final)
    assert len(paid) > 1 and all(point["in_training"] for point in paid) and last["exact"]
    assert [point["cost"] for point in paid] == pytest.approx([final.cost] * len(paid), rel=0.015)


def test_a_method_cannot_meet_the_test_draws():
    family, met = irp_gym.TourGenerator(stops=3), []

    def method(env, instance, seed):
        met.extend([env.unwrapped.instance, irp_gym.make(instance).unwrapped.instance])
        for each in (env, irp_gym.make(instance)):
            each.reset(seed=3)
            met.append(each.unwrapped.instance)
        copies = irp_gym.make_vec(instance, 2)
        copies.reset(seed=3)
        met.append(copies.model_of(0).instance)
        baselines.evaluate_draws(lambda _: met.append(env.unwrapped.instance) or 0, env, count=1)
        assert not {*episode_seeds(seed, 10)} & test_episodes
        return generous

    test_episodes = {*episode_seeds(0, 10)}
    train(method, family)
    assert met[2] == met[3] and not {*met} & {family.draw(seed) for seed in range(5)}
    (outside := irp_gym.make(family)).reset(seed=3)
    assert outside.unwrapped.instance == family.draw(3)


def test_a_fixed_instances_seeded_episodes_are_the_same_in_training():
    seen = []
    train(lambda env: seen.append(env.reset(seed=3)[0]) or generous)
    assert np.array_equal(seen[0], irp_gym.make(TOUR).reset(seed=3)[0])


def test_a_parameter_with_a_default_stays_the_methods_own():
    def method(env, seed=9, track=False, options=None):
        return lambda: (seed, track, options)

    assert train(method, seed=1).policy() == (1, False, None)


def test_a_method_never_trains_on_the_replayed_record():
    def method(env, options):
        return lambda: (env.unwrapped.model.replay, options["replay"])

    fields = irp_gym.load_instance("campbell-pair").as_dict()
    for customer in fields["customers"]:
        customer["recorded_usage"] = [0, 0]
    recorded = irp_gym.load_instance(fields)
    assert irp_gym.make(recorded).unwrapped.model.replay
    assert train(method, recorded).policy() == (False, False)


def test_training_with_a_gauge_that_the_test_lacks_is_noted():
    def method(env, gauge):
        play(irp_gym.make(TOUR, gauge=gauge), 1)
        return generous

    blind = irp_gym.make(TOUR, gauge=False)
    found = [train_own(method, {"gauge": each}, blind, {}, 0, {}).aids for each in (False, True)]
    assert found == [[], ["the option gauge=true"]]


def test_a_method_that_needs_a_budget_is_told_of_the_flag():
    with pytest.raises(irp_gym.InputError, match="--steps"):
        train(lambda env, steps: generous, seconds=1)
