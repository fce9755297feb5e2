"""PPO's network for one tour. It gives each offer a score, and draws from their softmax.

A plain network has two difficulties on a tour.

- On a long tour, one delivery moves the observed load by a hundredth or less, and yet the best
  offer turns on a few deliveries more or less. So this network measures the load against the
  *pace*, which is the load that would be left if the tanker emptied evenly along the tanks.
- With a dump site, the cost is not convex in the offer: to keep a load worth dumping and to
  keep none are both good, and what lies between is bad. A Gaussian settles on whichever it meets
  first. Scores for all the offers can favour both until experience decides.

The network is told the sizes of the tanker and the tanks. It knows no cost and no probability.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from agents.learners.networks import ramps_of
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.tour.model import TourModel

_RULED_OUT = -1e8  # The score of an offer that the hose would cut to another one.
_PIECE = 5  # The table's entries in each piece that has a slope of its own.
_MAX_PIECES = 60_000  # In the whole table. Loads beyond its end share its last entry.
_BATCH_SIZE = 2048  # The scores of more states at once would not fit in the processor's cache.
# Adam moves every weight at about the same speed, so a term's factor sets how fast it is learned.
_SLOPE_GAIN, _BEND_GAIN, _STOP_GAIN, _ENTRY_GAIN = 10, 4, 30, 3
_PACE_GAIN = 30  # The load stays within a few hundredths of the pace.


@dataclass(frozen=True)
class TourSizes:
    """All that the network is told, in grid steps.

    Attributes
    ----------
    offers
        The offers that it chooses among. They rise in equal strides, and include 0.
    """

    tanker: int
    tanks: tuple[int, ...]
    minimums: tuple[int, ...]
    offers: range
    gauge: bool

    @classmethod
    def of(cls, model: TourModel, most_strides: int | None) -> "TourSizes":
        """A tour's sizes. On a fine grid, the largest offer is cut into `most_strides` or fewer."""
        lowest, highest = int(model.lowest[0]), int(model.highest[0])
        stride = -(-highest // (most_strides or highest))
        offers = range(lowest // stride * stride, highest + stride, stride)
        tanks, minimums = model.capacities[:-1].tolist(), model.minimums[:-1].tolist()
        return cls(model.full, tuple(tanks), tuple(minimums), offers, model.gauge)


@dataclass
class Arrival:
    """A batch of observations, read back into grid steps. The amounts have the shape (batch, 1)."""

    stop: Tensor
    load: Tensor
    level: Tensor
    tank: Tensor
    features: Tensor


class StopPerceptron(nn.Module):
    """A multilayer perceptron whose first layer has a bias of its own for each stop."""

    def __init__(self, widths: list[int], stops: int, activation: type[nn.Module]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(widths))
        self.biases = nn.Parameter(0.1 * torch.randn(stops, widths[1]))
        self.activation = activation()

    def forward(self, arrival: Arrival) -> Tensor:
        first, *others = self.layers
        hidden = first(arrival.features) + self.biases.index_select(0, arrival.stop)
        for layer in others:
            hidden = layer(self.activation(hidden))
        return hidden


class OfferNetwork(nn.Module):
    """The actor and the critic, in the form of Stable-Baselines3's `MlpExtractor`.

    An offer that fills the share x of the tank has the score

        slope * x + bend * x * (1 - x) + table[stop, load left].

    The actor gives the slope and the bend. What it learns at one stop serves at all the others.
    The table can take any shape, such as a sharp peak at the load that is worth keeping. It is a
    piecewise-linear curve for each stop, plus a weight for each entry.
    """

    tanks: Tensor
    minimums: Tensor
    paces: Tensor
    offers: Tensor

    def __init__(
        self,
        sizes: TourSizes,
        columns: int,
        ramps: int,
        layers: list[int],
        activation: type[nn.Module],
    ) -> None:
        super().__init__()
        self.sizes, self.ramps, self.largest = sizes, ramps, max(sizes.tanks)
        stops, tanks = len(sizes.tanks), torch.tensor(sizes.tanks, dtype=torch.float32)
        pieces = min(sizes.tanker // sizes.offers.step // _PIECE, _MAX_PIECES // stops) + 1
        constants = {
            "tanks": tanks,
            "minimums": torch.tensor(sizes.minimums, dtype=torch.float32),
            "paces": sizes.tanker * tanks.flip(0).cumsum(0).flip(0) / tanks.sum(),
            "offers": torch.tensor(sizes.offers, dtype=torch.float32),
        }
        for name, values in constants.items():
            self.register_buffer(name, values, persistent=False)

        inputs = self.read(torch.zeros(1, columns)).features.shape[1]
        self.actor = StopPerceptron([inputs, *layers, 2], stops, activation)
        self.critic = StopPerceptron([inputs, *layers, 1], stops, activation)
        for weights in self.actor.layers[-1].parameters():
            weights.data *= 0.01  # It starts with no preference among the offers.
        self.stop_slopes = nn.Parameter(torch.zeros(stops, 1))
        self.entry_weights = nn.Parameter(torch.zeros(stops, pieces, _PIECE))
        self.piece_slopes = nn.Parameter(torch.zeros(stops, pieces, 1))

    def read(self, observations: Tensor) -> Arrival:
        """The state behind each observation, and the features that the perceptrons take."""
        sizes, time_column = self.sizes, 1 + self.sizes.gauge
        stops = len(sizes.tanks)
        stop = (observations[:, time_column] * stops).round().long().clamp(0, stops - 1)
        tank, load = self.tanks[stop, None], (observations[:, :1] * sizes.tanker).round()
        level = (observations[:, 1:2] * tank).round() * sizes.gauge
        against_pace = load / (load + self.paces[stop, None])
        shares = [
            observations[:, :1],
            against_pace,
            load / (load + self.largest),
            (tank - level) / self.largest,
        ]
        features = [
            ramps_of(torch.cat(shares, dim=1), max(self.ramps, 1)) - 0.5,
            _PACE_GAIN * (against_pace - 0.5),
            4 * observations[:, time_column:] - 2,
        ]
        return Arrival(stop, load, level, tank, torch.cat(features, dim=1))

    def scores(self, arrival: Arrival) -> Tensor:
        """The logit of each offer, of shape (batch, offers)."""
        least, most = self._hose_limits(arrival)
        stride = self.sizes.offers.step
        is_distinct = (self.offers > least - stride) & (self.offers < most + stride)
        delivered = self.offers.clamp(least, most)

        slope, bend = self.actor(arrival).split(1, dim=1)
        slope = _SLOPE_GAIN * slope + _STOP_GAIN * self.stop_slopes.index_select(0, arrival.stop)
        share = delivered / arrival.tank
        parabola = share * (slope + _BEND_GAIN * bend * (1 - share))

        load_left = self._look_up(arrival.stop, ((arrival.load - delivered) / stride).long())
        return torch.where(is_distinct, parabola + load_left, _RULED_OUT)

    def _look_up(self, stop: Tensor, entries: Tensor) -> Tensor:
        """The table's values. Only the rows that are needed are built: in a rollout, just one."""
        rows = slice(first := int(stop.min()), int(stop.max()) + 1)
        curves = self.piece_slopes[rows].expand(-1, -1, _PIECE).flatten(1).cumsum(dim=1)
        table = curves + _ENTRY_GAIN * self.entry_weights[rows].flatten(1)
        width = table.shape[1]
        return table.take(width * (stop[:, None] - first) + entries.clamp(max=width - 1))

    def _hose_limits(self, arrival: Arrival) -> tuple[Tensor, Tensor]:
        """`TourModel.offer_range`, in torch, so that a saved model needs no instance."""
        most = torch.minimum(arrival.load, arrival.tank - arrival.level)
        minimum = self.minimums[arrival.stop, None]
        least = torch.minimum(minimum, most)
        if self.sizes.offers.start < 0:
            pumped_back = torch.minimum(arrival.level, self.sizes.tanker - arrival.load)
            least = torch.where(minimum > 0, least, -pumped_back)
        return least, most

    @torch.inference_mode()
    def best_offers(self, observations: FloatArray) -> IntArray:
        """For each observation, the index of the offer with the highest score."""
        batches = torch.tensor(observations, dtype=torch.float32).split(_BATCH_SIZE)
        return np.concatenate([self.forward_actor(each).numpy().argmax(1) for each in batches])

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        arrival = self.read(observations)
        return self.scores(arrival), self.critic(arrival)

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.scores(self.read(observations))

    def forward_critic(self, observations: Tensor) -> Tensor:
        return self.critic(self.read(observations))
