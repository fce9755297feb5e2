"""Evaluating a run's final policy, and the fields that its result keeps of the report."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import play_episode
from baselines.evaluation.reports import assess
from baselines.evaluation.simulation import Estimate, first_episode
from baselines.plots import StateMap
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap

_FIGURES = ("cost", "optimal_cost", "gap", "score", "exact", "lower_bound", "gap_at_most")
_REFERENCES = ("optimal_cost", "timing_cost", "naive_cost", "lower_bound")
_OWN_REASONS = ("cost", "interval", "policy", "rewards")
_SAMPLES_KEPT = 100  # Enough to tell how two methods' luck moves together.
_SAMPLE_DIGITS = 7
_TIMED_DECISIONS = 20


def score(
    policy: Any, env: gym.Env[Any, Any], episodes: int | None, seed: int, **settings: Any
) -> Report | MeanReport:
    """The policy's report. Every method meets the same episodes with one seed, and no other's.

    A generator's test instances are the same for every seed. On them, a built-in policy is given
    by its name and its `settings`.
    """
    assessed = partial(
        assess, policy, env, episodes=episodes, bound=True
    )  # As the shipped results.
    if unwrap(env).generated:
        return assessed(episode_seed=seed, policy_settings=settings)
    return assessed(seed=seed)


def changes_the_optimum(env: gym.Env[Any, Any], case_env: gym.Env[Any, Any]) -> bool:
    """Whether a method's options go beyond the form of its observations, actions and routes."""

    def rules(options: dict[str, Any]) -> dict[str, Any]:
        is_by_visits = options.get("actions") == "visits"
        return options | {"features": None, "routing": None, "actions": is_by_visits}

    return rules(unwrap(env).model.options) != rules(unwrap(case_env).model.options)


def measured_against(report: Any, reference: Any) -> Report | MeanReport:
    """The report, with the optimum, bound and naive cost of a `reference` of the same kind."""
    if isinstance(report, MeanReport):
        pairs = zip(report.reports, reference.reports, strict=True)
        return MeanReport([measured_against(*pair) for pair in pairs])  # type: ignore[misc]
    reasons = {name: why for name, why in report.reasons.items() if name in _OWN_REASONS}
    figures = {name: getattr(reference, name) for name in _REFERENCES}
    return replace(report, regret=None, reasons=reasons, **figures)


def result_fields(report: Report | MeanReport) -> dict[str, Any]:
    fields = {name: getattr(report, name) for name in _FIGURES}
    routes = {"routed_by": report.routed_by} if report.routed_by else {}
    fields["reasons"] = report.as_dict()["reasons"] | routes
    fields["indicators"] = report.indicators or None
    if isinstance(report, MeanReport):
        return fields | _noise_of_mean(report)
    if report.regret:
        fields["state_map"] = StateMap.of(report.regret)._asdict()
    fields |= {"interval": report.interval, "gap_interval": report.gap_interval}
    fields["indicator_intervals"] = report.indicator_intervals
    return fields if report.samples is None else fields | _kept(report.samples)


def _kept(samples: Any) -> dict[str, Any]:
    rounded = [float(f"{sample:.{_SAMPLE_DIGITS}g}") for sample in samples[:_SAMPLES_KEPT]]
    return {"episodes": len(samples), "samples": rounded}


def _noise_of_mean(mean: MeanReport) -> dict[str, Any]:
    """The episodes' noise in a mean over instances.

    The instances share their episodes' seeds, so their errors are not independent. The means over
    all instances of the first episode, of the second and so on are, and they give the interval.
    """
    counts = [len(each.samples) for each in mean.reports if each.samples is not None]
    if not counts:
        return {}
    count = min(counts)
    costs = np.array(
        [
            np.full(count, each.cost) if each.samples is None else each.samples[:count]
            for each in mean.reports
        ]
    )
    leans = np.array([_lean(each) for each in mean.reports])
    interval = _around(mean.cost, costs.mean(axis=0), leans.mean(axis=0))
    fields = _kept(costs.mean(axis=0)) | {"interval": interval}
    if (gap := mean.gap_at_most if mean.gap is None else mean.gap) is not None:
        name = "lower_bound" if mean.gap is None else "optimal_cost"
        avoidable = np.array([[getattr(each, name) - each.timing_cost] for each in mean.reports])
        gaps, leans = (costs / avoidable).mean(axis=0), (leans / avoidable).mean(axis=0)
        fields["gap_interval"] = _around(gap, gaps, leans)
    return fields


def _lean(report: Report) -> Any:
    """How far each end of a report's interval lies beyond Student's, to allow for a bias."""
    if report.samples is None:
        return np.zeros(2)
    return np.subtract(report.interval or 0, Estimate(report.samples, {}, 0).interval)


def _around(value: float, samples: Any, lean: Any) -> tuple[float, float]:
    low, high = Estimate(samples, {}, 0).interval
    return float(value - (high - low) / 2 + lean[0]), float(value + (high - low) / 2 + lean[1])


def decision_seconds(policy: Any, env: gym.Env[Any, Any], seed: int) -> float:
    """The mean time of the policy's first decisions in an episode, taken one at a time."""
    times: list[float] = []

    @contextmanager
    def stopwatch(*_: object) -> Iterator[None]:
        began = time.perf_counter()
        yield
        times.append(time.perf_counter() - began)

    with first_episode(policy, env, seed) as (adapter, observation):
        list(islice(play_episode(adapter, env, observation, stopwatch), _TIMED_DECISIONS))
    return float(f"{np.mean(times):.3g}")
