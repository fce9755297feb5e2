"""Saving, restoring and seeding the random generators of Python, NumPy and torch.

A *stream* is the sequence of numbers that one generator gives.
"""

import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.state.values import is_torch_instance

# Different spawn keys give independent streams from one seed. The episodes' seeds use no key.
_GLOBAL_SPAWN_KEY = (1,)
_ACTION_SPAWN_KEY = (2,)


class RandomStream:
    """A generator of random numbers from NumPy, Python or torch, and its state when saved."""

    def __init__(self, generator: Any) -> None:
        self.generator = generator
        self._saved = self._state()

    @staticmethod
    def is_generator(thing: object) -> bool:
        """Whether `thing` is a generator whose state can be saved."""
        kinds = (np.random.Generator, np.random.RandomState, random.Random)
        if isinstance(thing, random.SystemRandom):  # It has no state.
            return False
        return isinstance(thing, kinds) or is_torch_instance(thing, "Generator")

    def _state(self) -> Any:
        if isinstance(self.generator, np.random.Generator):
            return self.generator.bit_generator.state
        if isinstance(self.generator, random.Random):
            return self.generator.getstate()
        return self.generator.get_state()

    def has_moved(self) -> bool:
        """Whether a number has been drawn from the generator since its state was saved."""
        return _as_lists(self._state()) != _as_lists(self._saved)

    def restore(self) -> None:
        """Put the generator back in its saved state."""
        if isinstance(self.generator, np.random.Generator):
            self.generator.bit_generator.state = self._saved
        elif isinstance(self.generator, random.Random):
            self.generator.setstate(self._saved)
        else:
            self.generator.set_state(self._saved)


def _as_lists(state: Any) -> Any:
    """A generator's state in a form that `==` can compare."""
    if isinstance(state, dict):
        return {key: _as_lists(value) for key, value in state.items()}
    if isinstance(state, tuple):
        return [_as_lists(part) for part in state]
    return state.tolist() if hasattr(state, "tolist") else state


@contextmanager
def global_streams_preserved() -> Iterator[None]:
    """Put the global generators of Python, NumPy and torch back as they were, on leaving."""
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
    seeds = np.random.SeedSequence(seed, spawn_key=_GLOBAL_SPAWN_KEY).generate_state(5).tolist()
    python_seed, numpy_seed, space_seed, torch_seed, device_seed = seeds
    random.seed(python_seed)
    np.random.seed(numpy_seed)  # noqa: NPY002
    for space in spaces:
        space.seed(space_seed)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(torch_seed)
        for backend in {backend for backend, _ in _accelerators(torch)}:
            getattr(backend, "manual_seed_all", backend.manual_seed)(device_seed)


def action_generator(seed: int) -> np.random.Generator:
    """The generator that draws the actions of a policy which only states their probabilities."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_ACTION_SPAWN_KEY))


def _accelerators(torch: ModuleType) -> list[tuple[ModuleType, int]]:
    """Torch's module and number for each GPU that may be in use. None is started by asking."""
    backends = [backend for backend in (torch.cuda, torch.xpu) if backend.is_initialized()]
    if torch.backends.mps.is_available():
        backends.append(torch.mps)
    return [(backend, device) for backend in backends for device in range(backend.device_count())]
