"""The paper's b for each customer: what a visit to it usually costs.

That depends on who else is visited, which depends on the prices. So from a first guess, each round
finds how often each tank would be visited, routes some days of such visits, and shares out their
costs. A lone customer pays for its whole route.
"""

from functools import lru_cache

import numpy as np

from baselines.dispatch.lone_tank import lone_tanks
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import BoolArray, FloatArray
from irp_gym.many_tanks.routing.kernel.tables import unpack_routes

_ROUNDS = 2
_DAYS = 200


@lru_cache(maxsize=1)  # A policy and the estimate of its cost both ask for them.
def visit_prices(model: DispatchModel) -> FloatArray:
    network, rng = model.network, np.random.default_rng(0)
    prices = network.rough_prices()
    for _ in range(_ROUNDS):
        tanks = lone_tanks(model, prices, discount=1)
        lives = np.array([tank.days_between_fills for tank in tanks])
        when_due = [_usual_state(tank.belief.mean_level, tank.visits) for tank in tanks]
        visits = np.where(rng.random((_DAYS, len(tanks))) < 1 / lives, 1, 0)
        paid, count = prices.copy(), np.ones(len(tanks))  # The last price counts as one visit.
        for day in model.plan(np.tile(when_due, (_DAYS, 1)), visits).routes.tolist():
            for route in filter(None, unpack_routes(day)):
                visited, shares = network.travel_shares(route)
                paid[visited] += shares
                count[visited] += 1
        prices = paid / count
    prices.flags.writeable = False
    return prices


def _usual_state(mean_levels: FloatArray, is_due: BoolArray) -> int:
    """The fullest state in which a tank is due, or else its emptiest."""
    return int(np.where(is_due, mean_levels, -1 - mean_levels).argmax())
