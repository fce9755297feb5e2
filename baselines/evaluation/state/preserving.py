"""Playing episodes in the caller's own environment, and giving it back as it was.

A policy may hold the environment and read its mask or a counter, so episodes are played in that
very object and not in a copy. Threads take turns: see `baselines.locking`.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym

from baselines.evaluation.state.random_streams import global_streams_preserved
from baselines.evaluation.state.snapshot import Snapshot
from baselines.locking import evaluation_lock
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


def _library_classes(layer: object) -> set[str]:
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
    with evaluation_lock(), global_streams_preserved():
        snapshot = Snapshot(layers(env))
        try:
            for layer in reversed(layers(env)):  # A bypass must lead to a layer that is ready.
                freeze_normaliser(layer)
                _mute(layer)
                if not drawing:
                    _stop_drawing(layer)
            yield
        finally:
            snapshot.restore()


def freeze_normaliser(layer: Any) -> bool:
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


def is_bypassed(layer: gym.Env[Any, Any]) -> bool:
    """Whether it is a recorder or a renderer that `preserved` leaves out of the episodes."""
    return isinstance(layer, gym.Wrapper) and vars(layer).get("step") == layer.env.step


def _bypass(layer: Any) -> None:
    """Send a wrapper's `step` and `reset` straight to the layer inside it."""
    layer.step, layer.reset = layer.env.step, layer.env.reset


def _mute(layer: Any) -> None:
    """Keep a recording wrapper from writing our episodes to the caller's files."""
    names = _library_classes(layer)
    for name in names & _MUTED.keys():
        vars(layer).update(_MUTED[name])
    if "DataCollector" in names:  # Minari's, which writes each episode to disk.
        _bypass(layer)
    recorders_inside = (_library_classes(inner) & _EPISODE_LOGS for inner in layers(layer)[1:])
    if "RecordEpisodeStatistics" in names and any(recorders_inside):
        layer._stats_key = f"episode {id(layer)}"  # It refuses to write over the inner one's entry.


def _stop_drawing(layer: gym.Env[Any, Any]) -> None:
    if type(layer) in (gym.wrappers.HumanRendering, gym.wrappers.RenderCollection):
        _bypass(layer)
    elif vars(layer).get("render_mode") == "human":
        layer.render_mode = None
