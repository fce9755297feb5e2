"""Seeded episodes of every environment and option, played through Gymnasium alone."""

import itertools
import random

import gymnasium as gym
import numpy as np

import irp_gym

TOUR, REFILL, FLEET = (f"irp_gym/{name}-v0" for name in ("TankerTour", "Refill", "Fleet"))


def _fleet(seed, customers, vehicles, load, satellites=0, roads="plane", recorded=0, **fields):
    """A fleet's file. On a `grid` many distances tie, and `one-way` roads are asymmetric."""
    rng = random.Random(seed)

    def whole(low, high):
        return low + int(rng.random() * (high - low + 1))

    def place():
        reach = 2 if roads == "grid" else 30
        return {"x": whole(-reach, reach), "y": whole(-reach, reach)}

    def customer():
        capacity = whole(3, 4) if customers <= 8 else whole(6, 14)
        return place() | {
            "capacity": capacity,
            "initial_level": whole(0, capacity),
            "usage": {"mean": capacity / whole(2, 5), "std": whole(0, 2)},
            "stockout_cost": whole(0, 50),
            "shortage_cost": whole(0, 90) / 7,
            "holding_cost": whole(0, 3) / 10,
            "service_time": whole(0, 4),
            "recorded_usage": [whole(0, 5) for _ in range(recorded)],
        }

    document = {"format": 1, "problem": "fleet", "discount": 0.7, "vehicles": vehicles}
    document |= {"vehicle_capacity": load, "customers": [customer() for _ in range(customers)]}
    document |= {"satellites": [place() for _ in range(satellites)]}
    if roads != "one-way":
        return document | {"depot": {"x": 0, "y": 0}} | fields
    nodes = range(1 + customers + satellites)
    return document | {"travel_costs": [[whole(1, 30) for _ in nodes] for _ in nodes]} | fields


_SHIFTS = {"shift_length": 130, "reload_time": 6}
FLEETS = {
    "few-tight": _fleet(1, 5, 1, 5),
    "few-shifts": _fleet(2, 5, 2, 5, shift_length=110, reload_time=6),
    "few-satellites": _fleet(3, 4, 1, 5, satellites=2, **_SHIFTS),
    "roomy": _fleet(4, 14, 14, 25),
    "one-long-route": _fleet(5, 40, 1, 500),
    "tight": _fleet(6, 14, 2, 14),
    "ties": _fleet(7, 16, 3, 20, roads="grid"),
    "one-way": _fleet(8, 14, 3, 20, roads="one-way"),
    "shifts": _fleet(9, 14, 4, 15, **_SHIFTS),
    "short-shifts": _fleet(10, 14, 2, 15, shift_length=85, speed=1.1, cost_per_distance=1.5),
    "satellites": _fleet(11, 18, 3, 15, satellites=3, **_SHIFTS),
    "one-way-satellites": _fleet(12, 12, 2, 12, satellites=2, roads="one-way", **_SHIFTS),
    "ties-and-shifts": _fleet(13, 14, 2, 10, satellites=1, roads="grid", shift_length=28),
    "recorded": _fleet(14, 10, 1, 30, recorded=9, objective="average", unit=0.5),
}
GENERATORS = {
    "tours-with-dumps": irp_gym.TourGenerator(stops=[3, 6], dump_sites=2, unit=2.5),
    "short-refills": irp_gym.RefillGenerator(days=12, levels=20, noise=0.2),
    "larger-fleets": irp_gym.FleetGenerator(
        customers=12, vehicles=2, utilisation=0.8, discount=0.6
    ),
}


def _each(**choices):
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


def cases():
    """The environment id, the instance's name and the options of each case."""
    actions = ("discrete", "continuous")
    hoses = [{}, {"gauge": False}, {"pump_back": True}]
    forms = _each(actions=actions, features=("basic", "route"))
    for name in ("berman-larson-priority", "dump-8", "random-tours", "tours-with-dumps"):
        yield from ((TOUR, name, hose | form) for hose in hoses for form in forms)
    for name in ("refill-small", "jaillet", "random-refills", "short-refills"):
        yield from ((REFILL, name, options) for options in _each(gauge=(True, False)))
    built_in = ("campbell-single", "campbell-pair", "fleet-two-vehicles", "fleet-25")
    for name in (*built_in, "random-fleets", "larger-fleets", *FLEETS):
        yield from ((FLEET, name, options) for options in _each(actions=actions))
    yield FLEET, "recorded", {"replay": False}


def case_name(case):
    _, name, options = case
    return " ".join([name, *(f"{option}={value}" for option, value in options.items())])


def _action(space, rng):
    """A random action. A fleet serves a changing share of its customers, so some days are busy."""
    if isinstance(space, gym.spaces.Discrete):
        return int(rng.random() ** 2 * space.n)
    busy = rng.random() if space.shape[0] > 1 else 1
    shares = np.array([rng.random() * (rng.random() < busy) for _ in range(space.shape[0])])
    if isinstance(space, gym.spaces.Box):
        return (2 * shares - 1).astype(np.float32)
    return (shares * space.nvec).astype(int)


def _plain(value):
    """`value` as JSON holds it. Masks and the `_key` entries of `info` become 0 and 1."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    array = np.asarray(value)
    if array.dtype == np.float32:  # Its last digit may differ between processors.
        return {"float32": array.astype(float).round(7).tolist()}
    return (array.astype(int) if array.dtype == bool else array).tolist()


def _instance(name):
    return irp_gym.FleetInstance(**FLEETS[name]) if name in FLEETS else GENERATORS.get(name, name)


def play_single(case, steps=30):
    """All that the single environment gives over `steps` steps, through several episodes."""
    env_id, name, options = case
    env, rng = gym.make(env_id, instance=_instance(name), **options), random.Random(1)
    trace = [str(env.observation_space), str(env.action_space), _plain(env.reset(seed=7))]
    for _ in range(steps):
        mask = np.flatnonzero(env.unwrapped.action_masks())
        step = env.step(_action(env.action_space, rng))
        trace.append([len(mask), int(mask.sum()), _plain(step)])
        if step[2] or step[3]:
            trace.append(_plain(env.reset()))
    return trace


VECTOR_SETTINGS = (
    {"num_envs": 3},
    {"num_envs": 4, "autoreset_mode": "SameStep", "copies_per_instance": 2, "copies_per_draw": 2},
)


def play_vector(case, settings, steps=14):
    """The same for the native vector environment."""
    env_id, name, options = case
    envs = gym.make_vec(env_id, instance=_instance(name), **settings, **options)
    rng, trace = random.Random(2), [_plain(envs.reset(seed=8))]
    for _ in range(steps):
        actions = [_action(envs.single_action_space, rng) for _ in range(envs.num_envs)]
        trace.append(_plain(envs.step(np.array(actions))))
    return trace


def play(case):
    vectors = [play_vector(case, settings) for settings in VECTOR_SETTINGS]
    return {"single": play_single(case), "vector": vectors}


def documents(names):
    """The contents of each built-in or generator in `names`, and of three draws of a generator."""
    found = {}
    for name in names:
        source = irp_gym.load_instance(_instance(name))
        draws = [source.draw(seed) for seed in range(3)] if hasattr(source, "draw") else []
        found[name] = [each.as_dict() for each in (source, *draws)]
    return found
