"""The evaluator on every kind of policy and wrapper."""

import copy
from itertools import count

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import baselines
from baselines import evaluate, simulate
from baselines.evaluation.exact import FULL
from irp_gym import InputError, load_instance, make
from tests.support import agrees

OPTIMUM, FILL_ALL = 307.511238, 318.828952


@pytest.fixture
def env():
    return make("berman-larson-priority")


def test_gap_score_and_regret_of_fill_all(env):
    report = evaluate(lambda obs: 12, env)
    assert report.gap == pytest.approx((FILL_ALL - OPTIMUM) / (OPTIMUM - 283.266667))
    assert report.score == 0
    assert report.regret.by("stop") == pytest.approx({1: FILL_ALL - OPTIMUM, 2: 0, 3: 0}, abs=1e-5)
    assert report.regret.worst(1).rows[0][:4] == [1, 1400, 0, 800]
    assert (evaluate("optimal", env).gap, evaluate("optimal", env).score) == (0, 1)


def test_the_split_by_kind_agrees_with_simulation():
    env = make("tour-dump-a", gauge=False)
    simulated = simulate(lambda obs: 1, env, episodes=8000).costs
    assert evaluate(lambda obs: 1, env).costs == pytest.approx(simulated, abs=0.4)


def test_a_figure_without_a_denominator_is_none_with_a_reason():
    report = evaluate("fill-all", make("berman-larson"))
    assert report.score is None
    assert "already optimal" in report.reasons["score"]
    tour = load_instance("tour-dump-a")
    rich = tour.replace(dump_sites=[tour.dump_sites[0].replace(visit_cost=9000)])
    report = evaluate("fill-all", make(rich))
    assert report.gap is None
    assert "zero or less" in report.reasons["gap"]


def test_chunks_and_summed_regret_change_nothing(monkeypatch):
    for gauge in (True, False):
        env = make("scarce-5", gauge=gauge)
        whole = evaluate("random", env)
        with monkeypatch.context() as patch:
            patch.setattr("baselines.evaluation.policies.state_policy._CHUNK_CELLS", 1)
            patch.setattr("baselines.tour.evaluator._CHUNK_CELLS", 1)
            patch.setattr("baselines.tour.evaluator.MAX_REGRET_ROWS", 1)
            parts = evaluate("random", env)
        assert parts.costs == pytest.approx(whole.costs)
        assert parts.regret.by("stop") == pytest.approx(whole.regret.by("stop"))


def test_too_many_states_give_an_estimate_that_says_so(env, monkeypatch):
    monkeypatch.setattr("baselines.tour.evaluator.MAX_STATES", 10)
    report = evaluate("fill-all", env, episodes=1000)
    assert not report.exact
    assert "over the limit" in report.reasons["cost"]
    assert report.interval[0] < FILL_ALL < report.interval[1]


def test_predict_is_asked_in_batches_and_given_masks():
    class Largest:
        calls = 0

        def predict(self, observation, action_masks=None):
            self.calls += 1
            return action_masks.sum(axis=-1) - 1, None

    policy = Largest()
    report = evaluate(policy, make("scarce-10"))
    assert (report.score, report.exact) == (0, True)
    assert policy.calls < FULL.steps + 50 < len(report.regret.visits)


def test_a_predict_that_takes_only_one_observation(env):
    class Single:
        def predict(self, observation, deterministic=True):
            return np.where(observation[2] == 0, 2, 12), None

    assert evaluate(Single(), env).gap == 0


def test_a_policy_may_ask_its_environment_for_the_mask(env):
    assert evaluate(lambda obs: env.unwrapped.action_masks().sum() - 1, env).score == 0


def test_hidden_randomness_or_memory_is_never_called_exact(env):
    rng, turns = np.random.default_rng(0), count()
    for policy in (lambda obs: 0 if rng.random() < 0.01 else 12, lambda obs: next(turns) % 5):
        assert not evaluate(policy, env, episodes=10).exact


@pytest.mark.parametrize("action", [13, -1, float("nan"), 2.5, None])
def test_an_illegal_action_is_an_error(env, action):
    with pytest.raises(ValueError, match="action space"):
        evaluate(lambda obs: action, env)


