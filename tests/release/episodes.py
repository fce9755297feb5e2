"""Seeded episodes of every environment and option, played through Gymnasium alone."""

import itertools
import random
from functools import partial

import gymnasium as gym
import numpy as np

import irp_gym

from .instances import FLEETS_OF_0_1, instance

TOUR, REFILL, FLEET, DISPATCH = (
    f"irp_gym/{name}-v0" for name in ("TankerTour", "Refill", "Fleet", "Dispatch")
)
WRAPPED = "wrapped"  # In place of an id: made by `irp_gym.make`, which applies the wrappers.
ROUTED = "routed"  # The same, and each action brings its own routes.


def _each(**choices):
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


def _cases_of_0_1():
    actions = ("discrete", "continuous")
    hoses = [{}, {"gauge": False}, {"pump_back": True}]
    forms = _each(actions=actions, features=("basic", "route"))
    for name in ("berman-larson-priority", "dump-8", "random-tours", "tours-with-dumps"):
        yield from ((TOUR, name, hose | form) for hose in hoses for form in forms)
    for name in ("refill-small", "jaillet", "random-refills", "short-refills"):
        yield from ((REFILL, name, options) for options in _each(gauge=(True, False)))
    built_in = ("campbell-single", "campbell-pair", "fleet-two-vehicles", "fleet-25")
    for name in (*built_in, "random-fleets", "larger-fleets", *FLEETS_OF_0_1):
        yield from ((FLEET, name, options) for options in _each(actions=actions))
    yield FLEET, "recorded", {"replay": False}


def _cases_of_0_2():
    rows, flat, visits = {"features": "customers"}, {"info": "flat"}, {"actions": "visits"}
    for name in (
        *("dispatch-3", "dispatch-districts", "dispatch-three-shifts", "dispatch-three-week"),
        *("dispatch-twelve", "dispatch-tight", "dispatch-shifts", "dispatch-satellites"),
        *("dispatch-twelve-week", "dispatch-year", "random-dispatches", "dispatches-of-3-to-12"),
    ):
        yield from ((DISPATCH, name, options) for options in ({}, rows | flat))
    for name in ("dispatch-3", "dispatch-satellites", "dispatch-twelve-week"):
        yield from ((DISPATCH, name, each) for each in ({"gauge": True}, {"gauge": False} | rows))
    for name in ("few-tight", "few-satellites", "tight", "one-way", "satellites", "recorded"):
        yield from ((FLEET, name, options) for options in (visits, rows | flat))
    for name in (
        *("fleet-week", "three-cycle-average", "few-year", "twelve-week", "ten-cycle-shifts"),
        *("ten-year", "ten-in-districts", "fleets-of-3-to-12", "clustered-fleets"),
    ):
        yield from ((FLEET, name, options) for options in ({}, visits | rows))
    yield FLEET, "twelve-week", {"actions": "continuous"} | flat
    yield FLEET, "fleets-of-3-to-12", {"actions": "continuous"} | flat
    yield FLEET, "fleets-in-districts", visits
    for name in ("refill-cycle", "refill-week", "refill-year"):
        yield from ((REFILL, name, options) for options in ({}, {"gauge": False} | flat))
    yield TOUR, "dump-8", flat
    yield TOUR, "random-tours", {"features": "route"} | flat
    yield WRAPPED, "scarce-5", {"timing_cost": False}
    yield WRAPPED, "dump-8", {"timing_cost": False, "ramps": 4} | flat
    for name in ("random-tours", "refill-week", "three-week", "dispatch-three-week", "few-year"):
        yield WRAPPED, name, {"ramps": 3}
    for name in ("three", "twelve", "twelve-week"):
        yield from ((ROUTED, name, options) for options in ({}, visits))


CASES = {"0.1": list(_cases_of_0_1()), "0.2": list(_cases_of_0_2())}
"""The environment id, the instance's name and the options of each case that a release added."""


