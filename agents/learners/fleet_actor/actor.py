"""The actor: from the morning's levels to an offer for each customer.

After some rounds of messages, every customer answers three questions in turn.

1. Does it *call* for a visit, whatever the others do?
2. If not, does it *join* the visits of those who have called?
3. If it is visited, by which rule of `amounts` is it served?

Each question is asked of all the customers at once, and sees the answers to the one before. So a
single random call can bring a whole neighbourhood along, which independent draws would seldom do.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from agents.learners.fleet_actor.amounts import Amount, offers_for, overflow
from agents.learners.fleet_actor.answers import Answers
from agents.learners.fleet_actor.layers import Encoding, GraphEncoder, Linear, MessageRound
from agents.learners.fleet_net.graph import STOCK_INPUTS, Filters, FleetGraph

_HEAD_WIDTH, _HEAD_CHANNELS, _HEAD_FACTS = 16, 6, 6
_FIRST_LEANINGS = torch.tensor([1.0, 1, 0, -2, -2, -2])[:, None, None]  # A logit for each `Amount`.


class Decisions(NamedTuple):
    """The offers and the calls, of shape (customers, trials * states)."""

    offers: Tensor
    calls: Tensor


class Head(nn.Module):
    """The logits of a question that is asked once some visits are known."""

    def __init__(self, width: int, logits: int) -> None:
        super().__init__()
        self.own = Linear(width, _HEAD_WIDTH + logits)
        self.given = Linear(_HEAD_CHANNELS + _HEAD_FACTS, _HEAD_WIDTH)
        self.out = Linear(_HEAD_WIDTH, logits)

    def forward(self, hidden: Tensor, heard: Tensor, facts: Tensor) -> Tensor:
        """`hidden` has a column for each state, and the others one for each trial of each."""
        own = self.own(hidden)[:, :, None]
        given = self.given(torch.cat([heard, facts])).unflatten(2, (-1, hidden.shape[2]))
        return (self.out((own[:_HEAD_WIDTH] + given).relu()) + own[_HEAD_WIDTH:]).flatten(2)


def facts_about(graph: FleetGraph, visits: Tensor, room: Tensor) -> Tensor:
    """What filling each customer would mean beside the `visits`: the driving, and the loads."""
    fills = visits * room
    facts = [3 * graph.detours(visits) - 1, 3 * graph.distances(visits) - 1]
    on_the_trip, in_the_fleet = graph.same_trip @ fills - fills, fills.sum(dim=0) - fills
    for others, load in ((on_the_trip, graph.vehicle), (in_the_fleet, graph.fleet_load)):
        facts.append(2 * ((others + room) / load).clamp(max=3) - 2)
        facts.append(3 * overflow(others + room, load) / load)
    return torch.stack(facts)


class Actor(nn.Module):
    """Without `chooses_amounts`, every visit fills its tank."""

    def __init__(self, inputs: int, width: int, rounds: int, chooses_amounts: bool) -> None:
        super().__init__()
        filters = [_HEAD_CHANNELS, _HEAD_CHANNELS, *[width] * rounds]
        self.encoder = GraphEncoder(inputs, width, [width] * (rounds + 1), filters)
        self.stock = Linear(STOCK_INPUTS, width)
        self.rounds = nn.ModuleList(MessageRound(width) for _ in range(rounds))
        self.call, self.join = Linear(width, 1), Head(width, 1)
        self.amount = Head(width, len(Amount)) if chooses_amounts else None

    def forward(
        self, graph: FleetGraph, encoding: Encoding, levels: Tensor, answers: Answers
    ) -> Decisions:
        """`encoding` is `self.encoder(graph)`. It stays the same until the weights change."""
        biases, (hear_calls, hear_visits, *filters) = encoding
        hidden = self._confer(graph.stock_inputs(levels), biases, filters)
        levels = levels.repeat(1, answers.trials)
        room = graph.room(levels)
        has_room = room.sign()

        # The factors make the logits quicker to learn, and the offsets make visits rare at first.
        logits = 3 * self.call(hidden)[0] - 1
        calls = answers.calls(logits.repeat(1, answers.trials), has_room)
        logits = 3 * self.join(hidden, hear_calls(calls), facts_about(graph, calls, room))[0] - 1
        visits = calls + answers.yes_or_no(logits, has_room - calls)
        if self.amount is None:
            return Decisions(visits * room, calls)
        logits = 2 * self.amount(hidden, hear_visits(visits), facts_about(graph, visits, room))
        rules = answers.one_of(logits + _FIRST_LEANINGS, visits)
        return Decisions(offers_for(graph, levels, visits, rules), calls)

    def _confer(self, stock: Tensor, biases: list[Tensor], filters: list[Filters]) -> Tensor:
        """Each customer's activations after the rounds of messages."""
        hidden = (self.stock(2 * stock) + biases[0].T[..., None]).relu()
        for each_round, bias, round_filters in zip(self.rounds, biases[1:], filters, strict=True):
            hidden = each_round(hidden, bias, round_filters)
        return hidden
