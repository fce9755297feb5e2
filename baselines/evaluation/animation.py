"""Recording one episode of a policy as an animated GIF."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

import gymnasium as gym

from baselines.evaluation.episodes import play_episode
from baselines.evaluation.simulation import first_episode
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.files import PathLike, atomic_write, check_new, check_writable

MAX_STEPS = 1_000  # Every frame is held in memory, at under a megabyte each.
_ZOOM = 1.5
_LAST_FRAME_PAUSE = 4  # The last frame stays so many times as long, to mark the end of the loop.


def check_animation(path: PathLike, steps: int, overwrite: bool) -> None:
    """Refuse, before any work is done, an animation that could not be made or saved."""
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"{path}: an animation is a GIF, so its name must end in .gif.")
    check_size("steps to animate", steps, MAX_STEPS, "Use fewer.")
    check_new(path, overwrite)
    check_writable(path)
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder. Choose another name.")


def animate(
    policy: Any,
    env: gym.Env[Any, Any],
    path: PathLike,
    steps: int,
    *,
    seed: int = 0,
    deterministic: bool = True,
    vec_normalize: Any = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[int, bool]:
    """Save the first episode that `simulate` plays with this `seed`, up to so many `steps`.

    There is a frame for the start and one for each step. Returns the number of steps shown, and
    whether they are the whole episode.
    """
    from PIL import Image

    inner = unwrap(env)

    def frame() -> Image.Image:
        picture = Image.fromarray(inner.picture(_ZOOM))
        return picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)

    episode = first_episode(policy, env, seed, deterministic, vec_normalize, keep_instance=False)
    with episode as (adapter, observation):
        frames, is_whole = [frame()], False
        for step in islice(play_episode(adapter, env, observation), steps):
            progress(len(frames) / min(steps, inner.model.horizon))
            frames.append(frame())
            is_whole = step.is_last

    milliseconds = [1000 // inner.metadata["render_fps"]] * len(frames)
    milliseconds[-1] *= _LAST_FRAME_PAUSE
    with atomic_write(path) as draft:
        frames[0].save(
            draft, save_all=True, append_images=frames[1:], duration=milliseconds, loop=0
        )
    return len(frames) - 1, is_whole
