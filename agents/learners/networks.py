"""The input layer of the Stable-Baselines3 agents."""

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor


class PiecewiseLinearFeatures(BaseFeaturesExtractor):
    """The observation, centred, and some of its numbers spread over a row of ramps.

    Column `i` is cut into `ramps[i]` equal stretches, and each stretch gets a feature that rises
    from 0 to 1 across it. With a ramp for each stop, this tells the stops apart as a one-hot code
    would, while neighbours still look alike. On a load or a level it makes thresholds easy to
    learn.
    """

    def __init__(self, observation_space: spaces.Box, ramps: list[int]) -> None:
        super().__init__(observation_space, observation_space.shape[0] + sum(ramps))
        slopes = torch.zeros(observation_space.shape[0], sum(ramps))
        columns = [column for column, count in enumerate(ramps) for _ in range(count)]
        slopes[columns, range(len(columns))] = torch.tensor([float(ramps[c]) for c in columns])
        self.slopes: torch.Tensor
        self.starts: torch.Tensor
        self.register_buffer("slopes", slopes)
        self.register_buffer("starts", torch.tensor([float(k) for n in ramps for k in range(n)]))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        ramps = torch.addmm(-self.starts, observations, self.slopes).clamp_(0, 1)
        return torch.cat([4 * observations - 2, ramps - 0.5], dim=1)
