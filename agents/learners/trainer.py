"""Networks that learn from one instance or from many, in a run or apart from any."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.learner import Learner, Options, Settings, Tick
from agents.learners.saving import save_tensors
from agents.vec_env import native_vector
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.instances.schema import Generator

N = TypeVar("N", bound=nn.Module)

_WARM_UP = 100  # The learning rate rises over so many updates.
_MAX_GRADIENT_NORM = 1.0
_FEWEST_COPIES = 2  # A lesson lies in how the copies differ.


class Trainer(ABC, Generic[N]):
    """The network, and its optimiser. The learning rate falls linearly to 0 over the budget."""

    def __init__(self, network: N, settings: Settings) -> None:
        self.network, self.settings, self._updates = network, settings, 0

    @cached_property
    def optimizer(self) -> torch.optim.Adam:
        """Making one loads much more of torch, so it waits until it is needed."""
        return torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99), fused=True)

    @abstractmethod
    def learn(
        self, new_env: Callable[[], ProblemVectorEnv], rng: np.random.Generator, tick: Tick
    ) -> None:
        """Train until `tick` returns 1. `new_env` gives copies of an instance to practise on."""

    def update(self, loss: Tensor, spent: float) -> None:
        """Take a gradient step, when this share of the budget is `spent`."""
        self._updates += 1
        share = min(self._updates / _WARM_UP, 1) * (1 - spent)
        self.optimizer.param_groups[0]["lr"] = share * self.settings["learning_rate"]
        self.optimizer.zero_grad()
        loss.backward()
        norm = nn.utils.clip_grad_norm_(self.network.parameters(), _MAX_GRADIENT_NORM, foreach=True)
        if norm.isfinite():
            self.optimizer.step()

    def tensors(self) -> dict[str, Any]:
        return {"network": self.network.state_dict(), "optimizer": self.optimizer.state_dict()}

    def restore(self, file: Path) -> dict[str, Any]:
        """Read a file that holds the `tensors`, and return all that it holds."""
        saved = torch.load(file, weights_only=True)
        self.network.load_state_dict(saved["network"])
        self.optimizer.load_state_dict(saved["optimizer"])
        return saved


class TrainerLearner(Learner):
    """An algorithm whose `trainer` does the learning. A generator draws each instance for it."""

    trainer: Trainer[Any]
    env_options: ClassVar[Options] = {}

    def load_compiled_code(self) -> None:
        _ = self.trainer.optimizer

    def learn(self, tick: Tick) -> None:
        rng, options = self.exploration_rng(), self.options | self.env_options
        copies = max(self.settings["n_envs"], _FEWEST_COPIES)
        if isinstance(family := self.source, Generator):
            self.trainer.learn(
                lambda: native_vector(family.draw(rng), copies, **options), rng, tick
            )
        else:
            env = native_vector(self.variant or self.source, copies, **options)
            self.trainer.learn(lambda: env, rng, tick)

    def save(self, file: Path) -> None:
        save_tensors(self.trainer.tensors(), file)

    def restore(self, file: Path) -> None:
        self.trainer.restore(file)
