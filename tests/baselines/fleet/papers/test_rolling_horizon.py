import numpy as np

import baselines
from irp_gym import make


def test_the_rolling_horizon_reads_no_level_but_an_empty_tank():
    env = make("fleet-25")
    seeing, blind = (baselines.make_policy("rolling-horizon", env) for _ in range(2))
    observation, _ = env.reset(seed=0)
    for _ in range(10):
        action = seeing(observation)
        assert np.array_equal(action, blind(np.where(observation > 0, 0.5, 0)))
        observation = env.step(action)[0]