def test_evaluation_leaves_an_episode_as_it_was(env):
    env.reset(seed=0)
    env.step(3)
    twin = copy.deepcopy(env)
    evaluate(lambda obs: 1, env)
    simulate(lambda obs: 1, env, episodes=3)
    assert env.step(4)[1] == twin.step(4)[1]
    assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize(
    ("algorithm", "actions"),
    [
        (PPO, "discrete"),
        (PPO, "continuous"),
        (MaskablePPO, "discrete"),
        (DQN, "discrete"),
        (SAC, "continuous"),
    ],
)
@pytest.mark.parametrize("deterministic", [True, False])
def test_networks_agree_with_simulation(algorithm, actions, deterministic):
    env = make("berman-larson-priority", actions=actions)
    model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [8]})
    model.exploration_rate = 0.5
    report = evaluate(model, env, deterministic=deterministic)
    assert report.exact
    estimate = simulate(model, env, episodes=600, deterministic=deterministic)
    paired = estimate - simulate(lambda obs: env.action_space.sample() * 0, env, episodes=600)
    assert agrees(
        paired, report.cost - evaluate(lambda obs: env.action_space.sample() * 0, env).cost
    )


def test_a_gaussians_cells_match_its_samples():
    from baselines.evaluation.policies.state_policy import StatePolicy

    env = make("berman-larson-priority", actions="continuous", pump_back=True)
    model, states = env.unwrapped.model, np.array([[0, 14, 4], [1, 6, 3]])
    for algorithm in (PPO, SAC):
        learner = algorithm("MlpPolicy", env, seed=0)
        offers, chances = StatePolicy(learner, env, deterministic=False)(states)
        many = states[:1].repeat(40_000, axis=0)
        sampled = model.to_offers(learner.predict(model.observe(many))[0], many)[:, 0]
        expected = np.bincount(offers[0, :, 0] + 8, chances[0])
        assert np.bincount(sampled + 8) / len(many) == pytest.approx(expected, abs=0.008)


class AppendLoad(gym.ObservationWrapper):
    def observation(self, observation):
        return {"seen": observation, "load": self.unwrapped.state[1]}


class Reversed(gym.ActionWrapper):
    def action(self, action):
        return 12 - action


def test_it_sees_through_wrappers(env):
    best = baselines.solve(env).policy
    scaled = wrappers.RescaleObservation(Monitor(env), np.float32(-1), np.float32(1))
    wrapped = Reversed(wrappers.RecordEpisodeStatistics(scaled))
    assert evaluate(lambda obs: 12 - best((obs + 1) / 2), wrapped).gap == 0
    assert (
        evaluate(
            lambda obs: max(obs["load"] - 12, 0) if obs["seen"][2] == 0 else 12, AppendLoad(env)
        ).gap
        == 0
    )


def test_a_wrappers_own_mask_is_the_one_passed(env):
    only_five = ActionMasker(env, lambda _: np.arange(13) == 5)
    model = MaskablePPO("MlpPolicy", only_five, seed=0)
    cost = evaluate(model, only_five, deterministic=False).cost
    assert cost == pytest.approx(evaluate(lambda obs: 5, env).cost)


def rarely_noisy(env):
    rng = np.random.default_rng(0)
    return wrappers.TransformObservation(env, lambda obs: obs + (rng.random() < 1e-9), None)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: wrappers.DelayObservation(env, 1),
        lambda env: wrappers.FrameStackObservation(env, 2),
        lambda env: wrappers.StickyAction(env, 0.1),
        lambda env: wrappers.TimeLimit(env, 2),
        rarely_noisy,
    ],
)
def test_other_wrappers_are_refused_by_name(env, wrap):
    wrapped = wrap(env)
    with pytest.raises(InputError, match=type(wrapped).__name__):
        evaluate(lambda obs: 1, wrapped)


def test_a_model_that_does_not_fit_is_refused(env):
    with pytest.raises(InputError, match="action_space"):
        evaluate(PPO("MlpPolicy", env), make("scarce-10"))
    normalised = VecNormalize(DummyVecEnv([lambda: env]))
    with pytest.raises(InputError, match="VecNormalize"):
        evaluate(PPO("MlpPolicy", normalised), env)
    with pytest.raises(InputError, match="VecNormalize"):
        evaluate(lambda obs: 1, normalised)


def test_common_random_numbers_narrow_a_comparison(env):
    best, fill = (
        simulate(baselines.make_policy(name, env), env) for name in ("optimal", "fill-all")
    )
    assert agrees(fill - best, FILL_ALL - OPTIMUM)
    assert (fill - best).standard_error < fill.standard_error / 3
    assert fill.costs["lateness"] == best.costs["lateness"]


def test_draws_from_a_generator():
    family = load_instance("random-tours")
    mean = baselines.evaluate_draws("expected-emptiness", make(family), count=2, seed=4)
    gaps = [evaluate("expected-emptiness", make(family.draw(seed))).gap for seed in (4, 5)]
    assert mean.gap == pytest.approx(np.mean(gaps))
