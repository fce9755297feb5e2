"""The inner loop of the search: ruin and recreate under simulated annealing, compiled by Numba.

A move takes some customers off every day and puts them back one by one. Each goes back by a
dynamic program over its deliveries so far, which picks its days, vehicles and quantities at once.
Other moves only change one day's routes. Load over a vehicle's capacity is allowed, at a price.

Customers are nodes from 1, and every array by customer has an unused entry 0.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import AnyArray
from irp_gym.helpers.compiling import compiled

NOWHERE = -1
_HUGE = 1e18
_BLINK = 0.01  # The chance of overlooking a place to insert, which varies the routes.
_MOST_REMOVED = 10

# Only `anneal` is called from Python. The others need no entry points, and as they allocate
# nothing, no reference counts.
_inner = compiled(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


class SearchData(NamedTuple):
    travel: AnyArray
    nearest: AnyArray  # [node]: the customers by distance from it.
    least: AnyArray  # [period, node]: bounds on the deliveries so far.
    most: AnyArray
    rates: AnyArray  # [period, node]: what a step delivered then adds to the holding costs.
    supply: AnyArray
    capacity: int


class SearchState(NamedTuple):
    following: AnyArray  # [period, node]: the next customer on its route, or 0.
    first: AnyArray  # [period, vehicle]
    vehicle: AnyArray  # [period, node], or NOWHERE.
    quantity: AnyArray  # [period, node]
    load: AnyArray  # [period, vehicle]


class Workspace(NamedTuple):
    cost: AnyArray  # [period + 1, delivered so far]
    came_from: AnyArray
    came_by: AnyArray
    window: AnyArray
    after: AnyArray  # [period, vehicle]: the node to insert behind.
    bias: AnyArray  # [period]: a factor on insertion costs.
    stock: AnyArray  # [period]: what the depot can still spare.
    removed: AnyArray
    halt: AnyArray = np.zeros(1, bool)  # Another thread sets this to give up the move under way.


@_inner
def _pick(count: int) -> int:
    return int(np.random.random() * count)  # noqa: NPY002


@_inner
def _chance(probability: float) -> bool:
    return np.random.random() < probability  # noqa: NPY002


@_inner
def _copy(source: SearchState, target: SearchState) -> None:
    for t in range(source.first.shape[0]):
        for node in range(source.vehicle.shape[1]):
            target.following[t, node] = source.following[t, node]
            target.vehicle[t, node] = source.vehicle[t, node]
            target.quantity[t, node] = source.quantity[t, node]
        for k in range(source.first.shape[1]):
            target.first[t, k], target.load[t, k] = source.first[t, k], source.load[t, k]


@_inner
def _price(data: SearchData, state: SearchState) -> tuple[float, int]:
    """The cost, up to a constant, and the total overload."""
    cost, overload = 0.0, 0
    for t in range(state.first.shape[0]):
        for k in range(state.first.shape[1]):
            last, node = 0, state.first[t, k]
            while node:
                cost += data.travel[last, node] + data.rates[t, node] * state.quantity[t, node]
                last, node = node, state.following[t, node]
            cost += data.travel[last, 0]
            overload += max(state.load[t, k] - data.capacity, 0)
    return cost, overload


@_inner
def _take_out(state: SearchState, t: int, node: int) -> None:
    k = state.vehicle[t, node]
    if k == NOWHERE:
        return
    before = state.first[t, k]
    if before == node:
        state.first[t, k] = state.following[t, node]
    else:
        while state.following[t, before] != node:
            before = state.following[t, before]
        state.following[t, before] = state.following[t, node]
    state.load[t, k] -= state.quantity[t, node]
    state.vehicle[t, node], state.quantity[t, node] = NOWHERE, 0


@_inner
def _put_in(state: SearchState, t: int, k: int, after: int, node: int, quantity: int) -> None:
    if after:
        state.following[t, node], state.following[t, after] = state.following[t, after], node
    else:
        state.following[t, node], state.first[t, k] = state.first[t, k], node
    state.vehicle[t, node], state.quantity[t, node] = k, quantity
    state.load[t, k] += quantity


@_inner
def _cheapest_place(
    data: SearchData, state: SearchState, t: int, k: int, node: int
) -> tuple[float, int]:
    """The least detour on a route, and the node to insert behind."""
    best, place, last, ahead = _HUGE, 0, 0, state.first[t, k]
    while True:
        detour = data.travel[node, last] + data.travel[node, ahead] - data.travel[last, ahead]
        if detour < best and (best == _HUGE or not _chance(_BLINK)):
            best, place = detour, last
        if not ahead:
            return best, place
        last, ahead = ahead, state.following[t, ahead]


@_inner
def _schedule(
    data: SearchData, state: SearchState, work: Workspace, node: int, penalty: float
) -> bool:
    """Give a customer who is on no route its cheapest visits. False if it lacks stock or time."""
    periods, vehicles = state.first.shape
    low, high = 0, 0  # The range of deliveries so far. Tables are indexed from its low end.
    work.cost[0, 0] = 0.0
    for t in range(periods):
        work.stock[t] += data.least[t, node]
        new_low, new_high = data.least[t, node], min(data.most[t, node], work.stock[t])
        if new_high < new_low:
            return False
        old, new, rate = work.cost[t], work.cost[t + 1], data.rates[t, node]
        for total in range(new_low, new_high + 1):
            new[total - new_low] = old[total - low] if total <= high else _HUGE
            work.came_from[t, total - new_low] = total
        tried_empty = False
        for k in range(vehicles):
            if work.halt[0]:
                return False
            if state.first[t, k] == 0:
                if tried_empty:
                    continue
                tried_empty = True
            detour, work.after[t, k] = _cheapest_place(data, state, t, k, node)
            detour, free = detour * work.bias[t], max(data.capacity - state.load[t, k], 0)
            # Earlier totals within `free` of this one wait in a monotone queue; those further
            # back overload the vehicle, and only the best of them is kept.
            head, tail, entered, passed, far, far_total = 0, 0, low, low, _HUGE, 0
            for total in range(new_low, new_high + 1):
                while entered < total and entered <= high:
                    value = old[entered - low] - rate * entered
                    while (
                        tail > head
                        and old[work.window[tail - 1] - low] - rate * work.window[tail - 1] >= value
                    ):
                        tail -= 1
                    work.window[tail] = entered
                    tail, entered = tail + 1, entered + 1
                while passed < total - free and passed <= high:
                    value = old[passed - low] - (rate + penalty) * passed
                    if value < far:
                        far, far_total = value, passed
                    passed += 1
                while head < tail and work.window[head] < passed:
                    head += 1
                value, source = far + penalty * (total - free), far_total
                if head < tail:
                    near = old[work.window[head] - low] - rate * work.window[head]
                    if near <= value:
                        value, source = near, work.window[head]
                value += detour + rate * total
                if value < new[total - new_low]:
                    new[total - new_low] = value
                    work.came_from[t, total - new_low], work.came_by[t, total - new_low] = source, k
        low, high = new_low, new_high

    total = low
    for other in range(low, high + 1):
        if work.cost[periods, other - low] < work.cost[periods, total - low]:
            total = other
    if work.cost[periods, total - low] > _HUGE / 2:
        return False
    for t in range(periods - 1, -1, -1):
        work.stock[t] -= total
        at = total - data.least[t, node]
        source, k = work.came_from[t, at], work.came_by[t, at]
        if source < total:
            _put_in(state, t, k, work.after[t, k], node, total - source)
        total = source
    return True


@_inner
def _reschedule(
    data: SearchData, state: SearchState, work: Workspace, count: int, penalty: float
) -> bool:
    """Take the first `count` removed customers off every day, and schedule them again."""
    shipped = 0
    for t in range(state.first.shape[0]):
        reserved = 0
        for at in range(count):
            _take_out(state, t, work.removed[at])
            reserved += data.least[t, work.removed[at]]
        for k in range(state.first.shape[1]):
            shipped += state.load[t, k]
        work.stock[t] = data.supply[t] - shipped - reserved
    for left in range(count, 0, -1):
        at = _pick(left)
        node, work.removed[at] = work.removed[at], work.removed[left - 1]
        if not _schedule(data, state, work, node, penalty):
            return False
    return True


@_inner
def _reroute(
    data: SearchData, state: SearchState, old: SearchState, work: Workspace, penalty: float
) -> None:
    """Move some neighbours within one day, with the quantities that they have in `old`."""
    t, centre = _pick(state.first.shape[0]), 1 + _pick(data.nearest.shape[1])
    count, wanted = 0, 2 + _pick(2 * _MOST_REMOVED)
    for node in data.nearest[centre]:
        if count < wanted and state.vehicle[t, node] != NOWHERE:
            _take_out(state, t, node)
            work.removed[count], count = node, count + 1
    for left in range(count, 0, -1):
        at = _pick(left)
        node, work.removed[at] = work.removed[at], work.removed[left - 1]
        best, best_k, best_place, quantity = _HUGE, 0, 0, old.quantity[t, node]
        for k in range(state.first.shape[1]):
            cost, place = _cheapest_place(data, state, t, k, node)
            cost += penalty * min(max(state.load[t, k] + quantity - data.capacity, 0), quantity)
            if cost < best:
                best, best_k, best_place = cost, k, place
        _put_in(state, t, best_k, best_place, node, quantity)


@_inner
def _ruin_and_recreate(
    data: SearchData, state: SearchState, work: Workspace, penalty: float
) -> bool:
    periods, vehicles = state.first.shape
    customers, count = data.nearest.shape[1], 0
    if _chance(0.02):  # A whole route, whose day is then made dear.
        t = _pick(periods)
        node, work.bias[t] = state.first[t, _pick(vehicles)], 1 + _pick(4)
        while node:
            work.removed[count], count, node = node, count + 1, state.following[t, node]
    else:
        centre, scattered = 1 + _pick(customers), _chance(0.25)
        wanted = 1 + _pick(min(customers, _MOST_REMOVED * (1 + 2 * _chance(0.05))))
        for at in range(customers):
            if count < wanted and (not scattered or _pick(customers - at) < wanted - count):
                work.removed[count], count = data.nearest[centre, at], count + 1
        if _chance(0.3):  # One day is made cheap or dear, so that neighbours move together.
            work.bias[_pick(periods)] = 0.05 if _chance(0.6) else 5.0
    done = _reschedule(data, state, work, count, penalty)
    for t in range(periods):
        work.bias[t] = 1.0
    for t in range(periods):  # Others on an overloaded route may be able to take less.
        for _ in range(4 * _MOST_REMOVED):
            node = work.removed[0] = 1 + _pick(customers)
            k = state.vehicle[t, node]
            if done and k != NOWHERE and state.load[t, k] > data.capacity and _chance(0.25):
                done = _reschedule(data, state, work, 1, penalty)
    return done


@compiled(nogil=True)
def anneal(
    data: SearchData,
    current: SearchState,
    trial: SearchState,
    best: SearchState,
    work: Workspace,
    best_cost: float,
    moves: int,
    temperature: float,
    penalty: float,
    seed: int,
) -> tuple[float, float]:
    """Make `moves` moves. Returns `best`'s cost, and the share of moves made while overloaded.

    A bias that is set in `work` beforehand makes the first move rebuild the whole plan under it.
    """
    np.random.seed(seed)  # noqa: NPY002
    if work.bias[0] != 1:
        _copy(current, trial)
        for at in range(data.nearest.shape[1]):
            work.removed[at] = at + 1
        if _reschedule(data, trial, work, data.nearest.shape[1], penalty):
            _copy(trial, current)
        for t in range(len(work.bias)):
            work.bias[t] = 1.0
    cost, overload = _price(data, current)
    overloaded = 0
    for _ in range(moves):
        if work.halt[0]:
            break
        _copy(current, trial)
        overloaded += overload > 0
        if _chance(0.6):
            _reroute(data, trial, current, work, penalty)
        elif not _ruin_and_recreate(data, trial, work, penalty):
            continue
        new_cost, new_overload = _price(data, trial)
        if new_overload == 0 and new_cost < best_cost - 1e-7:
            best_cost = new_cost
            _copy(trial, best)
        rise = new_cost - cost + penalty * (new_overload - overload)
        if rise <= 0 or _chance(np.exp(-rise / temperature)):
            cost, overload = new_cost, new_overload
            _copy(trial, current)
    return best_cost, overloaded / moves


keep_old_names(__name__)
