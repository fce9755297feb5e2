"""Steps per second on scarce-10 against CartPole-v1, resets included. Target: 1.5 times."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
from measuring import best_times

from baselines.tables import Table

CASES: list[tuple[str, dict[str, Any]]] = [
    ("irp_gym:irp_gym/TankerTour-v0", {"instance": "scarce-10"}),
    ("CartPole-v1", {}),
]
STEPS, COPIES, VECTOR_STEPS = 100_000, 4096, 2200


def single(env_id: str, options: dict[str, Any]) -> Callable[[], None]:
    env = gym.make(env_id, **options)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(STEPS)]

    def run() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return run


def vector(env_id: str, options: dict[str, Any]) -> Callable[[], None]:
    env = gym.make_vec(env_id, COPIES, "vector_entry_point", **options)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(100)] * (VECTOR_STEPS // 100)

    def run() -> None:
        env.reset(seed=0)
        for action in actions:
            env.step(action)

    return run


def main() -> None:
    rows = []
    for name, build, steps in [
        ("gym.make", single, STEPS),
        (f"gym.make_vec, {COPIES:,} copies", vector, COPIES * VECTOR_STEPS),
    ]:
        tour, pole = best_times(*(build(*case) for case in CASES))
        rows.append([name, steps / tour, steps / pole, pole / tour])
    print(Table(__doc__, {"": "", "tour": ",.0f", "CartPole": ",.0f", "ratio": ".2f"}, rows))


if __name__ == "__main__":
    main()
