"""A policy's expected `COUNTS` on a small fleet, from how often it makes each delivery."""

import numpy as np

from baselines.many_tanks.chain import DayFlows
from irp_gym.core.service import row_of_counts
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.routing.exact import ExactRouter
from irp_gym.many_tanks.routing.timing.routers import TimedExactRouter


def expected_counts(model: FleetModel, day: DayFlows) -> FloatArray:
    """The part of them that falls on one day type."""
    flows, delivered, unit = day.flows, day.stocks - day.tanks, model.instance.unit
    days, usage, unmet, stockouts = float(flows.sum()), 0.0, 0.0, 0.0
    for today, stocks in zip(model.usage_on(day.day_type), day.stocks.T, strict=True):
        by_stock = np.bincount(stocks, flows)
        usage += today.mean * days
        unmet += float(by_stock @ today.mean_excess(len(by_stock)))
        stockouts += float(by_stock @ today.chance_of_more(len(by_stock)))
    vehicles, distance, late = _of_the_routes(model, day, delivered)
    return row_of_counts(
        days=days,
        usage=unit * usage,
        unmet=unit * unmet,
        stockouts=stockouts + late,
        delivered=unit * flows @ delivered.sum(axis=1),
        visits=flows @ np.count_nonzero(delivered, axis=1),
        vehicles=vehicles,
        distance=distance,
    )


def _of_the_routes(model: FleetModel, day: DayFlows, delivered: IntArray) -> FloatArray:
    """The vehicles, the distance, and the stockouts that come before a vehicle does."""
    router, late = model.router_on(day.day_type), 0.0
    choices: IntArray
    if isinstance(router, TimedExactRouter) and model.waiting:
        # The levels of the tanks that are not visited have no effect on the routes.
        keys = np.hstack([delivered, day.tanks * (delivered > 0)])
        distinct, choices = np.unique(keys, axis=0, return_inverse=True)
        amounts, levels = np.hsplit(distinct, 2)
        days = router.route(amounts, model.mornings(levels, day.day_type), with_routes=True)
        chances = model.waiting.counting().expected(levels, days.arrivals, day.day_type)
        routes, late = days.routes, float(day.flows @ chances.sum(axis=1)[choices])
    else:
        assert isinstance(router, ExactRouter)
        choices, routes = router.cheapest_routes(delivered)
    by_routes = np.array(list(map(model.vehicles_and_distance, routes)))
    return np.append(np.bincount(choices, day.flows, len(routes)) @ by_routes, late)
