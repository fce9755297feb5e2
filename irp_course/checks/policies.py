"""Judging a student's policy or learning method, and seeing that it is the student's own."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from types import FrameType
from typing import Any

import numpy as np

import baselines
from baselines.policy import Policy
from irp_course.checks.verdicts import (
    ROUNDING,
    Blank,
    Wrong,
    WrongForm,
    as_whole_numbers,
    need,
)
from irp_gym import make

_KNOW_THE_MODEL = {
    inspect.unwrap(function).__code__
    for function in (
        baselines.solve,
        baselines.evaluate,
        baselines.make_policy,
        baselines.policy_values,
        baselines.to_mdp,
    )
}


@contextmanager
def own_work() -> Iterator[set[str]]:
    """Refuse the solver and the built-in policies, and note which environments take a step.

    Calls that irp-gym makes by itself, as for a learning curve, are not the student's.
    """
    stepped: set[str] = set()

    def package(frame: FrameType | None) -> str:
        return frame.f_globals.get("__name__", "").partition(".")[0] if frame else ""

    def watch(frame: FrameType, event: str, argument: Any) -> None:
        home, name = package(frame), frame.f_code.co_name
        if home == "irp_gym" and name == "step":
            stepped.add(frame.f_globals["__name__"])
        if home == "baselines" and package(frame.f_back) not in ("baselines", "agents"):
            need(frame.f_code not in _KNOW_THE_MODEL, f"it calls `{name}`, which reads the model.")
            _refuse_ours(frame.f_locals.get("self"))

    debugger = sys.gettrace()
    sys.settrace(watch)
    try:
        yield stepped
    finally:
        sys.settrace(debugger)


def _refuse_ours(thing: Any) -> None:
    """Refuse a solution, a built-in policy or its name. A trained agent is the student's own."""
    is_built_in = type(thing).__module__.startswith("baselines.")
    if isinstance(thing, str) or (is_built_in and isinstance(thing, Policy | baselines.Solution)):
        raise Wrong("that uses the solver or a built-in policy. The exercise asks for your own.")


def _as_policy(answer: Any, env: Any) -> Any:
    """A student's policy, in a form that `baselines.evaluate` takes."""
    _refuse_ours(answer)
    _refuse_ours(getattr(answer, "__self__", None))
    if isinstance(answer, list | tuple | np.ndarray) and env.unwrapped.instance.problem == "tour":
        if np.ndim(answer) > 1:
            raise WrongForm("that is a table, and a policy is a function of the observation.")
        return keeping(as_whole_numbers(answer, len(env.unwrapped.model.stops)), env)
    if not inspect.isfunction(answer):
        return answer
    has_whole_actions, is_first_call = np.issubdtype(env.action_space.dtype, np.integer), True

    @wraps(answer)
    def policy(*arguments: Any, **named: Any) -> Any:
        nonlocal is_first_call
        if is_first_call:  # Watching a call is slow, so only the first is watched.
            is_first_call = False
            with own_work():
                answer(*arguments, **named)
        try:
            action = answer(*arguments, **named)
        except Blank:
            raise WrongForm("for some observations it returns None.") from None
        is_plain = isinstance(action, float | bool | list | np.floating | np.bool_ | np.ndarray)
        if has_whole_actions and is_plain:
            return as_whole_numbers(action).reshape(np.shape(action))
        return action

    return policy


def keeping(reserves: Any, env: Any) -> Callable[[Any], int]:
    """The policy that offers all but the stop's reserve, in grid steps."""
    model = env.unwrapped.model

    def policy(observation: Any) -> int:
        stop, load, _ = model.states_of(observation[None])[0]
        return int(np.clip(load - reserves[stop], 0, model.highest[0]))

    return policy


def _exact_report(answer: Any, env: Any) -> Any:
    report = baselines.evaluate(_as_policy(answer, env), env)
    need(report.exact, "the same observation must always give the same action.")
    return report


def _where_it_loses(regret: baselines.Regret) -> str:
    first, second = list(regret.states)[:2]
    place, lost = max(regret.by(first).items(), key=lambda item: item[1])
    there = regret.states[first] == place
    shares = {"weights": regret.regret[there], "method": "inverted_cdf"}
    low, high = np.quantile(regret.states[second][there], [0.1, 0.9], **shares)  # type: ignore
    span = f"{low:,g}" if low == high else f"from {low:,g} to {high:,g}"
    return (
        f"It loses {regret.total:.3g} in all. Of that, {lost:.3g} is lost where the {first} is "
        f"{place:g}, and there mostly when the {second} is {span}."
    )


def judge_policy(policy: Any, env: Any, most_gap: float) -> str:
    report = _exact_report(policy, env)
    if report.gap > most_gap + ROUNDING:
        wanted = f"over {most_gap:.1%}" if most_gap else "so it is not optimal"
        raise Wrong(f"its gap is {report.gap:.2%}, {wanted}. {_where_it_loses(report.regret)}")
    return f"Its exact cost is {report.cost:,.3f}, a gap of {report.gap:z.2%}."


def judge_trainer(trainer: Any, env: Any, most_gap: float, other_costs: Any) -> str:
    """Train on the tour with three seeds, and then on a copy that has these other visit costs."""
    with own_work() as stepped:
        first = trainer(env, 0)
    reports = [_exact_report(first, env)]
    need(stepped, "it takes no step in an environment, so it learns nothing from experience.")
    reports += [_exact_report(trainer(env, seed), env) for seed in (1, 2)]
    worst = max(reports, key=lambda report: report.cost)
    if worst.gap > most_gap:
        raise Wrong(f"the worst seed's gap is {worst.gap:.1%}. {_where_it_loses(worst.regret)}")

    tour = env.unwrapped.instance
    for at, cost in enumerate(other_costs):
        tour = tour.with_customer(at, visit_cost=float(cost))
    other = make(tour, **env.unwrapped.model.options)
    unchanged, trained = (_exact_report(p, other).gap for p in (first, trainer(other, 0)))
    need(
        trained < max(unchanged / 2, most_gap),
        f"with other visit costs its gap is {trained:.1%}. Does it learn from the "
        "environment that it is given?",
    )
    return "The gaps of three seeds: " + ", ".join(f"{report.gap:z.2%}" for report in reports)
