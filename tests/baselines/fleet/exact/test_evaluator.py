import pytest
from stable_baselines3 import PPO

import baselines
from irp_gym import load_instance, make
from tests.support import agrees


@pytest.mark.slow
@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_a_stochastic_network_on_a_fleet(actions):
    env = make(load_instance("fleet-two-vehicles").replace(discount=0.3), actions=actions)
    model = PPO("MlpPolicy", env, seed=0)
    report = baselines.evaluate(model, env, deterministic=False)
    assert report.exact
    assert agrees(baselines.simulate(model, env, episodes=150, deterministic=False), report.cost)