def case_name(case):
    env_id, name, options = case
    words = [name, *(f"{option}={value}" for option, value in options.items())]
    return " ".join([*words, "with_routes"] if env_id == ROUTED else words)


def random_action(space, rng):
    """A random action. A fleet serves a changing share of its customers, so some days are busy."""
    if isinstance(space, gym.spaces.Discrete):
        return int(rng.random() ** 2 * space.n)
    busy = rng.random() if space.shape[0] > 1 else 1
    shares = np.array([rng.random() * (rng.random() < busy) for _ in range(space.shape[0])])
    if isinstance(space, gym.spaces.Box):
        return (2 * shares - 1).astype(np.float32)
    if isinstance(space, gym.spaces.MultiBinary):
        return (shares > 0).astype(np.int8)
    return (shares * space.nvec).astype(int)


def _routed_action(env, rng):
    """Two customers, on one route or with a vehicle each. Any load holds what they ask for."""
    fleet = env.unwrapped.model.instance
    stops = sorted(range(1, len(fleet.customers) + 1), key=lambda _: rng.random())[:2]
    action = np.zeros(env.action_space.shape, env.action_space.dtype)
    action[np.subtract(stops, 1)] = 1
    apart = fleet.vehicles > 1 and rng.random() < 0.5
    return irp_gym.fleet.with_routes(action, [[stop] for stop in stops] if apart else [stops])


def plain(value):
    """`value` as JSON holds it. Masks and the `_key` entries of `info` become 0 and 1."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    array = np.asarray(value)
    if array.dtype == np.float32:  # Its last digit may differ between processors.
        return {"float32": array.astype(float).round(7).tolist()}
    return (array.astype(int) if array.dtype == bool else array).tolist()


def play_single(case, with_state, steps=30):
    """All that the single environment gives over `steps` steps, through several episodes."""
    env_id, name, options = case
    make = irp_gym.make if env_id in (WRAPPED, ROUTED) else partial(gym.make, env_id)
    env, rng = make(instance=instance(name), **options), random.Random(1)
    trace = [str(env.observation_space), str(env.action_space), plain(env.reset(seed=7))]
    for _ in range(steps):
        if with_state:
            trace.append(plain(env.unwrapped.state))
        mask = np.flatnonzero(env.unwrapped.action_masks())
        is_routed = env_id == ROUTED
        action = _routed_action(env, rng) if is_routed else random_action(env.action_space, rng)
        step = env.step(action)
        trace.append([len(mask), int(mask.sum()), plain(step)])
        if step[2] or step[3]:
            trace.append(plain(env.reset()))
    return trace


VECTOR_SETTINGS = (
    {"num_envs": 3},
    {"num_envs": 4, "autoreset_mode": "SameStep", "copies_per_instance": 2, "copies_per_draw": 2},
)


def play_vector(case, settings, steps=14):
    """The same for the native vector environment."""
    env_id, name, options = case
    make = irp_gym.make_vec if env_id == WRAPPED else partial(gym.make_vec, env_id)
    envs = make(instance=instance(name), **settings, **options)
    rng, trace = random.Random(2), [plain(envs.reset(seed=8))]
    for _ in range(steps):
        actions = [random_action(envs.single_action_space, rng) for _ in range(envs.num_envs)]
        trace.append(plain(envs.step(np.array(actions))))
    return trace


def play(case, release):
    """The record of release 0.1 has no states, and only a single environment takes routes."""
    vectors = [play_vector(case, settings) for settings in VECTOR_SETTINGS if case[0] != ROUTED]
    return {"single": play_single(case, with_state=release != "0.1"), "vector": vectors}


def documents(names):
    """The contents of each built-in or generator in `names`, and of three draws of a generator."""
    found = {}
    for name in names:
        source = instance(name)
        draws = [source.draw(seed) for seed in range(3)] if hasattr(source, "draw") else []
        found[name] = [each.as_dict() for each in (source, *draws)]
    return found
