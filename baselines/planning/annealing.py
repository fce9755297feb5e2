"""The inner loop of the search: ruin and recreate under simulated annealing, compiled by Numba.

A move takes some customers off every day and puts them back one by one. Each goes back by a
dynamic program over its deliveries so far, which picks its days, vehicles and quantities at once.
Other moves only change one day's routes. Load over a vehicle's capacity is allowed, at a price.

Customers are nodes from 1, and every array by customer has an unused entry 0. Throughout, `t` is
a period and `k` a vehicle. A customer's *total* is all that it has been delivered so far.

The whole loop is in this one file, because Numba's cache does not notice changes in other files.
"""

from typing import NamedTuple

import numpy as np

from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.helpers.compiling import compiled

NOWHERE = -1  # The vehicle of a customer who is not visited.
_HUGE = 1e18  # The cost of what is impossible.
_LEAST_IMPROVEMENT = 1e-7  # Anything smaller is rounding.

# The mix of moves. Small moves are quick, and large ones get out of local minima.
_REROUTE_PROBABILITY = 0.6  # Of changing only one day's routes.
_WHOLE_ROUTE_PROBABILITY = 0.02  # Of removing a route, and not some neighbours.
_SCATTER_PROBABILITY = 0.25  # Of removing customers from anywhere, and not the nearest.
_LARGE_RUIN_PROBABILITY = 0.05  # Of allowing three times `_MOST_REMOVED`.
_MOST_REMOVED = 10
_MOST_REROUTED = 2 * _MOST_REMOVED  # Within one day, where putting a customer back is cheap.
_BLINK_PROBABILITY = 0.01  # Of overlooking a point of insertion, which varies the routes.

# A day's bias multiplies its detours for one move, which draws customers to it or drives them off.
_BIAS_PROBABILITY = 0.3
_CHEAP_DAY_PROBABILITY = 0.6
_CHEAP_BIAS = 0.05
_DEAR_BIAS = 5.0
_LARGEST_ROUTE_BIAS = 4  # For the day of a route that was removed.

# After a move, so many random customers are looked at in each period. One whose vehicle is
# overloaded is scheduled again with this probability.
_RELIEF_TRIES = 4 * _MOST_REMOVED
_RELIEF_PROBABILITY = 0.25

