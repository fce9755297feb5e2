"""The dialogue with the player."""

import secrets
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import baselines
from irp_course.game.answers import QUIT, Answers
from irp_course.game.briefing import briefing
from irp_course.game.review import Decision, Game
from irp_gym import InputError, make
from irp_gym.core.env import costs_in, unwrap
from irp_gym.core.model import Model
from irp_gym.errors import check_size
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.text import amount, counted, one_line
from irp_gym.readers.loading import Source, load_instance

_MOST_CUSTOMERS = 8  # Of a fleet. Nobody wants to type more numbers than that for a day.
_USUAL_DAYS, _MOST_USUAL_DAYS = 10, 60
_SEEDS = 10_000  # A drawn seed is short enough to type again.


def play(
    instance: Source = "berman-larson-priority",
    *,
    seed: int | None = None,
    days: int | None = None,
    ask: Callable[[str], str] | None = None,
    **options: Any,
) -> Game:
    """Drive a tour, or run a tank or a small fleet, by typing at a prompt.

    It works in a terminal and in a notebook. At the end it prints your cost, the optimal policy's
    cost on the same luck, and what each of your decisions lost. Type `q` to end early.

    Parameters
    ----------
    instance
        A built-in name, a path, an instance or a generator. It must be small enough to solve, and a
        fleet may have up to eight customers.
    seed
        It fixes the levels and the usage. By default a new one is drawn, and shown at the end.
    days
        The most days or stops to play. By default a tour is played to its end, a single tank for up
        to 60 days, and a fleet for 10.
    ask
        A function that gets each prompt and returns the answer, in place of `input`.
    **options
        The environment's arguments, such as `gauge=False`.

    Returns
    -------
    Game
        The decisions and the costs.

    Raises
    ------
    InputError
        If the instance is too large.

    Examples
    --------
    This player fills every tank. We keep the dialogue from being printed.

    >>> import contextlib, io
    >>> import irp_course
    >>> with contextlib.redirect_stdout(io.StringIO()):
    ...     game = irp_course.play("berman-larson-priority", seed=3, ask=lambda prompt: "fill")
    >>> [round(decision.loss, 2) for decision in game.decisions]
    [39.1, 0.0, 0.0]
    """
    seed = secrets.randbelow(_SEEDS) if seed is None else seed
    if seed < 0 or (days is not None and days < 1):
        raise InputError("the seed must be at least 0, and the days at least 1.")
    env = make(load_instance(instance), render_mode="ansi", **options)
    observation, _ = env.reset(seed=seed)
    model = unwrap(env).model
    check_size("customers in a game", len(model.lowest), _MOST_CUSTOMERS, "Play a smaller fleet.")
    solution, answers = baselines.solve(env), Answers(model)
    steps = _steps_to_play(model, days)
    length = counted(steps, "stop" if model.instance.problem == "tour" else "day")
    print(briefing(model), f"The game lasts {length}. {answers.help}", sep="\n\n", end="\n\n")

    decisions = []
    for _ in range(steps):
        print(env.render())
        state = unwrap(env).state
        if (offer := _ask_for_offer(ask or input, answers, state)) is None:
            break
        (action,) = model.to_actions(offer[None], state[None])
        (best,) = solution.policy.offers(state[None])
        loss = solution.cost_to_go(observation, action) - solution.cost_to_go(observation)
        observation, reward, _, _, info = env.step(action)
        print(_what_happened(info, model), end="\n\n")
        chosen, advised = answers.in_words(offer, state), answers.in_words(best, state)
        decisions.append(Decision(chosen, advised, loss=max(loss, 0.0), cost=-float(reward)))

    optimal_cost = _cost_of(solution.policy, env, seed, len(decisions))
    game = Game(model.instance.problem, seed, decisions, optimal_cost, _is_over(model, decisions))
    print(game.table() if decisions else "No decision was made, so there is nothing to compare.")
    return game


def _steps_to_play(model: Model, days: int | None) -> int:
    if days is None and model.instance.problem != "tour":
        days = _MOST_USUAL_DAYS if model.is_finite else _USUAL_DAYS
    return min(days or model.horizon, model.horizon)


def _is_over(model: Model, decisions: list[Decision]) -> bool:
    return model.is_finite and len(decisions) == model.horizon


def _ask_for_offer(ask: Callable[[str], str], answers: Answers, state: IntArray) -> IntArray | None:
    """Ask until the answer makes sense. It is None if the player quits, or if there is none."""
    while True:
        try:
            text = ask(answers.prompt).strip().lower()
        except (EOFError, NotImplementedError):  # The second is from a notebook with no keyboard.
            return None
        if text in QUIT:
            return None
        try:
            return answers.offer(text, state)
        except InputError as error:
            print(one_line(f"Try again: {error}"))


def _what_happened(info: dict[str, Any], model: Model) -> str:
    labels = {"level": "Found", "delivered": "Delivered", "usage": "Used"}
    facts = [
        f"{label} {' / '.join(map(amount, np.ravel(info[key])))}."
        for key, label in labels.items()
        if key in info
    ]
    paid = [f"{cost:,.2f} for {kind}" for kind, cost in costs_in(info, model).items() if cost]
    return " ".join([*facts, f"Paid {', '.join(paid) or 'nothing'}."])


def _cost_of(policy: Any, env: gym.Env[Any, Any], seed: int, steps: int) -> float:
    """A seed fixes the levels and the usage whatever is decided, so this has the player's luck."""
    observation, cost = env.reset(seed=seed)[0], 0.0
    for _ in range(steps):
        observation, reward, *_ = env.step(policy(observation))
        cost -= float(reward)
    return cost
