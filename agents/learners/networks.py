"""The input layer of the agents' networks, and policies that hold a whole network of ours."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from irp_gym.core.ramps import HALF_WIDTH, day_tables


class CycleFeatures(torch.nn.Module):
    """Features of the day type that an observation shows. The arguments are for `day_tables`."""

    def __init__(self, cycle: int, **columns: int) -> None:
        super().__init__()
        tables = day_tables(cycle, **columns)
        self.columns = [column for column, _ in tables]
        self.size = sum(table.shape[1] for _, table in tables)
        for number, (_, table) in enumerate(tables):
            self.register_buffer(f"table_{number}", torch.tensor(table).float(), persistent=False)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        """From a batch of observations to the shape (batch, `size`)."""
        numbers, parts = observations.flatten(start_dim=1), []
        for column, table in zip(self.columns, self.buffers(), strict=True):
            parts.append(table[(numbers[:, column] * len(table)).round().long() % len(table)])
        return torch.cat(parts, dim=1)


class PiecewiseLinearFeatures(BaseFeaturesExtractor):
    """The observation, together with piecewise-linear features of its first few columns.

    Column i gets n = `ramps[i]` of the features that `irp_gym.core.ramps` describes.

    If `intervals` is given, n is `intervals[i]`, and only the first `ramps[i]` features are kept.
    If `columns` is given, the observation is cut to so many. The `CycleFeatures` of any `cycle` and
    other `days` follow. A number whose space has other bounds than 0 and 1 is first scaled to them.
    """

    def __init__(
        self,
        observation_space: spaces.Box,
        ramps: list[int],
        intervals: list[int] | None = None,
        columns: int | None = None,
        cycle: int = 1,
        **days: int,
    ) -> None:
        size, n_of = columns or math.prod(observation_space.shape), intervals or ramps
        day = CycleFeatures(cycle, **days)
        super().__init__(observation_space, size + sum(ramps) + day.size)
        self.day = day
        low, high = (
            np.ravel(end).astype(float) for end in (observation_space.low, observation_space.high)
        )
        is_bounded = np.isfinite(high - low) & (high > low)
        self.bounds: torch.Tensor | None = None
        if (is_bounded & ((low != 0) | (high != 1))).any():
            self.bounds = torch.tensor(np.where(is_bounded, [low, high], [[0], [1]])).float()
        slopes = torch.zeros(size, sum(ramps))
        read = [column for column, count in enumerate(ramps) for _ in range(count)]
        slopes[read, range(len(read))] = torch.tensor([float(n_of[column]) for column in read])
        self.slopes: torch.Tensor  # Each feature's n, in the row of the column that it reads.
        self.starts: torch.Tensor  # Each feature's k.
        self.register_buffer("slopes", slopes)
        self.register_buffer("starts", torch.tensor([float(k) for n in ramps for k in range(n)]))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        """Map a batch of observations to the shape (batch, `features_dim`), centred on 0."""
        numbers = observations.flatten(start_dim=1)[:, : len(self.slopes)]
        if self.bounds is not None:
            numbers = (numbers - self.bounds[0]) / (self.bounds[1] - self.bounds[0])
        pieces = torch.addmm(-self.starts, numbers, self.slopes).clamp_(0, 1)
        features = [2 * HALF_WIDTH * numbers - HALF_WIDTH, pieces - 0.5]
        if self.day.size:
            features.append(self.day(observations))
        return torch.cat(features, dim=1)


def ramps_of(shares: torch.Tensor, count: int) -> torch.Tensor:
    """`count` piecewise-linear features of each column: (..., n) becomes (..., n * count)."""
    return (count * shares[..., None] - torch.arange(count)).clamp_(0, 1).flatten(start_dim=-2)


class _WholeNetwork:
    """Makes a library policy take its logits and values straight from the module `network()`."""

    optimizer_class: Any
    optimizer_kwargs: dict[str, Any]
    parameters: Callable[..., Any]

    def __init__(self, *args: Any, network: Callable[[], torch.nn.Module], **kwargs: Any) -> None:
        self._make_network = network
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        self.mlp_extractor: Any = self._make_network()
        self.action_net: Any = torch.nn.Identity()
        self.value_net: Any = torch.nn.Identity()
        self.optimizer: Any = self.optimizer_class(
            self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs
        )


class WholeNetworkPolicy(_WholeNetwork, ActorCriticPolicy):
    """PPO's policy, around a network of ours."""


class MaskableWholeNetworkPolicy(_WholeNetwork, MaskableActorCriticPolicy):
    """MaskablePPO's policy, around a network of ours."""
