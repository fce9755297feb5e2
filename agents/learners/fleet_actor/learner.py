"""Training `fleet-actor`: an actor-critic that takes one gradient step for each day.

Each morning the actor proposes several actions for each copy of the fleet. The environment says
what each would deliver and what its routes would cost, and the critic prices the stock that it
would leave. The actor is moved towards the trials that cost less than the others in the same state.
That comparison has no noise from the state or from the usage, which is why it learns so quickly.

Then one of the trials is carried out, and the day passes. The critic learns from the costs that
follow, by temporal differences. It never sees the usage, or its probabilities.
"""

from itertools import count
from pathlib import Path
from typing import Any

import gymnasium as gym
import torch
from torch import Tensor, nn

from agents.learners.fleet_actor.actor import Actor
from agents.learners.fleet_actor.answers import DrawnAnswers
from agents.learners.fleet_actor.critic import CostsToCome, Critic
from agents.learners.fleet_actor.experience import EXPERIENCES, Experience
from agents.learners.fleet_actor.policy import Dispatcher, FleetActorPolicy
from agents.learners.fleet_net.base import MAX_ACTIVATIONS, GraphLearner
from agents.learners.fleet_net.graph import FleetGraph, customer_inputs
from agents.learners.learner import TRAINING_SEED_OFFSET, Options, Settings, Tick
from agents.learners.saving import save_tensors
from irp_gym.core.env import unwrap
from irp_gym.core.metering import RAMPS
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import ActionArray, FloatArray
from irp_gym.instances.schema import Generator
from irp_gym.many_tanks.features import CONDITION_FEATURES
from irp_gym.variants.variant import Loaded

_FEWEST_TRIALS = 3  # The agent's own action, and two drawn ones to compare.
_DAYS_ON_A_DRAWN_FLEET = 96
_ACTOR_WARM_UP, _CRITIC_WARM_UP = 200, 20  # In updates. The actor waits for a critic to follow.
_MAX_GRADIENT_NORM = 2.0
_SATURATION_PENALTY = 1e-4
_TODAY_WEIGHT = 4  # Of the critic's error in today's costs, against that in the later ones.
# A call costs this much in training, in mean round trips. So a customer that needs only a passing
# vehicle learns to wait and join, and then follows whatever its neighbours do.
_CALL_TOLL = 0.01


