"""Learning the reserves by following a step of load along the tours that were driven.

Had the driver kept back one more step at some stop, it would have gone to the next customer whose
tank was not filled although the load was above the reserve, or else back to the depot. The
difference in worth between those two is the exact slope of that tour's cost. The network goes down
the mean of such slopes.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
import torch
from torch import Tensor

from agents.learners.learner import TRAINING_SEED_OFFSET, Settings, Tick, avoidable_cost
from agents.learners.tour_net.network import ReserveNetwork
from agents.learners.trainer import Trainer
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.tour.features import BandFeatures
from irp_gym.tour.model import TourModel


class TourTrainer(Trainer[ReserveNetwork]):
    def __init__(self, settings: Settings) -> None:
        super().__init__(ReserveNetwork(settings["width"]), settings)

    def learn(
        self, new_env: Callable[[], ProblemVectorEnv], rng: np.random.Generator, tick: Tick
    ) -> None:
        spent = tick(0)
        while spent < 1:
            losses, steps = [], 0
            for _ in range(self.settings["batch"]):
                losses.append(self._drive(env := new_env(), rng))
                steps += env.num_envs * env.model_of(0).horizon
            self.update(torch.stack(losses).mean(), spent)
            spent = tick(steps)

    def _drive(self, env: ProblemVectorEnv, rng: np.random.Generator) -> Tensor:
        """Drive one tour in each copy. The result's gradient is that of their mean cost."""
        env.reset(seed=TRAINING_SEED_OFFSET + int(rng.integers(2**62)))
        model, stops, cost = cast(TourModel, env.model_of(0)), [], 0.0
        # A stop's band features are the same whenever it is reached, so all are read at once.
        at_each_stop = np.outer(np.arange(model.horizon), [1, 0, 0])
        features = model.observe(at_each_stop)[:, -BandFeatures.SIZE :]
        reserves = self.network(features, model.capacities[:-1])
        for stop, reserve in zip(model.stops, reserves.relu().tolist(), strict=True):
            states = env.state
            # It rounds at random, so that a part of a step has a slope too.
            offers = np.floor(states[:, 1] - reserve + rng.random(len(states)))
            least = model.offer_range(states)[0][:, 0]
            legal = offers.clip(model.lowest, model.highest).astype(int)[:, None]
            *_, info = env.step(model.to_actions(legal, states))
            room = stop.capacity - np.rint(info["level"] / model.instance.unit)
            could_keep = (least < offers) & (offers <= room)
            would_take = (least <= offers) & (offers < room)
            stops.append((stop.rate + model.return_rate, could_keep, would_take))
            cost += float(avoidable_cost(info, model).sum())

        slopes, worth_later = [], np.zeros(env.num_envs)
        for worth, could_keep, would_take in reversed(stops):
            slopes.append((worth - worth_later) @ could_keep)
            worth_later = np.where(would_take, worth, worth_later)
        slope = torch.tensor(slopes[::-1], dtype=torch.float32) / (abs(cost) or 1)
        # A reserve under 0 is none, so it is pushed no further than a step below that.
        return reserves @ slope.where((reserves > -1) | (slope < 0), 0)
