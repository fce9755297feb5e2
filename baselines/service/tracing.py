"""Choosing the prices at which the frontier is found.

Take two points, and the price at which their policies cost the same. If the best policy at that
price does no better, the frontier is straight between them. Otherwise it is a new point between the
two (Aneja and Nair, 1979). The longest stretch is split first.
"""

import heapq
import math
from contextlib import suppress
from itertools import count
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.exact import warn_if_changed
from baselines.evaluation.simulation import check_episodes
from baselines.locking import current_model
from baselines.methods import methods_for
from baselines.service.points import FrontierPoint, exact_point, planners_point
from baselines.service.trade_off import Frontier, point_between
from irp_gym.core.metering import THE_SOLVER, note_aid
from irp_gym.core.model import Model
from irp_gym.errors import InputError, TooLargeError, check_size
from irp_gym.helpers.progress import Progress, listening, part_of

MAX_POINTS = 1_000

# Prices are in multiples of what a visit costs. Where a fleet splits at only some prices, each end
# is the first of these at which it does.
_LOWEST_PRICES, _HIGHEST_PRICES = (1e-4, 1e-2), (1e4, 1e3, 1e2, 1e1)
_PLANNERS_PRICES = (0.25, 256)
_USUAL_POINTS = {"few states": 200, "exact": 12, "planner": 6}
_FEW_STATES = 500
_NEGLIGIBLE_STOCKOUTS = 0.01  # Of those at the other end of a stretch.


def frontier(
    env: gym.Env[Any, Any],
    *,
    points: int | None = None,
    episodes: int = 5,
    seed: int = 0,
    progress: Progress | None = None,
) -> Frontier:
    """Find the trade-off between stockouts and cost, for a single tank, a fleet or a dispatch.

    The instance's own charges for stockouts and shortages play no part. The points are exact
    wherever `solve` is. Otherwise they are estimates for the planner `look-ahead`, and better
    policies may exist.

    Parameters
    ----------
    env
        An irp-gym environment. The frontier is for its instance under its options.
    points
        The most points to find. Each takes one solve, or one simulation of the planner. By default
        there are up to 200 for a problem with up to 500 states, 12 for another that can be solved,
        and 6 for the planner.
    episodes, seed
        The episodes on which each of the planner's points is simulated.
    progress
        This has the same meaning as for `solve`.

    Returns
    -------
    Frontier
        Its points, from the cheapest to the one with the fewest stockouts.

    Raises
    ------
    InputError
        If `env` is a tour, on which no action changes the stockouts.

    Examples
    --------
    Find the least cost of a tank that may have one stockout in ten episodes.

    >>> import baselines
    >>> import irp_gym
    >>> frontier = baselines.frontier(irp_gym.make("refill-small"), points=4)
    >>> frontier.exact, round(frontier.cost_at(0.1), 2)
    (True, 125.81)
    """
    model = current_model(env)
    if methods_for(model).optimal_costs is None:
        raise InputError(
            "a frontier is for a single tank, a fleet or a dispatch, and not for a "
            f"{model.instance.problem}."
        )
    if not (points is None or (isinstance(points, Integral) and points >= 2)):
        raise InputError(f"points must be a whole number from 2 up, not {points!r}.")
    check_size("points", points or 0, MAX_POINTS, "Use fewer.")
    check_episodes(episodes)
    note_aid(THE_SOLVER)
    warn_if_changed(env, "the frontier")
    with listening(progress):
        try:
            return _exactly(env, model, points)
        except TooLargeError as error:
            if "look-ahead" not in methods_for(model).rules:
                raise
            why = str(error).partition(". ")[0].rstrip(".")
        prices = model.visit_price() * np.geomspace(
            *_PLANNERS_PRICES, points or _USUAL_POINTS["planner"]
        )
        found = []
        for done, price in enumerate(prices.tolist()):
            with part_of("simulating the planner at each price", done, len(prices)):
                found.append(planners_point(model, price, episodes, seed))
        return Frontier(env, model, found, why_not_exact=why)


def _exactly(env: gym.Env[Any, Any], model: Model, most: int | None) -> Frontier:
    has_few = math.prod(map(float, model.state_shape()[model.is_finite :])) <= _FEW_STATES
    most = most or _USUAL_POINTS["few states" if has_few else "exact"]
    found = [_end(model, _HIGHEST_PRICES), _end(model, _LOWEST_PRICES)]
    stretches: list[tuple[float, int, FrontierPoint, FrontierPoint]] = []
    order = count()

    def add_stretch(safer: FrontierPoint, cheaper: FrontierPoint) -> None:
        heapq.heappush(stretches, (-_length(safer, cheaper, found[0]), next(order), safer, cheaper))

    add_stretch(*found)
    while stretches and len(found) < most:
        *_, safer, cheaper = heapq.heappop(stretches)
        with part_of("tracing the frontier", len(found), most), suppress(TooLargeError):
            if point := point_between(model, safer, cheaper):
                found.append(point)
                add_stretch(safer, point)
                add_stretch(point, cheaper)
    return Frontier(env, model, found)


def _end(model: Model, prices: tuple[float, ...]) -> FrontierPoint:
    for price in prices[:-1]:
        with suppress(TooLargeError):
            return exact_point(model, price * model.visit_price())
    return exact_point(model, prices[-1] * model.visit_price())


def _length(safer: FrontierPoint, cheaper: FrontierPoint, dearest: FrontierPoint) -> float:
    """How much a stretch deserves another point. People care about the ratios of stockouts."""
    least = _NEGLIGIBLE_STOCKOUTS * cheaper.stockouts + 1e-300
    ratio = (cheaper.stockouts + least) / (safer.stockouts + least)
    return (safer.cost - cheaper.cost) / (dearest.cost or 1) * math.log(max(ratio, 1))
