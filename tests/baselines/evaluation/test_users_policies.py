"""Policies as their users have them: normalised, recurrent, stochastic, batched or in torch."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

import agents
import baselines
from baselines import batched, evaluate, evaluate_draws, simulate, stochastic
from baselines.evaluation import exact
from irp_gym import InputError, load_instance, make
from tests.support import agrees

TOUR = "berman-larson-priority"


def small():
    return {"policy_kwargs": {"net_arch": [8]}, "seed": 0}


@pytest.fixture(autouse=True)
def short_check(monkeypatch):
    monkeypatch.setattr(exact, "FULL", exact.LIGHT)


def trained(algorithm, normalise):
    """A model after a few steps. `normalise` holds VecNormalize's arguments, or is None."""
    venv = make_vec_env(lambda: make("scarce-5"), 4, seed=0)
    venv = venv if normalise is None else VecNormalize(venv, **normalise)
    sizes = {"buffer_size": 200} if algorithm is DQN else {"n_steps": 16, "n_epochs": 1}
    return algorithm("MlpPolicy", venv, **sizes, **small()).learn(64), venv


class ByHand:
    def __init__(self, model, venv):
        self.model, self.venv = model, venv

    def predict(self, observation, **keywords):
        return self.model.predict(self.venv.normalize_obs(observation), **keywords)


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO, DQN])
def test_vec_normalize_is_used_live_passed_or_from_its_file(algorithm, tmp_path):
    (model, venv), env = trained(algorithm, {}), make("scarce-5")
    model.save(tmp_path / "model")
    venv.save(file := tmp_path / "statistics.pkl")
    loaded, count = algorithm.load(tmp_path / "model"), venv.obs_rms.count
    truth = evaluate(ByHand(model, venv), env).cost
    for policy, given in [(model, None), (loaded, venv), (loaded, file), (loaded, str(file))]:
        report = evaluate(policy, env, vec_normalize=given)
        assert (report.exact, report.cost) == (True, truth)
    assert venv.obs_rms.count == count
    assert evaluate(loaded, env, vec_normalize=False).cost != truth
    for judge in (evaluate, simulate):
        for policy in (loaded, Through(loaded), batched(lambda obs: model.predict(obs)[0])):
            with pytest.raises(InputError, match="signs of training under VecNormalize"):
                judge(policy, env)
    assert evaluate(ByHand(loaded, venv), env).cost == truth
    fresh = VecNormalize(make_vec_env(lambda: make("scarce-5"), 4))
    with pytest.raises(InputError, match="may not be the one from its training"):
        evaluate(algorithm.load(tmp_path / "model", fresh), env)


@pytest.mark.parametrize("algorithm", [PPO, DQN])
@pytest.mark.parametrize("normalise", [None, {"norm_obs": False}])
def test_a_model_that_saw_raw_observations_is_not_refused(algorithm, normalise, tmp_path):
    model, _ = trained(algorithm, normalise)
    model.save(tmp_path / "model")
    loaded, env = algorithm.load(tmp_path / "model"), make("scarce-5")
    assert evaluate(loaded, env).cost == evaluate(model, env).cost


def test_vec_normalize_keeps_recurrent_state_and_serves_the_callback():
    venv, env = VecNormalize(make_vec_env(lambda: make(TOUR), 2, seed=0)), make(TOUR)
    lstm = {"net_arch": [], "lstm_hidden_size": 8}
    model = RecurrentPPO("MlpLstmPolicy", venv, n_steps=8, n_epochs=1, policy_kwargs=lstm, seed=0)
    model.learn(16)
    report = evaluate(model, env, episodes=20)
    assert "memory" in report.reasons["cost"]
    assert report.cost == simulate(ByHand(model, venv), env, episodes=20).cost

    model, callback = PPO("MlpPolicy", venv, n_steps=32, **small()), agents.GapCallback(env)
    model.learn(64, callback)
    assert callback.history[-1][1].cost == evaluate(ByHand(model, venv), env).cost


class Scales(VecEnvWrapper):
    def __init__(self, venv, factor):
        super().__init__(venv)
        self.factor = np.float32(factor)

    def reset(self):
        return self.venv.reset() * self.factor

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations * self.factor, rewards / 100, *rest


def test_the_whole_stack_of_a_live_model_counts():
    def model_in(wrap):
        venv = wrap(make_vec_env(lambda: make("scarce-5"), 4, seed=0))
        return PPO("MlpPolicy", venv, n_steps=16, n_epochs=1, **small()).learn(64)

    env = make("scarce-5")
    model = model_in(lambda venv: VecNormalize(VecNormalize(Scales(venv, 1)), norm_obs=False))
    assert evaluate(model, env).cost == evaluate(ByHand(model, model.env.venv), env).cost
    for wrap in (lambda v: Scales(v, 0.77), lambda v: VecNormalize(Scales(v, 0.77))):
        with pytest.raises(InputError, match="trained in Scales"):
            evaluate(model_in(wrap), env)


