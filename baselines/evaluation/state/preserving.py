"""Playing episodes in the caller's own environment, and giving it back as it was.

A policy may hold the environment and read its mask or a counter, so episodes are played in that
very object and not in a copy. Threads take turns: see `baselines.locking`.
"""

import random
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.state.snapshot import Snapshot
from baselines.locking import turn
from irp_gym.core.env import unwrap

# Attributes that keep a recorder from writing our episodes into the caller's files.
_MUTED = {
    "Monitor": {"results_writer": None, "allow_early_resets": True, "reset_keywords": ()},
    "RecordVideo": {"episode_trigger": None, "step_trigger": None, "recording": False},
}
_EPISODE_LOGS = {"Monitor", "RecordEpisodeStatistics"}
_FEWEST_OBSERVATIONS = 100  # A normaliser that has seen fewer has been through no training.


def layers(env: gym.Env[Any, Any]) -> list[Any]:
    """`env`'s wrappers, the outermost first, and then the environment inside them."""
    return [env, *layers(env.env)] if isinstance(env, gym.Wrapper) else [env]


def _library_classes(layer: Any) -> set[str]:
    """The names of the well-known libraries' classes that `layer` belongs to."""
    libraries = ("gymnasium.", "stable_baselines3.", "minari.")
    return {kind.__name__ for kind in type(layer).__mro__ if kind.__module__.startswith(libraries)}


@contextmanager
def preserved(env: gym.Env[Any, Any], *, drawing: bool = False) -> Iterator[None]:
    """Use `env` freely. Afterwards it, its wrappers and the random streams are as they were.

    Meanwhile its running normalisers are frozen and its recorders write no files. It draws no
    pictures either, unless `drawing` is set.
    """
    unwrap(env)  # Refuses anything that is not one of our environments.
    with turn(), _global_streams_kept():
        snapshot = Snapshot(layers(env))
        try:
            for layer in reversed(layers(env)):  # A bypass must lead to a layer that is ready.
                freeze(layer)
                _mute(layer)
                if not drawing:
                    _stop_drawing(layer)
            yield
        finally:
            snapshot.restore()


def freeze(layer: Any) -> bool:
    """Stop a running normaliser, Gymnasium's or one with the same switch. Say if it was running."""
    if not getattr(layer, "update_running_mean", False):
        return False
    layer.update_running_mean = False
    seen = getattr(vars(layer).get("obs_rms"), "count", _FEWEST_OBSERVATIONS)
    if seen < _FEWEST_OBSERVATIONS:
        warnings.warn(
            f"{type(layer).__name__} has seen only {seen:.0f} observations, and is frozen as it "
            "is. Pass the environment that the policy was trained in, or copy its `obs_rms`.",
            stacklevel=2,
        )
    return True


def is_bypassed(layer: Any) -> bool:
    """Whether it is a recorder or a renderer that `preserved` leaves out of the episodes."""
    return isinstance(layer, gym.Wrapper) and vars(layer).get("step") == layer.env.step


def _bypass(layer: Any) -> None:
    layer.step, layer.reset = layer.env.step, layer.env.reset


def _mute(layer: Any) -> None:
    names = _library_classes(layer)
    for name in names & _MUTED.keys():
        vars(layer).update(_MUTED[name])
    if "DataCollector" in names:  # Minari's, which writes each episode to disk.
        _bypass(layer)
    recorders_inside = (_library_classes(inner) & _EPISODE_LOGS for inner in layers(layer)[1:])
    if "RecordEpisodeStatistics" in names and any(recorders_inside):
        layer._stats_key = f"episode {id(layer)}"  # It refuses to write over the inner one's entry.


def _stop_drawing(layer: Any) -> None:
    if type(layer) in (gym.wrappers.HumanRendering, gym.wrappers.RenderCollection):
        _bypass(layer)
    elif vars(layer).get("render_mode") == "human":
        layer.render_mode = None


@contextmanager
def _global_streams_kept() -> Iterator[None]:
    with ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_rng_state, torch.get_rng_state())
            for backend, device in _accelerators(torch):
                undo.callback(backend.set_rng_state, backend.get_rng_state(device), device)
        yield


def seed_streams(seed: int, spaces: Iterable[gym.Space[Any]]) -> None:
    """Seed what a stochastic policy may draw from: the global generators, and action `spaces`.

    Call it only inside `preserved`, which puts them back. Each stream gets a seed of its own, apart
    from those of the episodes.
    """
    seeds = iter(np.random.SeedSequence(seed, spawn_key=(1,)).generate_state(5).tolist())
    random.seed(next(seeds))
    np.random.seed(next(seeds))  # noqa: NPY002
    space_seed = next(seeds)
    for space in spaces:
        space.seed(space_seed)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(next(seeds))
        device_seed = next(seeds)
        for backend in {backend for backend, _ in _accelerators(torch)}:
            getattr(backend, "manual_seed_all", backend.manual_seed)(device_seed)


def _accelerators(torch: Any) -> list[tuple[Any, int]]:
    """Torch's module and number for each GPU that may be in use. None is started by asking."""
    backends = [backend for backend in (torch.cuda, torch.xpu) if backend.is_initialized()]
    if torch.backends.mps.is_available():
        backends.append(torch.mps)
    return [(backend, device) for backend in backends for device in range(backend.device_count())]
