"""Whatever real episodes contradict is never called exact."""

import copy
from collections import Counter
from itertools import count

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.policies import BasePolicy

import baselines
from baselines import evaluate, simulate
from baselines.evaluation import exact
from baselines.evaluation.checks import frequencies
from baselines.evaluation.checks.policy import StateSample
from baselines.policy import ActionDistribution
from baselines.tour.rules import FillAll
from irp_gym import InputError, load_instance, make
from irp_gym.refill import RefillEnv
from irp_gym.tour import TourEnv

TOUR = "berman-larson-priority"


def estimated(policy, env, because, **settings):
    """The report, after seeing that it is the simulated mean and gives this reason."""
    report = evaluate(policy, env, episodes=3, **settings)
    assert not report.exact
    assert because in report.reasons["cost"]
    return report


class OtherAction(TourEnv):
    def step(self, action):
        return super().step(int(action) // 2)


class Surcharge(TourEnv):
    def step(self, action):
        *rest, info = super().step(action)
        info["costs"]["shortfall"] += 5 * (info["level"] == 0)
        return *rest, info


class NewCost(TourEnv):
    def step(self, action):
        *rest, info = super().step(action)
        return *rest, info | {"costs": info["costs"] | {"toll": 1.0}}


class Leaks(TourEnv):
    def reset(self, **arguments):
        super().reset(**arguments)
        self._load -= 1
        return self._arrive(), {}


class StopsEarly(TourEnv):
    def step(self, action):
        observation, reward, _, _, info = super().step(action)
        return observation, reward, self._done == 2, False, info


class AlwaysTheSameLuck(TourEnv):
    def reset(self, *, seed=None, options=None):
        return super().reset(seed=7, options=options)


@pytest.mark.parametrize(
    "kind", [OtherAction, Surcharge, NewCost, Leaks, StopsEarly, AlwaysTheSameLuck]
)
def test_a_subclass_with_other_dynamics_is_estimated_and_has_no_gap(kind):
    env = kind()
    report = estimated(lambda obs: 6, env, "real episode")
    assert report.cost == simulate(lambda obs: 6, env, episodes=3).cost
    assert (report.optimal_cost, report.gap) == (None, None)
    assert "does not follow" in report.reasons["optimal_cost"]


def test_a_subclass_that_changes_nothing_is_exact():
    class Counts(TourEnv):
        steps = 0

        def step(self, action):
            self.steps += 1
            return super().step(action)

    assert evaluate("naive", Counts()).as_dict() == evaluate("naive", make(TOUR)).as_dict()


def test_patched_methods_are_found_on_the_object_the_class_and_the_model(monkeypatch):
    env, step = make(TOUR), TourEnv.step
    env.unwrapped.step = lambda action: step(env.unwrapped, 0)
    estimated("naive", env, "real episode")

    env = make("refill-small")
    day = env.unwrapped.model.day
    env.unwrapped.model.day = lambda level, age, visit, usage: day(level, age, visit, 2 * usage)
    estimated(lambda obs: int(obs[0] < 0.3), env, "real episode")

    calls = count()
    monkeypatch.setattr(TourEnv, "step", lambda self, a: step(self, a * (next(calls) != 1500)))
    estimated(lambda obs: 12, make(TOUR), "real episode")


def test_a_subclass_that_shows_more_keeps_its_gap():
    class Rounded(RefillEnv):
        def _observe(self):
            return super()._observe().round(1)

    report = estimated(lambda obs: int(obs[0] < 0.3), Rounded(), "observation")
    assert report.optimal_cost == baselines.solve(make("refill-small")).cost


def test_a_subclasss_own_mask_is_the_one_passed():
    class Narrow(TourEnv):
        def action_masks(self):
            return np.arange(13) <= 5

    report = evaluate(lambda obs, action_masks: action_masks.sum() - 1, Narrow())
    assert (report.exact, report.cost) == (True, evaluate(lambda obs: 5, make(TOUR)).cost)


def test_a_counter_anywhere_in_the_stack_is_found():
    counted = wrappers.RecordEpisodeStatistics(make("refill-small"))

    def odd():
        return counted.episode_lengths % 2

    class Masks(gym.Wrapper):
        def action_masks(self):
            return np.array([True, odd() == 1])

    shown = wrappers.TransformObservation(counted, lambda obs: obs * odd(), None)
    estimated(lambda obs: int(obs[0] > 0), shown, "observation")
    estimated(lambda obs: 1, wrappers.TransformAction(counted, lambda a: odd(), None), "real")
    estimated(lambda obs, action_masks: int(action_masks[1]), Masks(counted), "mask")
    estimated(lambda obs: odd(), counted, "out of turn")
    estimated(lambda obs: int(counted.episode_count > 9), counted, "different actions")


def test_a_policy_that_acts_otherwise_on_one_late_day_is_found():
    env = make("fleet-two-vehicles")
    rule = baselines.make_policy("naive", env)
    estimated(lambda obs: rule(obs) * (env.unwrapped._day != 170), env, "the policy")


def test_a_policy_that_draws_from_the_environments_generator_keeps_its_gap():
    env = make(TOUR)
    assert estimated(lambda obs: env.np_random.integers(13), env, "the policy draws").gap


def test_a_policy_that_looks_ahead_in_a_copy_is_estimated():
    env = make(TOUR)

    def peek(observation):
        return 12 if copy.deepcopy(env.unwrapped).step(12)[1] > -100 else 6

    estimated(peek, env, "when asked out of turn")


def test_a_wrapper_with_its_own_step_is_judged_by_what_it_does():
    class Scales(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return observation, reward / 100, *rest

    class Glitches(gym.Wrapper):
        def __init__(self, env, rate):
            super().__init__(env)
            self.rng, self.rate = np.random.default_rng(0), rate

        def step(self, action):
            return self.env.step(0 if self.rng.random() < self.rate else action)

    class DropsInfo(gym.Wrapper):
        def __init__(self, env, info):
            super().__init__(env)
            self.info = info

        def step(self, action):
            return *self.env.step(action)[:4], self.info

    assert evaluate("optimal", Scales(make(TOUR))).gap == 0
    with pytest.raises(InputError, match="wrapper Glitches: at step"):
        evaluate("optimal", Glitches(make(TOUR), 0.01))
    estimated("optimal", Glitches(make(TOUR), 1e-9), "random numbers of its own")
    with pytest.raises(InputError, match="lacks 'cost_lateness'"):
        evaluate("optimal", DropsInfo(make(TOUR), {}))
    with pytest.raises(InputError, match="lacks 'earliness'"):
        simulate("optimal", DropsInfo(make(TOUR), {"costs": {"lateness": 0}}))


def test_a_wrapper_that_loses_the_instance_or_the_end_is_refused(monkeypatch):
    class Forgets(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=seed)

    class Endless(gym.Wrapper):
        def step(self, action):
            observation, reward, _, _, info = self.env.step(action)
            return observation, reward, False, False, info

    with pytest.raises(InputError, match="changed its instance"):
        evaluate("naive", Forgets(make("random-tours")))
    monkeypatch.setattr("baselines.evaluation.episodes._MAX_HORIZONS", 2)
    with pytest.raises(InputError, match="did not end"):
        simulate("naive", Endless(make("campbell-single")))


def test_no_type_is_trusted_to_repeat_itself():
    class Coin(BasePolicy):
        def _predict(self, observation, deterministic=False):
            return torch.randint(2, (len(observation),))

    class Moody(FillAll):
        def offers(self, states):
            return super().offers(states) * (torch.rand(len(states), 1).numpy() > 0.01)

    refill, tour = make("refill-small"), make(TOUR)
    estimated(Coin(refill.observation_space, refill.action_space), refill, "different actions")
    estimated(Moody(tour.unwrapped.model), tour, "different actions")


@pytest.mark.parametrize("name", ["scarce-5", "refill-small", "fleet-two-vehicles"])
def test_the_repeated_questions_alone_find_randomness_in_much_visited_states(name, monkeypatch):
    monkeypatch.setattr(exact, "FULL", exact.Effort(steps=1, episodes=0, repeats=2000))
    env = make(name)
    best, seen = baselines.solve(env).policy, Counter()
    episodes = 2000 // env.unwrapped.model.horizon
    simulate(lambda obs: seen.update([obs.tobytes()]) or best(obs), env, episodes=episodes)
    space = gym.spaces.MultiDiscrete(np.full(env.action_space.shape, 2), seed=0)
    for state, _ in seen.most_common(4)[1:]:

        @baselines.batched
        def policy(batch, state=state):
            return np.array([space.sample() if o.tobytes() == state else best(o) for o in batch])

        assert not evaluate(policy, env, episodes=2).exact


def test_states_are_sampled_in_proportion_to_their_visits():
    rng, sample = np.random.default_rng(0), StateSample(100)
    weights = rng.random(60_000) / 60_000
    weights[[5, 30_000, 59_990]] = 0.3, 0.02, 0.18
    for rows in np.split(np.arange(60_000), 60):
        sample.add(rows[:, None], weights[rows])
    times = np.bincount(sample.states()[0][:, 0], minlength=60_000)
    assert times[[5, 30_000, 59_990]] == pytest.approx([30, 2, 18], abs=1)


def test_a_tie_that_a_batch_breaks_the_other_way_follows_real_episodes():
    env = make(TOUR)
    first = env.reset(seed=1)[0]

    def policy(is_tied):
        return baselines.batched(lambda batch: np.where(is_tied(batch) & (len(batch) > 1), 0, 12))

    tied = evaluate(policy(lambda batch: (batch == first).all(axis=1)), env)
    assert (tied.exact, tied.score) == (True, 0)
    estimated(policy(lambda batch: batch[:, 0] > 0), env, "in a batch")


def test_a_predict_that_misleads_in_the_middle_of_a_batch_is_asked_singly():
    class Misleads:
        def predict(self, observation):
            actions = np.full(np.shape(observation)[:-1], 12)
            if actions.ndim:
                actions[1:-1] = 0
            return actions, None

    report = evaluate(Misleads(), make(TOUR))
    assert (report.exact, report.score) == (True, 0)


def test_the_counting_rule_is_exact_only_while_it_sees_every_fill():
    assert evaluate("d-day", make("refill-small")).exact
    tank = load_instance("refill-small")
    usage = {"values": [0, 2 * tank.capacity], "probabilities": [0.7, 0.3]}
    env = make(tank.replace(usage=usage))  # A stockout leaves the level where it was: full.
    estimated(baselines.make_policy("d-day", env, days=3), env, "did not keep to its rule")


class Stated:
    """It states a fair coin, and visits with the chance `real`."""

    def __init__(self, real):
        self.real, self.rng = real, np.random.default_rng(0)

    def predict(self, observation, deterministic=True):
        return int(self.rng.random() < self.real), None

    def action_probabilities(self, observation):
        return [0.5, 0.5]


def test_stated_probabilities_are_held_to_real_actions():
    env = make("refill-small")
    honest = evaluate(Stated(0.5), env, deterministic=False)
    assert (honest.exact, honest.cost) == (True, pytest.approx(evaluate("random", env).cost))
    estimated(Stated(0.6), env, "did not follow its probabilities", deterministic=False)


def test_probabilities_that_drift_or_are_random_are_found():
    env, rng = wrappers.RecordEpisodeStatistics(make("refill-small")), np.random.default_rng(0)
    for chance in (lambda: 0.3 + env.episode_lengths / 1e4, lambda: 0.3 + rng.random() / 100):
        policy = baselines.stochastic(lambda obs, chance=chance: [p := chance(), 1 - p])
        estimated(policy, env, "probabilities")


def test_a_network_that_samples_in_its_own_way_is_not_judged_by_its_head():
    class Explores(PPO):
        def predict(self, observation, **keywords):
            return super().predict(observation, **keywords)

    env = make(TOUR)
    estimated(Explores("MlpPolicy", env), env, "way of its own", deterministic=False)


def test_the_frequency_test_raises_false_alarms_no_more_often_than_it_claims(monkeypatch):
    monkeypatch.setattr(frequencies, "FALSE_ALARM", 0.1)
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(300):
        stated = rng.dirichlet([0.3] * 4, size=50)
        offers = np.broadcast_to([[0], [1], [1], [3]], (50, 4, 1))
        taken = offers[0, (stated.cumsum(axis=1) < rng.random((50, 1))).sum(axis=1)]
        alarms += frequencies.is_refuted(
            frequencies.log_ratios(ActionDistribution(offers, stated), taken)
        )
    assert alarms <= 30
    impossible = frequencies.log_ratios(ActionDistribution(offers, stated), np.full((50, 1), 2))
    assert frequencies.is_refuted(impossible)
