"""What the network sees of a fleet on one type of day.

All that it knows of the usage comes from the observation's rows. It is also told the roads, the
vehicles, the shifts, and what the tanks cost. Costs are in the `unit`, and amounts in grid steps.

Nothing here saturates with the life of a tank. Stock is seen as a share of the tank and by the
logarithm of its days, and the knots reach from empty to full, however long that lasts.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from agents.learners.fleet_net.curves import KNOTS
from agents.learners.fleet_net.graph import FleetGraph
from irp_gym.helpers.arrays import AnyArray, FloatArray
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.many_tanks.routing.network import Network

CUSTOMER_INPUTS, KNOT_INPUTS, PAIR_INPUTS = 54, 21, 5

_HORIZONS = torch.tensor([1.0, 2, 3, 5, 8, 14])[:, None, None]  # In days from this morning.
_RELOADS = torch.arange(1, 9)[:, None, None]  # So many are counted for one fill of a dispatch.
_LEAST_USAGE = 1e-3  # Of a tank, in a day.
_LARGEST_FLEET = 100  # A larger one is seen as having so many customers.
_LOGISTIC = 1.8  # A logistic distribution with this slope has about the variance 1.
_TINY = 1e-9


class Sight:
    """The inputs for one fleet, from an observation's `rows` and the `graph` of that day.

    A figure for each customer has the shape (customers, 1), and one for each of its knots has the
    shape (customers, knots).

    Attributes
    ----------
    unit
        The mean cost of a trip to one customer alone.
    mean, spread, life, hidden
        Each tank's daily usage, the days that it lasts, and 1 if its level is hidden.
    stockout, shortage, risk
        Each tank's two cost rates, and about what a day costs it when it is empty.
    fullest
        The most stock that each tank can have. In a dispatch, a visit covers its own day's usage.
    knots
        The stocks at which the curves are given. They lie closest where the tank is nearly empty.
    dry, running_dry, level_costs, reloading
        Rough figures at each knot, for the network to build on: the chance of running dry within
        each of some horizons, what that costs today, what the stock that is left costs, and what a
        dispatch pays for reloads in filling the tank.
    customers, pairs, at_knots
        The inputs for each customer, for each of its neighbours, and for each of its knots. They
        are shifted and scaled to lie mostly within 2 of 0.
    """

    def __init__(self, graph: FleetGraph, rows: FloatArray, model: BaseFleetModel) -> None:
        self.graph, self._model, network = graph, model, model.network
        self.is_dispatch = model.visits_prevent_stockouts
        self.has_surcharges = bool({"waiting", "detour"} & set(model.cost_kinds))
        self.unit = float(network.lone_visits.mean()) or 1.0

        row = dict(zip(model.feature_names, map(_column, rows[: graph.size].T), strict=True))
        self.mean = graph.usage.maximum(_LEAST_USAGE * graph.tanks)
        self.spread = row["usage spread"] * graph.tanks + 0.1 * self.mean
        self.life, self.hidden = graph.tanks / self.mean, 1 - row.get("gauge", row["present"])
        rates = (_column(rate / self.unit) for rate in model.tanks.rates())
        self.stockout, self.shortage, self._cost_if_full = rates
        self.risk = self.stockout + self.shortage * self.mean

        self._load = _column(network.largest_loads)
        self._daily_load = min(_daily_load(network), network.supply) + _TINY
        self._lone_visits = _column(network.lone_visits / self.unit)
        self.cost_of_a_tankful = (self._lone_visits + 0.2) * (graph.tanks / self._load).clamp(min=1)
        self.fullest = graph.tanks + self.is_dispatch * self.mean
        self.knots = _knots(self.fullest, 2 * (self.mean + self.spread))
        self._room = (graph.tanks - self.knots).clamp(min=0)

        self.at_knots = self._knot_inputs(self._estimate_costs())
        self.customers = self._customer_inputs(network)
        self.pairs = self._pair_inputs(network)

    def _estimate_costs(self) -> Tensor:
        """Set the rough figures. Return the margins of stock over each horizon, in deviations."""
        used = self.graph.usage_over(_HORIZONS).maximum(0.02 * self.mean)
        unseen = self.hidden * self._room
        spreads = self.spread * ((used + unseen) / self.mean).sqrt()
        margins = (self.knots + 0.5 - used) / spreads
        self.dry = (-_LOGISTIC * margins).sigmoid()
        unmet = spreads[0] / _LOGISTIC * softplus(-_LOGISTIC * margins[0])
        self.running_dry = self.stockout * self.dry[0] + self.shortage * unmet
        left = self.knots - used[0]
        self.level_costs = (self._cost_of(left - spreads[0]) + self._cost_of(left + spreads[0])) / 2

        doubt = self.spread * (unseen / self.mean).sqrt() + 0.2
        reloads = (_LOGISTIC * (self._room - _RELOADS * self._load - 0.5) / doubt).sigmoid()
        each = _column(_trips_to_a_reload(self._model.network) / self.unit)
        self.reloading = self.is_dispatch * each * reloads.sum(dim=0)
        return margins

    def _cost_of(self, levels: Tensor) -> Tensor:
        steps, at = levels.clamp(min=0).minimum(self.graph.tanks).numpy().T, self._model.tanks.at
        low, high = (at(whole(steps).astype(int)).sum(axis=0) for whole in (np.floor, np.ceil))
        return _singles((low + steps % 1 * (high - low)).T / self.unit)

    def _knot_inputs(self, margins: Tensor) -> Tensor:
        stock, room = self.knots, self._room
        days, share = stock / self.mean, (stock / self.graph.tanks).clamp(max=1.5)
        inputs = [
            *(margins / 2).tanh(),
            *(2 * self.dry[:3] - 1),
            (margins[0] / 4).clamp(-1, 3) - 1,
            4 * share - 2,
            4 * share.sqrt() - 2.5,
            days.log1p() - 1.5,
            (days / 10).clamp(max=4) - 1,
            (room / self.mean).log1p() - 1.5,
            2 * (room / self._load).clamp(max=2) - 1,
            (room / self._daily_load + 0.01).log().clamp(max=2) / 2 + 1,
            2 * self._model.discount**days - 1,
            2 * (-stock).exp(),
            2 * (-stock / 4).exp(),
            2 * (stock >= self.fullest).float(),
        ]
        return torch.stack(inputs, dim=2)

    def _customer_inputs(self, network: Network) -> Tensor:
        columns = [*self._of_tanks(), *self._of_vehicles(network), *self._of_roads(network)]
        columns += [*self._of_times(network), *self._of_days()]
        blank = torch.zeros(self.graph.size, 1)
        inputs = torch.cat([*(blank + each for each in columns), 1.5 * self.graph.outlook], dim=1)
        return inputs.clamp(-5, 5)

    def _of_tanks(self) -> list[Tensor | float]:
        return [
            self.life.log() - 2.2,
            1.5 * (self.spread / self.mean).log() + 0.5,
            self.graph.tanks.log() / 1.5 - 2,
            2 * (-self.mean).exp(),
            (self.mean / self.mean.mean()).log().clamp(-3, 3) / 1.5,
            (self.stockout + 0.05).log() / 1.5,
            (self.shortage * self.mean + 0.05).log() / 1.5,
            3 * (self._cost_if_full * self.life).sqrt().clamp(max=1.5),
            -2 * self.hidden,
        ]

    def _of_vehicles(self, network: Network) -> list[Tensor | float]:
        types, tanks, usage = network.vehicle_types, self.graph.tanks, self.mean.sum()
        loads = np.array([each.vehicles * each.capacity for each in types])
        admitted = loads @ network.admits[:, 1 : network.customers + 1] / loads.sum()
        return [
            (tanks / self._load).log() + 1.2,
            2 * (tanks / self._load).clamp(max=1.5) - 1,
            (self.mean / self._load).log() / 1.5 + 2,
            2 * self._load / network.capacity - 2,
            _column(2 * admitted - 2),
            2 * (self._load / min(each.capacity for each in types)).log().clamp(max=1.5),
            4 * (usage / self._daily_load).clamp(max=1.5) - 2,
            3 * (usage / (network.supply + _TINY)).clamp(max=1.5),
            (usage / network.capacity).log().clamp(-4, 3) / 1.5,
            2 / min(network.vehicles, network.customers) - 1,
        ]

    def _of_roads(self, network: Network) -> list[Tensor | float]:
        nearby, calls = self.graph.same_trip, network.visit_costs[1 : network.customers + 1]
        return [
            2 * self._lone_visits.clamp(max=3) - 2,
            _column(6 * calls / self.unit),
            _column(4 * (network.lone_visits - network.round_trips) / self.unit).clamp(-3, 3),
            nearby.sum(dim=1, keepdim=True).clamp(max=_LARGEST_FLEET / 2).log() - 1.5,
            (nearby @ self.mean / self._load).log().clamp(-5, 3) / 1.5 + 0.5,
            (nearby @ (1 / self.life)).log() / 1.5,
            (nearby @ self.graph.tanks / self._load).log().clamp(-3, 4) / 1.5,
            np.log(min(network.customers, _LARGEST_FLEET)) - 2.7,
        ]

    def _of_times(self, network: Network) -> list[Tensor | float]:
        day_length = getattr(self._model.instance, "day_length", None) or np.inf
        service = network.stop_times[1 : network.customers + 1]
        return [
            2.0 * network.has_shifts,
            _column(4 * _lone_times(network) / network.shift),
            _column(12 * service / network.shift).clamp(max=3),
            _column(2 * _trips_to_a_reload(network) / (network.round_trips + _TINY) - 2),
            2.0 * (day_length < np.inf),
            _column(6 * network.direct_arrivals / day_length).clamp(max=4),
        ]

    def _of_days(self) -> list[Tensor | float]:
        model = self._model
        return [
            25 * min(1 - model.discount, 0.15) - 0.5,
            2 * model.discount**self.life - 1,
            1.0 * model.days_differ,
            2.0 * (bool(model.instance.conditions) and model.limits.vary),
            2.0 * bool(model.instance.days_off),
            2.0 * (self.is_dispatch and model.router_name == "savings"),
        ]

    def _pair_inputs(self, network: Network) -> Tensor:
        others, tanks = self.graph.neighbours, self.graph.tanks
        admits = _singles(network.admits[:, 1 : network.customers + 1])
        capacities = _column([each.capacity for each in network.vehicle_types])
        shared_load = ((admits * capacities)[:, :, None] * admits[:, others]).amax(dim=0)
        inputs = [
            (self.life[others, 0] / self.life).log(),
            2 * shared_load / self._load - 2,
            3 * ((tanks + tanks[others, 0]) / (shared_load + 1)).clamp(max=1.5) - 2,
            (tanks[others, 0] / tanks).log() / 1.5,
            2 * self.graph.weights - 1,
        ]
        return torch.cat([self.graph.edges, torch.stack(inputs, dim=2).clamp(-3, 3)], dim=2)


def _knots(fullest: Tensor, reach: Tensor) -> Tensor:
    """Stocks that are about evenly spaced in the logarithm of the stock plus its `reach`.

    They are a step apart at least. So a small tank has one at every step, and the rest above it.
    """
    counts = torch.arange(KNOTS)
    knots = (reach * (1 + fullest / reach) ** (counts / (KNOTS - 1)) - reach).round()
    knots[:, -1:] = fullest
    gaps = (knots - counts).cummax(dim=1).values.minimum(fullest - KNOTS + 1)
    return gaps.clamp(min=0) + counts


def _lone_times(network: Network) -> FloatArray:
    return network.pace * network.round_trips + network.stop_times[1 : network.customers + 1]


def _trips_to_a_reload(network: Network) -> FloatArray:
    """From each customer to the nearest place to reload, and back."""
    own, travel = slice(1, network.customers + 1), network.travel
    return (travel[network.reloads, own] + travel[own, network.reloads].T).min(axis=0) + _TINY


def _daily_load(network: Network) -> float:
    """What the vehicles carry in a day, if in a shift each makes trips of the usual length."""
    if not network.has_shifts:
        return network.fleet_load
    trip = 1.5 * _lone_times(network).mean() + network.stop_times[0]
    return network.fleet_load * min(network.shift / (trip + _TINY), 20)


def _singles(array: AnyArray | list[int]) -> Tensor:
    return torch.tensor(array, dtype=torch.float32)


def _column(by_customer: AnyArray | list[int]) -> Tensor:
    return _singles(by_customer)[:, None]
