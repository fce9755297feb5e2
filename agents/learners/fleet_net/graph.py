"""A fleet as the networks see it: a graph whose nodes are the customers.

Costs are in mean round trips, so that they mean the same on every fleet. Amounts are whole grid
steps, held as floats of shape (customers, states).
"""

import copy
from itertools import pairwise
from typing import Self

import numpy as np
import torch
from torch import Tensor

from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray
from irp_gym.many_tanks.features import CONDITION_FEATURES, CYCLE_FEATURES, OUTLOOK_DAYS
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.network import Network

_NEIGHBOURS = 16
_MAX_DENSE = 200  # Up to so many customers, a full matrix carries the messages more quickly.
_DAY_KNOTS = torch.tensor([0, 0.5, 1, 1.5, 2, 2.5, 3.25, 4, 5, 6.5, 9, 14])[:, None, None]
_SHARPNESS = 8  # Of the soft maximum that finds the best of a customer's visited neighbours.
_TINY = 1e-6
_OUTLOOK = (*CYCLE_FEATURES[:-1], *CONDITION_FEATURES[:-1])  # For usage, vehicles and supply.
_SPANS = list(pairwise([*OUTLOOK_DAYS[:-1], torch.inf]))  # The last stands for all later days.

EDGE_INPUTS, STOCK_INPUTS = 8, len(_DAY_KNOTS) + 1


def customer_inputs(model: BaseFleetModel) -> int:
    """The number of inputs for each customer, with those for a gauge and for the outlook."""
    inputs = 15 if "gauge" in model.feature_names else 14
    return inputs + sum(name in model.feature_names for name in _OUTLOOK)


class FleetGraph:
    """The fixed facts of one fleet: an observation's `rows`, the roads, and the tanks' sizes.

    Attributes
    ----------
    customers, edges
        The networks' inputs, of shape (customers, inputs) and (customers, neighbours, inputs).
    neighbours, weights
        Those with whom each customer would best share a trip, and how much each of them matters.
    vehicle, fleet_load
        The largest load that can go to each customer; and the load of which a whole day's
        deliveries had best be a multiple. That is the supply if it is scarce.
    same_trip
        1 for each pair that is likely to share a trip if both are visited, and 0 for the others.
    risk
        About what a day with an empty tank costs each customer.
    holding
        What a day with a full tank costs each customer.
    is_open
        Whether anything can be delivered today.
    outlook
        More inputs, for a network that was trained on days that differ: how far each customer's
        coming usage is from its mean, and how scarce the vehicles and the supply will be. See `on`.
    """

    def __init__(self, rows: FloatArray, model: BaseFleetModel) -> None:
        network, capacities = model.network, model.capacities
        self._model, self.size, self.is_open = model, network.customers, True
        self._set_loads(network)
        self.mean_trip = float(network.round_trips.mean()) or 1.0
        self.tanks = torch.tensor(capacities, dtype=torch.float32)[:, None]
        row = dict(zip(model.feature_names, torch.tensor(rows[: self.size]).T, strict=True))
        self.usage = (row["mean usage"][:, None] * self.tanks).clamp(min=_TINY)
        self.risk = (_odds(row["stockout cost"]) + _odds(row["shortage cost"]))[:, None]
        self.holding = _odds(row["holding cost"])[:, None]
        self.customers = self._customer_inputs(row)
        self.outlook = torch.zeros(self.size, len(_OUTLOOK))
        self._coming_usage: Tensor | None = None
        travel = network.travel[: self.size + 1, : self.size + 1] / self.mean_trip
        self._read_roads(torch.tensor(travel + travel.T, dtype=torch.float32) / 2, row)

    def _set_loads(self, network: Network) -> None:
        loads = np.minimum(network.largest_loads, network.supply).clip(min=1)
        self.vehicle = torch.tensor(loads, dtype=torch.float32)[:, None]
        is_scarce = network.supply <= network.daily_capacity < np.inf
        self.fleet_load = max(network.supply, 1) if is_scarce else network.capacity

    def on(self, rows: FloatArray) -> Self:
        """The graph on the day of these observed `rows`. It is itself if all days are alike."""
        if not (model := self._model).days_differ:
            return self
        columns = [at for at, name in enumerate(model.feature_names) if name in _OUTLOOK]
        shares, limits = torch.tensor(rows[: self.size, columns]).tensor_split([len(_SPANS)], dim=1)
        today = copy.copy(self)
        today.outlook = torch.zeros_like(self.outlook)
        today.outlook[:, : len(columns)] = torch.cat([4 * shares - 2, 2 * (1 - limits)], dim=1)
        if model.limits.vary:
            day_type = int(model.day_types_in(rows))
            today.is_open = bool(model.limits.is_open[day_type])
            today._set_loads(model.limits.network_on(day_type))
        today._coming_usage = (_odds(shares) * self.usage).clamp(min=_TINY).T[..., None]
        return today

    def usage_over(self, days: Tensor) -> Tensor:
        """Each customer's mean usage over so many days from this morning."""
        if self._coming_usage is None:
            return days * self.usage
        spans = zip(self._coming_usage, _SPANS, strict=True)
        return sum(daily * (days - first).clamp(0, last - first) for daily, (first, last) in spans)

    def _customer_inputs(self, row: dict[str, Tensor]) -> Tensor:
        """The descriptors, shifted and scaled to lie mostly in [-2, 2] on a typical fleet."""
        inputs = [
            2 * (row["mean usage"] + 0.01).log() + 3,
            3 * row["usage spread"] / (row["mean usage"] + row["usage spread"] + _TINY) - 1,
            (row["tank size"] + 0.01).log() + 1.5,
            4 * row["tank size"] - 1,
            8 * row["stockout cost"] - 4,
            8 * row["shortage cost"] - 5,
            4 * row["holding cost"].sqrt(),
            3 * _odds(row["round trip"]).clamp(max=3) - 3,
            2 * row["visit time"],
            4 * row["east"] - 2,
            4 * row["north"] - 2,
            6 * row["fleet load"] - 2,
            (self.usage.sum() / self.vehicle[:, 0]).log().clamp(-3, 1.5),
            (self.usage[:, 0] / self.usage.mean()).clamp(max=4) - 1,
        ]
        if "gauge" in row:
            inputs.append(2 * row["gauge"] - 1)
        return torch.stack(inputs, dim=1)

    def _read_roads(self, travel: Tensor, row: dict[str, Tensor]) -> None:
        """Link the customers by Clarke and Wright's saving: what a pair gains from one trip."""
        out, between = travel[0, 1:, None], travel[1:, 1:]
        saving = (out + out.T - between).clamp(min=0).fill_diagonal_(0)
        closeness = saving / (out + out.T + _TINY)  # 1 for a pair at one place.
        own_saving = (saving / (2 * out + _TINY)).clamp(max=1)  # 1 if it is on the other's way.
        self.same_trip = (closeness > 0.5).float().fill_diagonal_(1)
        self._round_trips, self._sharp_savings = 2 * out, own_saving**_SHARPNESS
        self._nearness = (-2 * _SHARPNESS * between).exp().fill_diagonal_(0)

        best_first = (closeness + own_saving).argsort(descending=True, stable=True)
        self.neighbours = best_first[:, :_NEIGHBOURS]
        rank = torch.arange(self.neighbours.shape[1]).expand_as(self.neighbours)
        self.weights = (4 * closeness.gather(1, self.neighbours)).clamp(max=1) * (-rank / 8).exp()

        bearing = torch.atan2(2 * row["north"] - 1, 2 * row["east"] - 1)
        turn = (bearing - bearing[:, None]).sin()  # As seen from the depot.
        of_pairs = [
            *(4 * closeness - 2, 4 * own_saving - 2, 2 * saving - 1, 3 * (-4 * between).exp() - 1),
            *(3 * (out.T - out), 1.5 * turn, turn.sign()),
        ]
        of_edges = [each.gather(1, self.neighbours).clamp(-3, 3) for each in of_pairs]
        self.edges = torch.stack([*of_edges, rank / 4 - 1], dim=2)

    def stock_inputs(self, levels: Tensor) -> Tensor:
        """Piecewise-linear features of the days of stock, then the level and the room.

        They have the shape (`STOCK_INPUTS`, customers, states).
        """
        if self._coming_usage is None:
            ramps = (levels / self.usage - _DAY_KNOTS[:-1]) / _DAY_KNOTS.diff(dim=0)
        else:
            knots = self.usage_over(_DAY_KNOTS)
            ramps = (levels - knots[:-1]) / knots.diff(dim=0).clamp(min=_TINY)
        shares = torch.stack([levels / self.tanks, self.room(levels) / self.vehicle])
        return torch.cat([ramps.clamp_(0, 1), shares]).sub_(0.5)

    def room(self, levels: Tensor) -> Tensor:
        """The most that a visit can bring."""
        return (self.tanks - levels).clamp_(max=self.vehicle)

    def detours(self, visits: Tensor) -> Tensor:
        """About each customer's round trip, less its best saving with one of the other `visits`."""
        best_saving = (self._sharp_savings @ visits).pow_(1 / _SHARPNESS).clamp_(max=1)
        return self._round_trips * (1 - best_saving)

    def distances(self, visits: Tensor) -> Tensor:
        """About how far each customer is from the nearest of the other `visits`, and 1 at most."""
        return (self._nearness @ visits).add_(1e-7).log_() / (-2 * _SHARPNESS)


