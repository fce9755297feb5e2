from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import baselines
from baselines.evaluation.animation import animate
from irp_gym import make


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "frames", "said"),
    [
        ("berman-larson-priority", 4, "an episode of 3 steps"),
        ("refill-small", 5, "first 4 steps"),
        ("random-fleets", 5, "first 4 steps"),
    ],
)
def test_the_command_records_any_problem(irp, instance, frames, said):
    command = ("evaluate", instance, "--policy", "naive", "--draws", 1, "--animate", "a.gif")
    assert said in irp(*command, "--animate-steps", 4, "--json").err
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.size) == (frames, (1200, 600))
    assert "exists already" in irp.error(*command)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.mp4"], "must end in .gif"),
        (["a.gif", "--animate-steps", 1001], "limit of 1,000"),
        ([Path(__file__, "a.gif")], "cannot be written"),
    ],
)
def test_an_animation_that_cannot_be_made_is_refused_before_any_work(irp, arguments, message):
    assert message in irp.error("evaluate", "scarce-5", "--policy", "none", "--animate", *arguments)
    assert not list(Path().iterdir())


def test_it_shows_the_first_simulated_episode_and_leaves_the_environment_alone(tmp_path):
    env, seen = make("berman-larson-priority"), []

    def policy(observation):
        seen.append(observation.tolist())
        return 2

    env.reset(seed=0), env.step(1)
    state = env.unwrapped.state
    assert animate(policy, env, tmp_path / "a.gif", 9, seed=5) == (3, True)
    assert np.array_equal(env.unwrapped.state, state)
    baselines.simulate(policy, env, episodes=2, seed=5)
    assert seen[:3] == seen[3:6] != seen[6:]
