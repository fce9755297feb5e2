"""The network, which turns a `Sight` into curves. No weight belongs to a customer.

It reads no stock. So it runs once for each type of day, however many mornings are then planned.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad, softsign

from agents.learners.fleet_net.curves import (
    ALONE,
    CHANNELS,
    CURVES,
    FLEET_GAINS,
    GAINS,
    KNOTS,
    Curves,
)
from agents.learners.fleet_net.graph import EDGE_INPUTS, Filters
from agents.learners.fleet_net.sight import CUSTOMER_INPUTS, KNOT_INPUTS, PAIR_INPUTS, Sight

_FIRST_WORTH = 0.4  # Before it has learned, a tankful is worth this share of a trip to it alone.
_GAIN = 0.1  # The gains begin this much smaller than the cost alone.
_GROUPS = [CHANNELS] * 5  # The gains, the signals, the offsets, and the two for the whole fleet.
_SINGLE_OUTPUTS = 6
_LARGEST_CORRECTION = 8


class Prices(NamedTuple):
    """One day's `curves` as tensors.

    Attributes
    ----------
    values, weights
        Of shape (customers, knots, curves) and (customers, neighbours, channels).
    correction
        The logarithm of the factor by which it corrects the sight's `running_dry`.
    """

    sight: Sight
    values: Tensor
    weights: Tensor
    correction: Tensor

    def at(self, stock: Tensor) -> Tensor:
        """From stock of shape (customers, states) to values: (curves, customers, states)."""
        knots = self.sight.knots
        below = torch.searchsorted(knots, stock, right=True).sub_(1).clamp_(0, KNOTS - 2)
        low, high = knots.gather(1, below), knots.gather(1, below + 1)
        share = ((stock - low) / (high - low))[:, None]
        mix = torch.zeros(len(knots), KNOTS, stock.shape[1])
        mix.scatter_(1, below[:, None], 1 - share).scatter_(1, below[:, None] + 1, share)
        return (self.values.transpose(1, 2) @ mix).transpose(0, 1)

    def later(self, values: Tensor) -> Tensor:
        """The cost of all later days that is laid to each customer, from values `at` a stock."""
        *groups, alone, _ = values.split([*_GROUPS, 1, 2])
        gains, signals, offsets, fleet_gains, fleet_signals = groups
        heard = offsets + Filters(self.sight.graph, self.weights)(signals)
        of_fleet = fleet_gains * softsign(fleet_signals.sum(dim=1, keepdim=True))
        return alone[0] + (gains * softsign(heard) + of_fleet).sum(dim=0)

    def for_search(self, weight_of_later: float = 1.0) -> Curves:
        graph = self.sight.graph
        listeners, ranks = np.nonzero(graph.weights.numpy())
        speakers = graph.neighbours.numpy()[listeners, ranks]
        order = speakers.argsort(kind="stable")
        weights = (self.weights * graph.weights[..., None]).numpy()[listeners, ranks]
        starts = np.searchsorted(speakers[order], np.arange(graph.size + 1))
        values = pad(self.values, (0, CURVES - self.values.shape[2])).contiguous().numpy()
        for first, count in ((GAINS, CHANNELS), (FLEET_GAINS, CHANNELS), (ALONE, 1)):
            values[..., first : first + count] *= weight_of_later
        knots, in_order = self.sight.knots.double().numpy(), np.ascontiguousarray(weights[order])
        return Curves(knots, values, starts, listeners[order], in_order, self.sight.unit)


class _Round(nn.Module):
    """Each customer hears of its neighbours, and of the fleet as a whole."""

    def __init__(self, width: int, pair_width: int) -> None:
        super().__init__()
        self.ends = nn.Linear(width, 2 * pair_width, bias=False)
        self.pair = nn.Linear(EDGE_INPUTS + PAIR_INPUTS, pair_width)
        self.update = _two_layers(2 * width + pair_width, width)

    def forward(self, hidden: Tensor, sight: Sight) -> tuple[Tensor, Tensor]:
        """The customers' new activations, and those of each pair."""
        graph, (own, other) = sight.graph, self.ends(hidden).chunk(2, dim=1)
        others = other.index_select(0, graph.neighbours.flatten()).unflatten(0, (graph.size, -1))
        pairs = (self.pair(sight.pairs) + own[:, None] + others).relu()
        heard = (graph.weights[:, None] @ pairs)[:, 0] / 4
        everyone = hidden.mean(dim=0).expand_as(hidden)
        return hidden + self.update(torch.cat([hidden, everyone, heard], dim=1)), pairs


