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
