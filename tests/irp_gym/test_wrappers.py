import gymnasium as gym
import numpy as np
import pytest

import baselines
import irp_gym
from irp_gym import InputError
from irp_gym.wrappers import Ramps, VectorRamps


@pytest.mark.parametrize("info", ["nested", "flat"])
def test_without_the_timing_cost_the_rewards_add_up_to_the_avoidable_cost(info):
    plain = irp_gym.make("scarce-5")
    rule = baselines.make_policy("fill-all", plain)
    report = baselines.evaluate(rule, plain)
    copies = irp_gym.make_vec("scarce-5", 20_000, timing_cost=False, info=info)
    (observations, _), total = copies.reset(seed=0), 0
    for _ in range(6):  # The last step only resets.
        observations, rewards, *_ = copies.step(rule.predict(observations)[0])
        total -= rewards.mean()
    assert total == pytest.approx(report.cost - report.timing_cost, rel=0.03)

    env = irp_gym.make("scarce-5", timing_cost=False)
    env.reset(seed=0)
    _, reward, *_, facts = env.step(0)
    assert (
        reward == pytest.approx(-facts["costs"]["shortfall"])
        and sum(facts["costs"].values()) > -reward
    )
    assert baselines.evaluate(rule, env).cost == report.cost


def test_ramps_by_hand():
    env = Ramps(irp_gym.make("refill-small"), ramps=4, time_ramps=2)
    features = env.observation(np.array([0.625, 0.25], np.float32))
    assert features.tolist() == [0.5, -1, 0.5, 0.5, 0, -0.5, 0, -0.5]


@pytest.mark.parametrize("name", ["scarce-5", "fleet-week", "dispatch-3", "random-tours"])
def test_the_vector_and_the_single_wrapper_agree_and_stay_in_their_space(name):
    single = gym.make(irp_gym.make(name, ramps=8).spec)
    same_step = {"autoreset_mode": "SameStep", "max_episode_steps": 2}
    plain, ramped = (irp_gym.make_vec(name, 3, ramps=n, **same_step) for n in (None, 8))
    plain.reset(seed=0), ramped.reset(seed=0), plain.action_space.seed(0)
    for _ in range(2):
        actions = plain.action_space.sample()
        (before, *_, info), (after, *_, ramped_info) = plain.step(actions), ramped.step(actions)
        assert after in ramped.observation_space
        assert np.array_equal(after[1], single.observation(before[1]))
    assert np.array_equal(ramped_info["final_obs"][1], single.observation(info["final_obs"][1]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scarce-5", "fleet-week"])
def test_they_are_the_features_that_our_ppo_gets(name):
    import torch

    from agents.training import new_run

    run = new_run(irp_gym.load_instance(name), "ppo", 0, None, {"network": "plain"}, {})
    observations = np.random.default_rng(0).random((5, *run.model.observation_shape), np.float32)
    ours = run.learner.model.policy.features_extractor(torch.from_numpy(observations))
    env = irp_gym.make(name, ramps=8)
    assert np.allclose([env.observation(each) for each in observations], ours, atol=1e-5)


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="whole number"):
        irp_gym.make("scarce-5", ramps=-1)
    with pytest.raises(InputError, match="over the limit"):
        irp_gym.make("random-tours", ramps=10**12)
    with pytest.raises(InputError, match="timing_cost"):
        irp_gym.make("scarce-5", timing_cost="no")
    with pytest.raises(InputError, match="Did you mean 'copies_per_draw'"):
        irp_gym.make_vec("scarce-5", copies_per_drew=2)
    with pytest.raises(InputError, match="Apply them first"):
        Ramps(irp_gym.make("scarce-5", ramps=2))
    with pytest.raises(InputError, match="native vector environment"):
        VectorRamps(gym.make_vec("irp_gym/Refill-v0", 2, "sync"))
