"""The critic: the cost to come, given the stock just after the day's deliveries."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn

from agents.learners.fleet_actor.layers import GraphEncoder
from agents.learners.fleet_net.graph import STOCK_INPUTS, FleetGraph

_CHANNELS = 8
_CURVES = [1, 1, _CHANNELS, _CHANNELS]  # Today's cost, the cost alone, the gains and the signals.


class CostsToCome(NamedTuple):
    """Expected costs, in mean round trips.

    Attributes
    ----------
    today
        Each tank's own costs today, of shape (customers, states).
    later
        The discounted cost of all later days, less a constant, of shape (states,).
    """

    today: Tensor
    later: Tensor


class Critic(nn.Module):
    """Each customer has a few piecewise-linear curves of its own stock, and the later cost is

        sum over the customers of  alone + gain . tanh(the signals of its neighbours).

    The second term is what a sum over single customers lacks. With it, the critic can learn that
    neighbours who will run low on the same day can share a trip.
    """

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        curves = sum(_CURVES)
        self.encoder = GraphEncoder(
            inputs, width, [curves * STOCK_INPUTS, curves, _CHANNELS], [_CHANNELS]
        )
        self.common_slopes = nn.Parameter(0.3 * torch.randn(curves, STOCK_INPUTS))
        with torch.no_grad():  # All curves but the signals start near 0, and so do the costs.
            self.common_slopes[:-_CHANNELS] *= 0.1
            for weights in self.encoder.to_vectors.parameters():
                weights *= 0.1

    def forward(self, graph: FleetGraph) -> Callable[[Tensor], CostsToCome]:
        """The function from this fleet's stock to its costs to come."""
        (slopes, offsets, fleet_weights), (filters,) = self.encoder(graph)
        slopes = slopes.unflatten(1, self.common_slopes.shape) + self.common_slopes

        def costs_to_come(stock: Tensor) -> CostsToCome:
            inputs = graph.stock_inputs(stock).transpose(0, 1)
            curves = torch.baddbmm(offsets[..., None], slopes, inputs).transpose(0, 1)
            today, alone, gains, signals = curves.split(_CURVES)
            from_fleet = fleet_weights.T[..., None] * signals.mean(dim=1, keepdim=True)
            together = gains * (filters(signals) + from_fleet).tanh()
            later = alone.sum(dim=(0, 1)) + together.sum(dim=(0, 1))
            return CostsToCome(today[0] * (1 + graph.risk), later)

        return costs_to_come
