"""Training one of the package's agents again, from nothing."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from agents.learners.isolation import isolated
from agents.learners.saving import save_tensors
from agents.pretraining.recipes import Recipe
from agents.pretraining.weights import write_weights
from agents.vec_env import native_vector
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError
from irp_gym.helpers.files import atomic_write
from irp_gym.helpers.interrupts import deferred_interrupt

_SAVE_EVERY_SECONDS = 60
_SEED = 2026  # With the steps so far, it gives a stream that no whole-number seed does.


def make_agent(
    recipe: Recipe, folder: Path, steps: int, progress: Callable[[int, float], None]
) -> Path:
    """Train, or go on from the checkpoint in the `folder`. Return the file of the weights.

    At each save, `progress` is told the steps and the seconds so far.
    """
    checkpoint, settings = folder / f"{recipe.problem}-checkpoint.pt", recipe.settings()
    with isolated(), deferred_interrupt() as interrupted, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*a grid of")  # Some draws are coarse, as users' are.
        torch.manual_seed(_SEED)
        trainer = recipe.trainer(settings)
        saved = trainer.restore(checkpoint) if checkpoint.exists() else {"budget": steps}
        if saved["budget"] != steps:
            raise InputError(f"{checkpoint}: is on its way to {saved['budget']:,} steps.")
        done, began = saved.get("steps", 0), time.monotonic() - saved.get("seconds", 0)
        rng, saved_at = np.random.default_rng([_SEED, 1, done]), -np.inf

        def new_env() -> ProblemVectorEnv:
            options = recipe.options[rng.integers(len(recipe.options))]
            return native_vector(recipe.draw(rng), settings["n_envs"], **options)

        def tick(more: int) -> float:
            nonlocal done, saved_at
            done, seconds = done + more, time.monotonic() - began
            spent = 1.0 if interrupted.is_set() else min(done / steps, 1)
            if spent == 1 or seconds - saved_at > _SAVE_EVERY_SECONDS:
                figures = {"budget": steps, "steps": done, "seconds": seconds}
                with atomic_write(checkpoint) as draft:
                    save_tensors(trainer.tensors() | figures, draft)
                progress(done, saved_at := seconds)
            return spent

        trainer.learn(new_env, rng, tick)
    if interrupted.is_set():
        raise KeyboardInterrupt
    write_weights(trainer.network, file := folder / f"{recipe.problem}.npz")
    return file
