"""The actor: from the morning's levels to an offer for each customer.

After some rounds of messages, every customer answers three questions in turn.

1. Does it *call* for a visit, whatever the others do?
2. If not, does it *join* the visits of those who have called?
3. If it is visited, by which rule of `amounts` is it served?

Each question is asked of all the customers at once, and sees the answers to the one before. So a
single random call can bring a whole neighbourhood along, which independent draws would seldom do.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from agents.learners.fleet_net.amounts import Amount, offers_for, overflow
from agents.learners.fleet_net.graph import STOCK_INPUTS, FleetGraph
from agents.learners.fleet_net.layers import Filters, GraphEncoder, Linear, MessageRound

_HEAD_WIDTH, _HEAD_CHANNELS, _HEAD_FACTS = 16, 6, 6
_FIRST_LEANINGS = torch.tensor([1.0, 1, 0, -2, -2, -2])[:, None, None]  # A logit for each `Amount`.
_SURE_LOGIT = 6  # Beyond this, an answer is all but never changed, and so could not be unlearned.
_AMOUNT_ENTROPY = 0.3  # The weight of the third question's entropy, against the others'.


@dataclass
class Trials:
    """Several actions for each state. The last axis has all the states for each trial in turn.

    Attributes
    ----------
    offers
        Of shape (customers, trials * states).
    calls, log_probability
        How many customers called, and the log probability of all the answers, in each action.
    entropy, saturation
        For an action on average: the entropy of its answers, and how far their logits are too sure.
    """

    offers: Tensor
    calls: Tensor
    log_probability: Tensor
    entropy: Tensor
    saturation: Tensor


class Answers:
    """Draws the answers, and keeps their totals. The first trial always gives the likeliest."""

    def __init__(self, states: int) -> None:
        self._states = states
        self.log_probability = self.entropy = self.saturation = torch.zeros(())

    def _uniform(self, like: Tensor) -> Tensor:
        """Random numbers for all trials but the first, and 0.5 for that."""
        draws = torch.full_like(like, 0.5)
        draws[:, self._states :].uniform_()
        return draws

    def yes_or_no(self, logits: Tensor, asked: Tensor) -> Tensor:
        """1 or 0 for each customer that is `asked`, and 0 for the others."""
        chances, log_total = logits.sigmoid(), nn.functional.softplus(logits)
        answers = (self._uniform(asked) < chances) * asked
        self._add(answers * logits - log_total, log_total - chances * logits, asked)
        too_sure = (logits.abs() - _SURE_LOGIT).relu()
        self.saturation = self.saturation + too_sure.square().sum(dim=0).mean()
        return answers

    def one_of(self, logits: Tensor, asked: Tensor) -> Tensor:
        """An index into the first axis of `logits`, for each customer."""
        log_chances = logits.log_softmax(dim=0)
        chances = log_chances.exp()
        answers = (self._uniform(asked) > chances[:-1].cumsum(dim=0)).sum(dim=0)
        answers[:, : self._states] = logits[..., : self._states].max(dim=0).indices
        entropy = -_AMOUNT_ENTROPY * (chances * log_chances).sum(dim=0)
        self._add(log_chances.gather(0, answers[None])[0], entropy, asked)
        return answers

    def _add(self, log_probability: Tensor, entropy: Tensor, asked: Tensor) -> None:
        self.log_probability = self.log_probability + (log_probability * asked).sum(dim=0)
        self.entropy = self.entropy + (entropy * asked).sum(dim=0).mean()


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
    for others in (graph.same_trip @ fills - fills, fills.sum(dim=0) - fills):
        facts.append(2 * ((others + room) / graph.vehicle).clamp(max=3) - 2)
        facts.append(3 * overflow(others + room, graph.vehicle) / graph.vehicle)
    return torch.stack(facts)


class Actor(nn.Module):
    """Without `chooses_amounts`, every visit fills its tank."""

    def __init__(self, width: int, rounds: int, chooses_amounts: bool) -> None:
        super().__init__()
        filters = [_HEAD_CHANNELS, _HEAD_CHANNELS, *[width] * rounds]
        self.encoder = GraphEncoder(width, [width] * (rounds + 1), filters)
        self.stock = Linear(STOCK_INPUTS, width)
        self.rounds = nn.ModuleList(MessageRound(width) for _ in range(rounds))
        self.call, self.join = Linear(width, 1), Head(width, 1)
        self.amount = Head(width, len(Amount)) if chooses_amounts else None

    def forward(self, graph: FleetGraph, levels: Tensor, trials: int = 1) -> Trials:
        """So many actions for each state. The first is the agent's own, and the rest are drawn."""
        biases, (hear_calls, hear_visits, *filters) = self.encoder(graph)
        hidden = self._confer(graph.stock_inputs(levels), biases, filters)
        answers, levels = Answers(states=levels.shape[1]), levels.repeat(1, trials)
        room = graph.room(levels)
        has_room = room.sign()

        # The factors make the logits quicker to learn, and the offsets make visits rare at first.
        logits = 3 * self.call(hidden)[0] - 1
        calls = answers.yes_or_no(logits.repeat(1, trials), has_room)
        logits = 3 * self.join(hidden, hear_calls(calls), facts_about(graph, calls, room))[0] - 1
        visits = calls + answers.yes_or_no(logits, has_room - calls)
        offers = visits * room
        if self.amount:
            logits = 2 * self.amount(hidden, hear_visits(visits), facts_about(graph, visits, room))
            rules = answers.one_of(logits + _FIRST_LEANINGS, visits)
            offers = offers_for(graph, levels, visits, rules)
        totals = answers.log_probability, answers.entropy, answers.saturation
        return Trials(offers, calls.sum(dim=0), *totals)

    def _confer(self, stock: Tensor, biases: list[Tensor], filters: list[Filters]) -> Tensor:
        """Each customer's activations after the rounds of messages."""
        hidden = (self.stock(2 * stock) + biases[0].T[..., None]).relu()
        for each_round, bias, round_filters in zip(self.rounds, biases[1:], filters, strict=True):
            hidden = each_round(hidden, bias, round_filters)
        return hidden