def test_bad_statistics_are_named(tmp_path):
    (model, venv), env = trained(PPO, {}), make("scarce-5")
    (tmp_path / "half.pkl").write_bytes(b"half")
    other = VecNormalize(make_vec_env(lambda: make("refill-small")))
    cases = {"cannot be read": "none.pkl", "not a file from": tmp_path / "half.pkl"}
    for message, given in (cases | {"not a bool": True, "is for Box": other}).items():
        with pytest.raises(InputError, match=message):
            evaluate(model, env, vec_normalize=given)
    with pytest.raises(InputError, match="take no vec_normalize"):
        evaluate("optimal", env, vec_normalize=venv)
    with pytest.raises(InputError, match="vec_normalize="):
        evaluate(model, venv)


def test_running_normalisers_are_frozen_and_reward_wrappers_accepted():
    env = normaliser = wrappers.NormalizeObservation(make(TOUR, info="flat"))
    with pytest.warns(UserWarning, match="has seen only 1 obs"):
        env.reset(seed=0)
        evaluate(lambda obs: 1, env)
    for seed in range(100):
        env.reset(seed=seed)
    env = wrappers.ClipReward(wrappers.NormalizeReward(env), -1, 1)
    mean = normaliser.obs_rms.mean[1]
    report = evaluate(lambda obs: 12 * int(obs[1] < 0), env)
    assert report.exact
    assert report.cost == evaluate(lambda obs: 12 * int(obs[1] < mean), make(TOUR)).cost
    assert normaliser.update_running_mean

    count = normaliser.obs_rms.count  # Now it is held by the policy, in another environment.
    held = evaluate(lambda obs: 12 * int(normaliser.observation(obs)[1] < 0), make(TOUR))
    assert (held.exact, held.cost, normaliser.obs_rms.count) == (True, report.cost, count)
    assert normaliser.update_running_mean
    with pytest.warns(UserWarning, match="a built-in policy reads observations"):
        evaluate("optimal", env)


class Through:
    def __init__(self, model):
        self.model = model

    def predict(self, observation, **keywords):
        return self.model.predict(observation, **keywords)


class EveryThirdDay:
    def predict(self, observation, state, episode_start, deterministic):
        day = 1 if episode_start[0] else state + 1
        return int(day % 3 == 0), day


def test_keywords_pass_through_to_models_that_take_them_and_to_those_that_do_not():
    tour, refill = make("scarce-5"), make("refill-small")
    models = [(kind("MlpPolicy", tour, **small()), tour) for kind in (MaskablePPO, PPO)]
    for model, env in [*models, (EveryThirdDay(), refill)]:
        own, through = (evaluate(p, env, episodes=5) for p in (model, Through(model)))
        assert through.as_dict() == own.as_dict()
        assert not own.exact or evaluate(model.predict, env).cost == own.cost
    assert own.costs["visit"] == 19 * refill.unwrapped.instance.visit_cost


@pytest.mark.parametrize("algorithm", [PPO, SAC])
@pytest.mark.parametrize(("every", "draws"), [(-1, 4), (1, 12), (2, 8)])
def test_gsde_gets_new_noise_as_in_training_and_its_own_back(algorithm, every, draws):
    env = make(TOUR, actions="continuous")
    model = algorithm("MlpPolicy", env, use_sde=True, sde_sample_freq=every, **small())
    noise, used = getattr(model.policy, "actor", model.policy).action_dist, set()

    class Watched(Through):
        def predict(self, observation, **keywords):
            used.add(noise.exploration_mat.sum().item())
            return super().predict(observation, **keywords)

    before = noise.exploration_mat
    simulate(Watched(model), env, episodes=4, deterministic=False)
    assert len(used) == draws
    assert noise.exploration_mat is before
    assert not evaluate(model, env, episodes=2, deterministic=False).exact
    assert not evaluate(lambda obs: model.predict(obs)[0], env, episodes=2).exact


def test_handed_over_probabilities_give_the_random_policys_exact_cost():
    for env in (make(TOUR), make("campbell-pair")):
        sizes = np.atleast_1d(getattr(env.action_space, "nvec", 13))

        def uniform(observation, action_masks, sizes=sizes):
            parts = np.split(action_masks, np.cumsum(sizes)[:-1], axis=-1)
            return np.concatenate([p / p.sum(axis=-1, keepdims=True) for p in parts], axis=-1)

        truth = evaluate("random", env).cost
        for policy in (stochastic(uniform), batched(stochastic(uniform))):
            report = evaluate(policy, env)
            assert (report.exact, report.cost) == (True, pytest.approx(truth))


def test_a_categorical_for_each_customer_serves_as_probabilities():
    env = make("campbell-pair")
    model = PPO("MlpPolicy", env, **small())

    @batched
    def heads(observations):
        return model.policy.get_distribution(torch.as_tensor(observations)).distribution

    truth = evaluate(model, env, deterministic=False).cost
    assert evaluate(stochastic(heads), env).cost == pytest.approx(truth)
    with pytest.raises(InputError, match=r"baselines\.stochastic"):
        evaluate(lambda obs: heads(obs[None])[0], env)


