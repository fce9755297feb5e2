"""Tiny trainings and a tiny benchmark, as a release stores them."""

import random

import agents

from .episodes import plain, random_action
from .instances import instance

_LAYERS = {"layers": [8], "n_envs": 8}
_PPO = _LAYERS | {"n_steps": 16, "batch_size": 64, "learning_rate": 0.01}
_REPLAY = _LAYERS | {"ramps": 4, "learning_starts": 100, "batch_size": 32, "buffer_size": 2000}
_FLEET_NET = {"width": 8, "n_envs": 8, "trials": 4}
_SMALL_FLEET = {"width": 8, "n_envs": 16, "batch_size": 64, "memory": 4000}

TRAININGS = {
    "0.2": {
        "ppo-tour": ("scarce-5", "ppo", 2048, _PPO, {}),
        "ppo-large-fleet-week": ("twelve-week", "ppo", 2048, _PPO, {}),
        "ppo-refill-week": ("refill-week", "ppo", 4096, _PPO, {"gauge": False}),
        "ppo-dispatch": ("dispatch-three-week", "ppo", 2048, _PPO, {}),
        "maskable-ppo-tour": ("scarce-5", "maskable-ppo", 2048, _PPO, {}),
        "dqn-refill-week": ("refill-week", "dqn", 4000, _REPLAY, {}),
        "sac-fleet-week": ("three-week", "sac", 1000, _REPLAY, {}),
        "q-learning-fleet-week": ("three-week", "q-learning", 20_000, {}, {"actions": "visits"}),
        "q-learning-dispatch": ("dispatch-three", "q-learning", 20_000, {}, {}),
        "afterstate-tour": ("scarce-5", "afterstate", 2000, {}, {}),
        "afterstate-fleet": ("three", "afterstate", 4000, _SMALL_FLEET, {}),
        "afterstate-fleet-week": ("three-week", "afterstate", 4000, _SMALL_FLEET, {}),
        "afterstate-large-fleet": ("twelve", "afterstate", 100, {}, {}),
        "afterstate-large-fleet-week": ("twelve-week", "afterstate", 100, {}, {}),
        "fleet-net-fleet": ("twelve", "fleet-net", 4000, _FLEET_NET, {}),
        "fleet-net-fleet-week": ("twelve-week", "fleet-net", 4000, _FLEET_NET, {}),
        "fleet-net-dispatch": ("dispatch-twelve", "fleet-net", 4000, _FLEET_NET, {}),
        "fleet-net-generator": ("tiny-fleets", "fleet-net", 4000, _FLEET_NET | {"fleets": 2}, {}),
    }
}
"""For each run: the instance, the algorithm, the steps, its settings and the options."""

BENCHMARKS = {
    "0.2": {
        "methods": ["naive", "q-learning"],
        "instances": ["dispatch-3+no-gauge", "campbell-pair+visits", "refill-cycle"],
        "seeds": 1,
        "steps": 5000,
        "workers": 1,
    }
}


def train(folder, name, algo, steps, settings, options):
    agents.train(instance(name), algo, steps=steps, settings=settings, out=folder, **options)


def actions(run, steps=24):
    """What the run does along seeded episodes. Every third step is random, to vary the states."""
    env, rng, taken = run.make_env(), random.Random(4), []
    observation, _ = env.reset(seed=6)
    policy = run.for_env(env)
    for step in range(steps):
        taken.append(policy(observation))
        action = random_action(env.action_space, rng) if step % 3 == 2 else taken[-1]
        observation, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            observation, _ = env.reset()
            policy = run.for_env(env)
    return plain(taken)
