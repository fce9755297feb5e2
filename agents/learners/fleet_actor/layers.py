"""The parts that the actor and the critic are built from.

Activations have the shape (channels, customers, states). A layer and a round of messages are then
each one matrix product. No weight belongs to a customer, so the networks fit a fleet of any size.
"""

from typing import TypeAlias

import torch
from torch import Tensor, nn

from agents.learners.fleet_net.graph import EDGE_INPUTS, Filters, FleetGraph


class Linear(nn.Linear):
    """A linear layer on the first axis."""

    def forward(self, inputs: Tensor) -> Tensor:
        outputs = torch.addmm(self.bias[:, None], self.weight, inputs.flatten(1))
        return outputs.unflatten(1, inputs.shape[1:])


Encoding: TypeAlias = tuple[list[Tensor], list[Filters]]
"""Vectors of shape (customers, channels), and filters."""


class GraphEncoder(nn.Module):
    """Turns a fleet's fixed facts into some vectors for each customer, and some `Filters`.

    `vectors` and `filters` list the number of channels in each.
    """

    def __init__(self, inputs: int, width: int, vectors: list[int], filters: list[int]) -> None:
        super().__init__()
        self._vectors, self._filters = vectors, filters
        self.customer = nn.Linear(inputs, width)
        self.ends = nn.Linear(width, 2 * width, bias=False)
        self.edge = nn.Linear(EDGE_INPUTS, width)
        self.context = nn.Linear(2 * width, 2 * width)
        self.to_vectors = nn.Linear(2 * width, sum(vectors))
        self.to_filters = nn.Linear(width, sum(filters))

    def forward(self, graph: FleetGraph) -> Encoding:
        inputs = graph.customers
        if outlook := self.customer.in_features - inputs.shape[1]:
            inputs = torch.cat([inputs, graph.outlook[:, :outlook]], dim=1)
        customers = self.customer(inputs).relu()
        own, other = self.ends(customers).chunk(2, dim=1)
        edges = (self.edge(graph.edges) + own[:, None] + other[graph.neighbours]).relu()
        surroundings = (edges * graph.weights[..., None]).sum(dim=1) / 4
        in_context = self.context(torch.cat([customers, surroundings], dim=1)).relu()
        vectors = self.to_vectors(in_context).split(self._vectors, dim=1)
        weights = self.to_filters(edges).split(self._filters, dim=2)
        return list(vectors), [Filters(graph, each) for each in weights]


class MessageRound(nn.Module):
    """Each customer hears from its neighbours and from the fleet as a whole."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.speak = Linear(width, 2 * width)
        self.fleet = nn.Sequential(Linear(width, width), nn.ReLU(), Linear(width, width))
        self.update = Linear(2 * width, width)

    def forward(self, hidden: Tensor, bias: Tensor, filters: Filters) -> Tensor:
        message, gate = self.speak(hidden).chunk(2)
        heard = filters(message) * (1 + gate)
        context = bias.T[..., None] + self.fleet(hidden.mean(dim=1, keepdim=True))
        return hidden + (self.update(torch.cat([hidden, heard])) + context).relu()
