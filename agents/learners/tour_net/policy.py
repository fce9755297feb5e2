"""A trained network, as a policy for any tour."""

from typing import Any

import gymnasium as gym
import numpy as np
import torch

from agents.learners.following import FollowingPolicy
from agents.learners.tour_net.network import ReserveNetwork
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.tour.features import BandFeatures
from irp_gym.tour.model import TourModel


class TourNetPolicy(FollowingPolicy[TourModel, IntArray]):
    """It works the band features out itself, whichever features the environment shows."""

    def __init__(self, network: ReserveNetwork, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._network = network

    def prepare(self, model: TourModel) -> IntArray:
        """Each stop's reserve."""
        return whole_reserves(self._network, BandFeatures(model).rows, model.capacities)

    def offers(self, states: IntArray) -> IntArray:
        return offers_above(self.prepared()[states[:, 0]], self.model, states)


@torch.no_grad()
def whole_reserves(network: ReserveNetwork, features: FloatArray, tanks: IntArray) -> IntArray:
    """Training finds where one more step kept back stops paying, so the reserve is rounded up."""
    return np.ceil(network(features, tanks).numpy()).astype(np.int64).clip(min=0)


def offers_above(reserves: IntArray, model: TourModel, states: IntArray) -> IntArray:
    """All of each state's load that is above its reserve, as far as the hose allows."""
    return (states[:, 1] - reserves)[:, None].clip(*model.offer_range(states))