# Only `anneal` is called from Python. The others need no entry points, and as they allocate
# nothing, no reference counts.
_inner = compiled(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
# A call passes every array of these tuples one by one, so some steps are merged into callers.
_inlined = compiled(inline="always")


class SearchData(NamedTuple):
    """The instance, which the search never changes. Each comment begins with the array's shape."""

    travel: FloatArray  # (nodes, nodes)
    nearest: IntArray  # (nodes, customers): the customers by their distance from each node.
    least: IntArray  # (periods, nodes): the lower bound on the total.
    most: IntArray  # (periods, nodes): the upper bound on the total.
    rates: FloatArray  # (periods, nodes): what a step delivered then adds to the holding costs.
    supply: IntArray  # (periods,): the most that can have left the depot so far.
    capacity: int


class SearchState(NamedTuple):
    """A plan, with each route as a linked list of customers."""

    following: IntArray  # (periods, nodes): the next customer on the route, or 0.
    first: IntArray  # (periods, vehicles): the route's first customer, or 0.
    vehicle: IntArray  # (periods, nodes): the vehicle that visits, or NOWHERE.
    quantity: IntArray  # (periods, nodes)
    load: IntArray  # (periods, vehicles)


class Workspace(NamedTuple):
    """Arrays that the moves reuse. An axis of totals starts at the period's least total."""

    cost: FloatArray  # (periods + 1, totals): the least cost of reaching each total.
    came_from: IntArray  # (periods, totals): the total one period earlier, on that best path.
    came_by: IntArray  # (periods, totals): the vehicle that brings the difference.
    window: IntArray  # (totals,): the queue of a sliding-window minimum.
    after: IntArray  # (periods, vehicles): the node to insert behind.
    bias: FloatArray  # (periods,): a factor on insertion costs.
    stock: IntArray  # (periods,): what the depot can still spare.
    removed: IntArray  # (customers,): its first entries are those who wait to be put back.
    halt: BoolArray = np.zeros(1, bool)  # Another thread sets this to give up the move under way.


@_inner
def _random_below(count: int) -> int:
    return int(np.random.random() * count)  # noqa: NPY002


@_inner
def _happens(probability: float) -> bool:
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
def _cost_and_overload(data: SearchData, state: SearchState) -> tuple[float, int]:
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
    """Take a customer off its route in period `t`, if it is on one."""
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
    """Insert a customer behind the node `after`, which is 0 for the route's start."""
    if after:
        state.following[t, node], state.following[t, after] = state.following[t, after], node
    else:
        state.following[t, node], state.first[t, k] = state.first[t, k], node
    state.vehicle[t, node], state.quantity[t, node] = k, quantity
    state.load[t, k] += quantity


@_inner
def _cheapest_insertion(
    data: SearchData, state: SearchState, t: int, k: int, node: int
) -> tuple[float, int]:
    """The least detour on a route, and the node to insert behind."""
    best, after, last, ahead = _HUGE, 0, 0, state.first[t, k]
    while True:
        detour = data.travel[node, last] + data.travel[node, ahead] - data.travel[last, ahead]
        if detour < best and (best == _HUGE or not _happens(_BLINK_PROBABILITY)):
            best, after = detour, last
        if not ahead:
            return best, after
        last, ahead = ahead, state.following[t, ahead]


@_inner
def _schedule(
    data: SearchData, state: SearchState, work: Workspace, node: int, penalty: float
) -> bool:
    """Give a customer who is on no route its cheapest visits. False if it lacks stock or time.

    Let f_t(y) be the least cost of a total of y after t periods. The next period either brings
    nothing, or brings y - x on some vehicle, whose spare capacity is `free`:

        f_{t+1}(y) = min( f_t(y),  min over vehicles and x < y of
                          f_t(x) + detour + rate (y - x) + penalty max(y - x - free, 0) )

    For a total y, the *near* totals x are those from y - free on, which need no overload. They
    form a sliding window, whose minimum is at the head of a monotone queue. The *far* totals
    before them all pay the penalty, so only the best of them is kept.

    The steps stay in one function, because the search is measurably slower with them apart.
    """
    periods, vehicles = state.first.shape
    low, high = 0, 0  # The range of the totals before this period.
    work.cost[0, 0] = 0.0
    for t in range(periods):
        work.stock[t] += data.least[t, node]
        new_low, new_high = data.least[t, node], min(data.most[t, node], work.stock[t])
        if new_high < new_low:
            return False

        # Without a visit, the total stays as it is.
        old, new, rate = work.cost[t], work.cost[t + 1], data.rates[t, node]
        for total in range(new_low, new_high + 1):
            new[total - new_low] = old[total - low] if total <= high else _HUGE
            work.came_from[t, total - new_low] = total

        # Try a visit by each vehicle. All empty vehicles are alike, so one of them is enough.
        tried_empty = False
        for k in range(vehicles):
            if work.halt[0]:
                return False
            if state.first[t, k] == 0:
                if tried_empty:
                    continue
                tried_empty = True
            detour, work.after[t, k] = _cheapest_insertion(data, state, t, k, node)
            detour, free = detour * work.bias[t], max(data.capacity - state.load[t, k], 0)
            head, tail = 0, 0
            entered, passed = low, low  # The next totals to enter the window and to leave it.
            far, far_total = _HUGE, 0
            for total in range(new_low, new_high + 1):
                # Slide the window on.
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

                # Come from the best far total or the best near one.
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

    # Find the cheapest final total, and trace its path back to make the visits.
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
    """Take the first `count` removed customers off every day, and put them back in random order.

    The depot's stock is reserved for the least needs of those who are still waiting.
    """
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
        at = _random_below(left)
        node, work.removed[at] = work.removed[at], work.removed[left - 1]
        if not _schedule(data, state, work, node, penalty):
            return False
    return True


@_inner
def _reroute(
    data: SearchData, state: SearchState, old: SearchState, work: Workspace, penalty: float
) -> None:
    """Move some neighbours within one day, with the quantities that they have in `old`."""
    t, centre = _random_below(state.first.shape[0]), 1 + _random_below(data.nearest.shape[1])
    count, wanted = 0, 2 + _random_below(_MOST_REROUTED)
    for node in data.nearest[centre]:
        if count < wanted and state.vehicle[t, node] != NOWHERE:
            _take_out(state, t, node)
            work.removed[count], count = node, count + 1
    for left in range(count, 0, -1):
        at = _random_below(left)
        node, work.removed[at] = work.removed[at], work.removed[left - 1]
        best, best_k, best_after, quantity = _HUGE, 0, 0, old.quantity[t, node]
        for k in range(state.first.shape[1]):
            cost, after = _cheapest_insertion(data, state, t, k, node)
            cost += penalty * min(max(state.load[t, k] + quantity - data.capacity, 0), quantity)
            if cost < best:
                best, best_k, best_after = cost, k, after
        _put_in(state, t, best_k, best_after, node, quantity)


@_inner
def _ruin_and_recreate(
    data: SearchData, state: SearchState, work: Workspace, penalty: float
) -> bool:
    """Remove some customers and schedule them again. False if that leaves no complete plan."""
    if _happens(_WHOLE_ROUTE_PROBABILITY):
        count = _choose_route(state, work)
    else:
        count = _choose_neighbours(data, work)
    done = _reschedule(data, state, work, count, penalty)
    _clear_bias(work)

    # Others on an overloaded route may be able to take less.
    periods, customers = state.first.shape[0], data.nearest.shape[1]
    for t in range(periods):
        for _ in range(_RELIEF_TRIES):
            node = work.removed[0] = 1 + _random_below(customers)
            k = state.vehicle[t, node]
            overloaded = k != NOWHERE and state.load[t, k] > data.capacity
            if done and overloaded and _happens(_RELIEF_PROBABILITY):
                done = _reschedule(data, state, work, 1, penalty)
    return done


@_inlined
def _choose_route(state: SearchState, work: Workspace) -> int:
    """List a random route's customers for removal, and make its day dear. Returns their count."""
    periods, vehicles = state.first.shape
    t = _random_below(periods)
    node, count = state.first[t, _random_below(vehicles)], 0
    work.bias[t] = 1 + _random_below(_LARGEST_ROUTE_BIAS)
    while node:
        work.removed[count] = node
        node, count = state.following[t, node], count + 1
    return count


@_inlined
def _choose_neighbours(data: SearchData, work: Workspace) -> int:
    """List a customer's neighbours for removal, or a scattered sample. Returns their count."""
    customers, count = data.nearest.shape[1], 0
    centre, scattered = 1 + _random_below(customers), _happens(_SCATTER_PROBABILITY)
    most = 3 * _MOST_REMOVED if _happens(_LARGE_RUIN_PROBABILITY) else _MOST_REMOVED
    wanted = 1 + _random_below(min(customers, most))
    for at in range(customers):
        if count < wanted and (not scattered or _random_below(customers - at) < wanted - count):
            work.removed[count], count = data.nearest[centre, at], count + 1
    if _happens(_BIAS_PROBABILITY):  # One day is made cheap or dear, so that they move together.
        bias = _CHEAP_BIAS if _happens(_CHEAP_DAY_PROBABILITY) else _DEAR_BIAS
        work.bias[_random_below(len(work.bias))] = bias
    return count


@_inlined
def _clear_bias(work: Workspace) -> None:
    for t in range(len(work.bias)):
        work.bias[t] = 1.0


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

    Each move is made on `trial`, a copy of `current`, and is accepted by the Metropolis rule.
    `penalty` is the price of a step of overload, and `best` takes only plans that have none.
    A bias that is set in `work` beforehand makes the first move rebuild the whole plan under it.
    """
    np.random.seed(seed)  # noqa: NPY002
    if work.bias[0] != 1:
        _copy(current, trial)
        for at in range(data.nearest.shape[1]):
            work.removed[at] = at + 1
        if _reschedule(data, trial, work, data.nearest.shape[1], penalty):
            _copy(trial, current)
        _clear_bias(work)
    cost, overload = _cost_and_overload(data, current)
    overloaded = 0
    for _ in range(moves):
        if work.halt[0]:
            break
        _copy(current, trial)
        if overload > 0:
            overloaded += 1
        if _happens(_REROUTE_PROBABILITY):
            _reroute(data, trial, current, work, penalty)
        elif not _ruin_and_recreate(data, trial, work, penalty):
            continue
        new_cost, new_overload = _cost_and_overload(data, trial)
        if new_overload == 0 and new_cost < best_cost - _LEAST_IMPROVEMENT:
            best_cost = new_cost
            _copy(trial, best)
        rise = new_cost - cost + penalty * (new_overload - overload)
        if rise <= 0 or _happens(np.exp(-rise / temperature)):
            cost, overload = new_cost, new_overload
            _copy(trial, current)
    return best_cost, overloaded / moves


keep_old_names(__name__)