class FleetActor(GraphLearner):
    name = "fleet-actor"

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        super().__init__(source, options, settings, seed)
        self._check_settings()
        torch.manual_seed(seed)
        inputs = customer_inputs(self.view)
        self.actor = Actor(inputs, settings["width"], settings["rounds"], not self.view.visits)
        self.critic = Critic(inputs, settings["width"])
        groups = [{"params": each.parameters()} for each in (self.actor, self.critic)]
        self.optimizer = torch.optim.Adam(groups, betas=(0.9, 0.99), fused=True)
        has_limits = CONDITION_FEATURES[0] in self.view.feature_names
        self._guided_trials = (settings["trials"] - 1) // 2 if has_limits else 0
        self._dispatcher: Dispatcher | None = None  # It is made anew once the weights have changed.

    def aids(self) -> list[str]:
        aids = [*super().aids(), RAMPS, "the roads", "the tanks' sizes", "trials of actions"]
        told = {"level": "the level costs", "waiting": "the cost rates of waiting"}
        return [*aids, *(told[kind] for kind in told if kind in self.view.cost_kinds)]

    def _check_settings(self) -> None:
        settings = self.settings
        if settings["trials"] < _FEWEST_TRIALS:
            raise InputError(f"the setting trials must be {_FEWEST_TRIALS} or more.")
        size = settings["trials"] * settings["n_envs"] * self.view.slots * settings["width"]
        check_size("trials × n_envs × customers × width", size, MAX_ACTIVATIONS, "Set fewer.")

    def learn(self, tick: Tick) -> None:
        spent, fleets = tick(0), self._experiences()
        for updates in count():
            if spent >= 1:
                return
            self._set_learning_rates(updates, spent)
            self._learn_from_a_day(fleets[updates % len(fleets)], self._temperature(spent))
            spent = tick(self.settings["n_envs"] * self.settings["trials"])

    def _experiences(self) -> list[Experience[Any]]:
        """The fleets that take turns. Those from a generator are replaced at different times."""
        limits: list[dict[str, int]] = [{}]
        if isinstance(self.source, Generator):
            days = range(_DAYS_ON_A_DRAWN_FLEET, _DAYS_ON_A_DRAWN_FLEET + self.settings["fleets"])
            limits = [{"max_episode_steps": each} for each in days]
        copies = self.settings["n_envs"]
        return [
            EXPERIENCES[self.view.instance.problem](
                self.vector_env(copies_per_instance=copies, shared_conditions=True, **limit),
                self.seed + TRAINING_SEED_OFFSET * number,
            )
            for number, limit in enumerate(limits, 1)
        ]

    def _set_learning_rates(self, updates: int, spent: float) -> None:
        warm_ups = _ACTOR_WARM_UP, _CRITIC_WARM_UP
        for group, warm_up in zip(self.optimizer.param_groups, warm_ups, strict=True):
            group["lr"] = self.settings["learning_rate"] * min(updates / warm_up, 1) * (1 - spent)

    def _temperature(self, spent: float) -> float:
        """The weight of the entropy bonus. It falls geometrically over the budget."""
        first, last = self.settings["temperature"], self.settings["final_temperature"]
        return first ** (1 - spent) * last**spent

    def _learn_from_a_day(self, fleet: Experience[Any], temperature: float) -> None:
        trials, copies = self.settings["trials"], self.settings["n_envs"]
        graph, answers = fleet.graph, DrawnAnswers(copies, trials, self._guided_trials)
        if graph.is_open:
            offers, calls = self.actor(graph, self.actor.encoder(graph), fleet.levels, answers)
        else:  # There is nothing to choose, so only the critic learns.
            offers = torch.zeros_like(fleet.levels)
        stock, driving = fleet.try_out(offers)
        costs_to_come = self.critic(graph)
        with torch.no_grad():
            today, later = costs_to_come(stock)
            costs = (driving + today.sum(dim=0) + later).view(-1, copies)

        losses = [actor_loss(answers, calls, costs, temperature)] if graph.is_open else []
        if fleet.yesterday:
            seen = CostsToCome(fleet.yesterday.tank_costs, self.discount * costs[0])
            if fleet.yesterday.graph is not graph:
                costs_to_come = self.critic(fleet.yesterday.graph)
            losses.append(critic_loss(costs_to_come(fleet.yesterday.stock), seen, graph))
        self.optimizer.zero_grad()
        if losses:
            torch.stack(losses).sum().backward()
        nn.utils.clip_grad_norm_(self.actor.parameters(), _MAX_GRADIENT_NORM, foreach=True)
        self.optimizer.step()
        self._dispatcher = None

        # It carries out the first drawn trial, so that it explores.
        carried_out = slice(copies, 2 * copies) if graph.is_open else slice(None)
        fleet.step(offers[:, carried_out], stock[:, carried_out])

    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        self.refuse_to_act_on_a_generator()
        view, states = self.view, self.view.states_of(observations)
        if self._dispatcher is None:
            self._dispatcher = Dispatcher(self.actor, observations[0], view)
        return view.to_actions(self._dispatcher.offers(observations), states)

    def policy_for(self, env: gym.Env[Any, Any]) -> FleetActorPolicy | None:
        if not self.can_serve(env) or unwrap(env).model.visits > self.view.visits:
            return None
        return FleetActorPolicy(self.actor, env)

    def _parts(self) -> dict[str, Any]:
        return {"actor": self.actor, "critic": self.critic, "optimizer": self.optimizer}

    def save(self, file: Path) -> None:
        save_tensors({name: part.state_dict() for name, part in self._parts().items()}, file)

    def restore(self, file: Path) -> None:
        saved = torch.load(file, weights_only=True)
        for name, part in self._parts().items():
            part.load_state_dict(saved[name])
        self._dispatcher = None


def actor_loss(answers: DrawnAnswers, calls: Tensor, costs: Tensor, temperature: float) -> Tensor:
    """REINFORCE, where a drawn trial's baseline is the mean of the other drawn ones in its state.

    `costs` has the shape (trials, states).
    """
    drawn = (costs + (_CALL_TOLL + temperature) * calls.sum(dim=0).view_as(costs))[1:]
    others = (drawn.sum(dim=0) - drawn) / (len(drawn) - 1)
    loss = ((drawn - others) * answers.log_probability.view_as(costs)[1:]).mean()
    return loss - temperature * answers.entropy + _SATURATION_PENALTY * answers.saturation


def critic_loss(expected: CostsToCome, seen: CostsToCome, graph: FleetGraph) -> Tensor:
    """The squared errors. That of the later costs is centred, as a constant changes no choice."""
    today = (expected.today - seen.today) / (1 + graph.risk)
    later = expected.later - seen.later
    later_loss = (later - later.mean()).square().mean()
    return (_TODAY_WEIGHT * today.square().sum(dim=0).mean() + later_loss) / 2