class Filters:
    """A weight for each edge and channel, given in the shape (customers, neighbours, channels)."""

    def __init__(self, graph: FleetGraph, weights: Tensor) -> None:
        self._neighbours = graph.neighbours
        self._weights = (weights * graph.weights[..., None]).permute(2, 0, 1)
        self._matrices = None
        if graph.size <= _MAX_DENSE:
            blank = torch.zeros(len(self._weights), graph.size, graph.size)
            self._matrices = blank.scatter(
                2, self._neighbours.expand_as(self._weights), self._weights
            )

    def __call__(self, messages: Tensor) -> Tensor:
        """Each customer's weighted sum of its neighbours' messages, channel by channel.

        Messages of shape (customers, states) are heard in every channel.
        """
        if self._matrices is None:
            return (self._weights[..., None] * messages[..., self._neighbours, :]).sum(dim=-2)
        return self._matrices @ messages


def levels_in(observations: FloatArray, model: BaseFleetModel) -> Tensor:
    """The levels that some observations show, of shape (customers, states).

    Where a visit does something even for a full tank, every tank is given a step of room.
    """
    levels = observations[:, : len(model.capacities), 0] * model.capacities
    if model.visits_prevent_stockouts:
        return by_customer(levels.clip(max=model.capacities - 1))
    return by_customer(levels.round())


def by_customer(by_state: AnyArray) -> Tensor:
    """From the environment's (states, customers) to the networks' (customers, states)."""
    return torch.tensor(by_state.T, dtype=torch.float32).contiguous()


def by_state(amounts: Tensor) -> IntArray:
    """The inverse of `by_customer`."""
    return amounts.T.long().contiguous().numpy()


def _odds(share: Tensor) -> Tensor:
    """Undo the observation's `ratio`: from part / (part + rest) to part / rest."""
    return share / (1 - share).clamp(min=_TINY)