class PricingNetwork(nn.Module):
    """Some `rounds` describe each customer, and two more layers give its values at each knot."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        pair_width = (width + 1) // 2
        self.customer = _two_layers(CUSTOMER_INPUTS, width)
        self.rounds = nn.ModuleList(_Round(width, pair_width) for _ in range(max(rounds, 1)))
        self.to_weights = nn.Linear(pair_width, CHANNELS)
        self.to_knots, self.to_sizes = nn.Linear(width, 3 * width), nn.Linear(width, 2)
        self.knot, self.middle = nn.Linear(KNOT_INPUTS, width), nn.Linear(width, width)
        self.to_curves = nn.Linear(width, sum(_GROUPS) + _SINGLE_OUTPUTS)
        with torch.no_grad():
            for weights in self.to_curves.parameters():
                weights[-_SINGLE_OUTPUTS:] *= 0.1

    def forward(self, sight: Sight) -> Prices:
        hidden = self.customer(sight.customers)
        for each in self.rounds:
            hidden, pairs = each(hidden, sight)
        bias, scale, second_bias = self.to_knots(hidden)[:, None].chunk(3, dim=2)
        at_knots = torch.addcmul(bias, self.knot(sight.at_knots), 1 + scale).relu()
        outputs = self.to_curves(at_knots + (self.middle(at_knots) + second_bias).relu())
        *groups, singles = outputs.split([*_GROUPS, _SINGLE_OUTPUTS], dim=2)
        gains, signals, offsets, fleet_gains, fleet_signals = groups
        alone, correction, surcharge, *of_horizons = singles.unbind(dim=2)

        size, correction = self._sizes(hidden, sight), correction.clamp(max=_LARGEST_CORRECTION)
        alone = size * (alone - _FIRST_WORTH * sight.knots / sight.fullest)
        alone = alone + sight.risk * (torch.stack(of_horizons) * sight.dry[1:4]).sum(dim=0)
        running_dry = sight.running_dry * (not sight.is_dispatch)  # A dispatch is shown that risk.
        today = sight.level_costs + running_dry * correction.exp()
        surcharge = sight.has_surcharges * surcharge * (0.3 + sight.reloading + running_dry)
        size, shares = _GAIN * size[..., None], (sight.mean / sight.mean.mean()).sqrt() / len(size)
        values = [
            *(size * gains, signals, offsets),
            *(size * fleet_gains, 3 * shares[..., None] * fleet_signals),
            torch.stack([alone, today, sight.reloading + surcharge], dim=2),
        ]
        return Prices(sight, torch.cat(values, dim=2), self.to_weights(pairs), correction)

    def _sizes(self, hidden: Tensor, sight: Sight) -> Tensor:
        """The scale of each one's curves.

        Stock is usually worth the trips that it saves. Where the fleet cannot keep up, it is worth
        the shortages that it prevents, which may be a hundred times as much.
        """
        scarcity, usual = self.to_sizes(hidden).chunk(2, dim=1)
        of_shortages = (2 * scarcity - 6).sigmoid() * sight.risk * sight.life.clamp(max=50)
        return sight.cost_of_a_tankful * (usual / 2).clamp(max=3).exp() + of_shortages


def _two_layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width))
