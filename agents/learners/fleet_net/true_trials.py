"""Whether the trials of `fleet-net` and `fleet-actor` are still true in a user's own problem.

A trial asks the model what an action would deliver and what its routes would cost. A network then
prices the stock that is left. So a variant may change the usage, and any cost that follows from the
stock. It may not change what an action delivers, or add a cost that depends on the action.
"""

from typing import Any

import numpy as np

from irp_gym.core.env import costs_in, unwrap
from irp_gym.dispatch.model import DispatchModel
from irp_gym.errors import InputError
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import ActionArray, BoolArray, FloatArray, IntArray
from irp_gym.instances.schema import Generator
from irp_gym.variants.variant import Variant

_DAYS_TRIED = 40


def refusal(variant: Variant, why: str) -> InputError:
    return InputError(f"fleet-net cannot train on {variant}, because {why}. Use ppo.")


def check_steps(
    variant: Variant, model: Any, states: IntArray, offers: IntArray, info: dict[str, Any]
) -> None:
    """Refuse the variant unless these steps went as their trials. `info` has a row for each."""
    if isinstance(model, DispatchModel):
        outcome, costs, _ = model.plan(states, np.sign(offers))
        real = info["visited"]
    else:
        day_types, levels = model.parts_of(states)
        delivered, costs = model.deliver_by_kind(levels, offers, day_types)
        outcome, real = delivered * model.instance.unit, info["delivered"]
    paid = costs_in(info, model)
    if not np.allclose(model.in_slots(outcome), real):
        raise refusal(variant, "an action does not deliver what a trial of it does")
    for kind, cost in zip(model.network.cost_kinds, costs, strict=False):
        if not np.allclose(cost, paid[kind]):
            raise refusal(variant, f"an action's {kind} cost is not that of a trial of it")


def added_costs(
    variant: Variant,
    model: Any,
    states: IntArray,
    actions: ActionArray,
    rewards: FloatArray,
    terminated: BoolArray,
    truncated: BoolArray,
    info: dict[str, Any],
) -> FloatArray:
    """Check a vector environment's step. Return what the variant added to each copy's costs.

    `info` is left with the model's own costs under their usual key.
    """
    if terminated.any() or truncated.any() != truncated.all():
        raise refusal(variant, "it ends episodes, which a trial does not foresee")
    check_steps(variant, model, states, model.to_offers(actions, states), info)
    info["costs"] = costs = costs_in(info, model)
    return -rewards - sum(costs[kind] for kind in model.cost_kinds)


def check_variant(variant: Variant) -> None:
    """Play some days, and refuse the variant if they show that trials would be false."""
    if isinstance(variant.outline.source, Generator):
        raise refusal(variant, "its copies cannot share the fleets that its generator draws")
    env, rng = variant.make(), np.random.default_rng(0)
    core, twin = unwrap(env), variant.make()
    if env.action_space != core.action_space:
        raise refusal(variant, "it has other actions")
    model = core.model
    env.reset(seed=0)
    for day in range(_DAYS_TRIED):
        states = core.state[None]
        offers = model.offer_range(states)[1] * (rng.random(model.slots) < 0.3)
        action = model.to_actions(offers, states)[0]
        _, reward, terminated, truncated, info = env.step(action)
        check_steps(variant, model, states, offers, info)
        if isinstance(model, FleetModel):
            _check_other_costs(variant, twin, states[0], action, day)
        elif not np.isclose(-float(reward), _paid(info, model, model.cost_kinds)):
            raise refusal(variant, "it adds a cost that a trial of the visits would not show")
        if terminated or truncated:
            env.reset()


def _paid(info: dict[str, Any], model: Any, kinds: tuple[str, ...]) -> float:
    return sum(costs_in(info, model)[kind] for kind in kinds)


def _check_other_costs(variant: Variant, env: Any, state: IntArray, action: Any, seed: int) -> None:
    """But for its routes, a day must go as one that begins with its deliveries already made."""
    core = unwrap(env)

    def rest_of_the_day(start: IntArray, action: Any) -> tuple[FloatArray, IntArray]:
        env.reset(seed=seed, options={"state": start})
        if not np.array_equal(core.state, start):
            raise refusal(variant, "it does not pass on reset's `options`, so it cannot be checked")
        _, reward, _, _, info = env.step(action)
        of_routes = _paid(info, core.model, core.model.route_kinds)
        assert core.last_deliveries is not None
        return np.append(core.state, reward + of_routes), core.last_deliveries.amounts

    night, delivered = rest_of_the_day(state, action)
    if not np.allclose(night, rest_of_the_day(core.model.stocked(state, delivered), 0 * action)[0]):
        why = "the day's costs or usage depend on more than the stock and the environment's seed"
        raise refusal(variant, why)
