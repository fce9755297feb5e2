import pytest
from stable_baselines3 import PPO

import agents
import baselines
from irp_gym import make
from tests.agents.support import TOUR


@pytest.mark.slow
def test_the_callback_logs_the_exact_gap_to_tensorboard(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    env = make(TOUR)
    callback = agents.GapCallback(env, every=100)
    model = PPO("MlpPolicy", env, n_steps=128, tensorboard_log=str(tmp_path))
    model.learn(256, callback)
    logged = EventAccumulator(str(tmp_path / "PPO_1")).Reload().Scalars("exact/gap")
    assert [event.step for event in logged] == [100, 200, 256]
    assert logged[-1].value == pytest.approx(baselines.evaluate(model, env).gap)


def test_group_advantages_are_centred_on_each_group():
    copies = agents.NativeVecEnv("scarce-5", 8, copies_per_draw=4)
    model = PPO("MlpPolicy", copies, n_steps=8, n_epochs=1, seed=0)
    model.learn(64, callback=agents.GroupAdvantages())
    advantages = model.rollout_buffer.advantages.reshape(2, 4, 8)  # By group, copy and step.
    assert advantages.std() > 1 and abs(advantages.mean(axis=1)).max() < 1e-3
    alone = PPO("MlpPolicy", agents.NativeVecEnv("scarce-5", 8), n_steps=8)
    with pytest.raises(ValueError, match="copies_per_draw is above 1"):
        alone.learn(64, callback=agents.GroupAdvantages())