def test_joint_probabilities_agree_with_their_own_draws():
    env = make(load_instance("campbell-pair", discount=0.5))
    joint = np.zeros(env.action_space.nvec)
    joint[0, 5], joint[5, 0], joint[3, 3] = 0.6, 0.3, 0.1
    policy = stochastic(lambda obs: joint)
    report = evaluate(policy, env)
    assert report.exact
    assert agrees(simulate(policy, env, episodes=150), report.cost)


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_torch_distributions_serve_as_probabilities(actions):
    env = make(TOUR, actions=actions)
    model = PPO("MlpPolicy", env, **small())

    @stochastic
    @batched
    def policy(observations):
        return model.policy.get_distribution(torch.as_tensor(observations)).distribution

    report = evaluate(policy, env)
    assert report.exact
    assert report.cost == pytest.approx(evaluate(model, env, deterministic=False).cost)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0.5, 0.2], "add up to 1"),
        ([1.5, -0.5], "at least 0"),
        ([np.nan, 1], "add up to 1"),
        ([1.0], r"need the shape \(2,\)"),
        ("yes", "cannot be read"),
    ],
)
def test_bad_probabilities_are_named(answer, message):
    with pytest.raises(InputError, match=message):
        evaluate(stochastic(lambda obs: answer), make("refill-small"))


def test_a_batched_function_gets_only_batches_and_few_of_them():
    shapes = []

    @batched
    def policy(observations):
        shapes.append(observations.shape)
        return np.full(len(observations), 20)

    env = make("scarce-5")
    assert evaluate(policy, env).cost == evaluate(lambda obs: 20, env).cost
    assert {len(shape) for shape in shapes} == {2}
    assert len(shapes) < exact.FULL.steps + 10 < sum(rows for rows, _ in shapes) / 5
    with pytest.raises(InputError, match="for a batch of one"):
        evaluate(batched(lambda observations: [20, 20]), env)
    assert evaluate(batched(lambda batch: np.full(len(batch), 20).squeeze()), env).exact


class Elsewhere(torch.Tensor):
    """Stands for a tensor on a GPU, which NumPy cannot read until it is moved."""

    def numpy(self):
        raise TypeError("can't convert this tensor to numpy. Use Tensor.cpu() first.")

    __array__ = numpy

    def cpu(self):
        return self.as_subclass(torch.Tensor)


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_tensors_may_live_on_another_device(actions):
    env = make(TOUR, actions=actions)
    model = PPO("MlpPolicy", env, **small())
    greedy, sampled = (evaluate(model, env, deterministic=d).cost for d in (True, False))

    def far_away(observation):
        return torch.as_tensor(model.predict(observation, deterministic=True)[0]).as_subclass(
            Elsewhere
        )

    assert evaluate(far_away, env).cost == evaluate(batched(far_away), env).cost == greedy
    model.policy.action_net.register_forward_hook(lambda *call: call[2].as_subclass(Elsewhere))
    assert evaluate(model, env, deterministic=False).cost == sampled


def test_what_is_not_a_policy_gets_advice_that_works():
    class Logits(torch.nn.Linear):
        def forward(self, observation):
            return super().forward(torch.as_tensor(observation))

    class Acts(Logits):
        def forward(self, observation):
            return super().forward(observation).argmax()

    class OnlyActions:
        def predict(self, observation):
            return 1

    env, module = make(TOUR), Acts(3, 13)
    plain = torch.nn.Linear(3, 13)
    plain.load_state_dict(module.state_dict())
    for policy in (plain, Logits(3, 13), OnlyActions(), object()):
        with pytest.raises(InputError, match=r"baselines\.batched") as refused:
            evaluate(policy, env)
    advice = "if True:\n" + str(refused.value).split("\n\n")[1]
    exec(advice, names := {"baselines": baselines, "torch": torch, "module": plain})
    assert evaluate(names["policy"], env).cost == evaluate(module, env).cost


def test_simulate_takes_names_and_makes_them_anew_for_each_draw():
    env = make(TOUR)
    made = simulate(baselines.make_policy("optimal", env), env, episodes=9)
    assert simulate("optimal", env, episodes=9).cost == made.cost
    with pytest.raises(InputError, match="Did you mean 'optimal'"):
        simulate("optimum", env)

    family, current = make("random-tours"), {}

    def own_optimum(observation):
        if (model := family.unwrapped.model) not in current:
            current[model] = baselines.solve(family).policy
        return current[model](observation)

    named, by_hand = (simulate(p, family, episodes=4) for p in ("optimal", own_optimum))
    assert named.samples.tolist() == by_hand.samples.tolist()
    assert evaluate_draws("optimal", family, count=2).exact


def test_a_dictionary_observation_reaches_a_batched_function():
    env = make(TOUR)
    space = gym.spaces.Dict(seen=env.observation_space)
    env = wrappers.TransformObservation(env, lambda obs: {"seen": obs}, space)
    policy = batched(lambda batch: np.where(batch["seen"][:, 2] == 0, 2, 12))
    assert evaluate(policy, env).gap == 0
