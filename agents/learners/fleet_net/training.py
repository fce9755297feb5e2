"""Fitting the network to the lessons of its practice, on one fleet or on many in turn."""

from collections import deque
from collections.abc import Callable
from itertools import count

import numpy as np
import torch
from torch import Tensor

from agents.learners.fleet_net.curves import SURCHARGE
from agents.learners.fleet_net.network import Prices, PricingNetwork
from agents.learners.fleet_net.practice import Lesson, Practice
from agents.learners.learner import Settings, Tick
from agents.learners.trainer import Trainer
from irp_gym.core.vector import ProblemVectorEnv

_DAYS_OF_A_TURN = 12
_SHARE_STARTED_AFRESH = 0.5  # Of one fleet's copies, at each new episode.
# The weights of the errors of each customer, of those who may share a trip, and of the whole fleet.
_OWN, _NEARBY, _WHOLE = 0.15, 1.0, 0.3
_TODAY, _SURCHARGES = 0.3, 0.3  # The weights of the two other losses.
_SMALL_COST, _STRONGEST_PULL = 0.03, 30


class FleetTrainer(Trainer[PricingNetwork]):
    def __init__(self, settings: Settings) -> None:
        super().__init__(PricingNetwork(settings["width"], settings["rounds"]), settings)

    def learn(
        self, new_env: Callable[[], ProblemVectorEnv], rng: np.random.Generator, tick: Tick
    ) -> None:
        """Some fleets take turns. As each one's episode ends, `new_env` may replace it."""
        settings, spent, owed = self.settings, tick(0), 0.0
        memory: deque[Lesson] = deque(maxlen=settings["memory"])
        fleets: dict[int, Practice] = {}
        for turn in count():
            if spent >= 1:
                return
            fleet = fleets.get(place := turn % settings["fleets"])
            env = fleet.env if fleet and fleet.days_left else new_env()
            if fleet is None or env is not fleet.env:
                fleet = fleets[place] = Practice(env, self.network, settings, rng)
            elif not fleet.days_left:
                fleet.start(_SHARE_STARTED_AFRESH)
            lessons, steps = fleet.play(_DAYS_OF_A_TURN)
            memory.extend(lessons)
            updates, owed = divmod(owed + len(lessons) * settings["reuse"] / settings["batch"], 1)
            for _ in range(int(updates)):
                batch = [memory[at] for at in rng.integers(len(memory), size=[settings["batch"]])]
                self.update(torch.stack(list(map(self._loss, batch))).mean(), spent)
            spent = tick(steps)

    def _loss(self, lesson: Lesson) -> Tensor:
        prices = self.network(lesson.sight)
        loss = later_loss(prices, lesson)
        if lesson.running_dry is not None:
            loss = loss + _TODAY * running_dry_loss(prices, lesson.running_dry)
        if lesson.sight.has_surcharges:
            loss = loss + _SURCHARGES * surcharge_loss(prices, lesson)
        return loss


def later_loss(prices: Prices, lesson: Lesson) -> Tensor:
    """The size of the errors in the later costs. They are centred, as a constant changes no plan.

    Only their sum matters to a plan. But each customer's own error says much more about which curve
    is wrong, and neighbours' errors together are free of the whim in how a trip's cost was shared.
    """
    errors = prices.later(prices.at(lesson.stock)) - lesson.later
    errors = errors - errors.mean(dim=1, keepdim=True)
    groups = lesson.sight.graph.same_trip
    sizes = groups.sum(dim=1, keepdim=True).sqrt()
    nearby, whole = groups @ (errors / sizes) / sizes, errors.sum(dim=0) / len(errors) ** 0.5
    squares = _OWN * errors.square().mean() + _NEARBY * nearby.square().mean()
    return (squares + _WHOLE * whole.square().mean() + 1e-4).sqrt()  # So no fleet drowns the rest.


def running_dry_loss(prices: Prices, seen: Tensor) -> Tensor:
    """It pulls on the logarithm of the cost, so that a small risk is learned as well as a large."""
    expected = (prices.sight.running_dry * prices.correction.exp()).detach()
    pull = ((expected - seen) / (expected + _SMALL_COST)).clamp(min=-_STRONGEST_PULL)
    return (pull * prices.correction).mean()


def surcharge_loss(prices: Prices, lesson: Lesson) -> Tensor:
    expected = (prices.at(lesson.levels)[SURCHARGE] * lesson.visits).sum(dim=0)
    errors = (expected - lesson.surcharges).square() / lesson.visits.sum(dim=0).clamp(min=1)
    return errors.mean() / (1 + 0.3 * lesson.sight.risk.mean())
