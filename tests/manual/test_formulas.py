"""The manual's formulas, written out as its pages state them, agree with the environments.

Amounts are in the instance's own measure, as on the pages. Names follow the pages' symbols.
"""

import copy
import math
from itertools import count, pairwise, permutations, product

import numpy as np
import pytest
from scipy.stats import norm

import irp_gym
from irp_gym.dispatch import DISPATCH_FEATURES
from irp_gym.fleet import CUSTOMER_FEATURES, CYCLE_FEATURES
from tests.support import ROOT


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


def plus(z):
    return max(z, 0)


def rho(b, c):
    return b / (b + c) if b + c else 0


def psi(z):
    return (1 + math.tanh(z)) / 2


# A distribution is a list of (amount, probability), from the least amount to the greatest.


def table(given):
    return sorted(zip(given.values, given.probabilities, strict=True))


def mean(distribution):
    return sum(amount * p for amount, p in distribution)


def variance(distribution):
    centre = mean(distribution)
    return sum((amount - centre) ** 2 * p for amount, p in distribution)


def next_draws(env):
    """The random numbers that the environment will use next, which show what it hides."""
    return copy.deepcopy(env.unwrapped.np_random)


def sample(distribution, draws):
    amounts, probabilities = zip(*distribution, strict=True)
    return amounts[np.searchsorted(np.cumsum(probabilities), draws.random(), side="right")]


def usage_on(tank, day):
    days = tank.usage if isinstance(tank.usage, tuple) else [tank.usage]
    return table(days[day % len(days)])


# tour.md


def level_of(tank, unit):
    if not isinstance(wiener := tank.level, irp_gym.Wiener):
        return table(tank.level)
    start = tank.capacity if wiener.last_level is None else wiener.last_level
    normal = norm(start - wiener.mean_usage * wiener.days, math.sqrt(wiener.variance * wiener.days))
    grid = np.arange(0, tank.capacity + unit / 2, unit)
    return list(zip(grid, np.diff([0, *normal.cdf(grid[:-1] + unit / 2), 1]), strict=True))


def shortfall_rates(tour):
    tanks = zip((*tour.customers, *tour.dump_sites), tour.visit_costs(), strict=True)
    return [F / (tank.capacity * (1 - tank.refill_point)) for tank, F in tanks]


def least_delivery(customer):
    return customer.capacity if customer.must_fill else customer.minimum_delivery


def band_features(tour, levels, i):
    stops, rates = dict(enumerate(tour.customers, 1)), shortfall_rates(tour)
    if i > len(stops):
        return [0] * 41
    w = {j: rates[j - 1] + tour.tour_cost / tour.tanker_capacity for j in stops}
    room = {j: stops[j].capacity - mean(levels[j - 1]) for j in stops}
    A = {j: sum(room[k] for k in stops if k > j) for j in stops}
    kappa, C, columns = (0, 0.6, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2.5, math.inf), stops[i].capacity, []
    for g in range(9):
        band = [j for j in stops if j > i and kappa[g] * w[i] < w[j] <= kappa[g + 1] * w[i]]
        N, S = sum(room[j] for j in band), math.sqrt(sum(variance(levels[j - 1]) for j in band))
        omega = sum(w[j] * room[j] for j in band) / N if N else 0
        early = sum(room[j] * A[j] for j in band) / (N * A[i]) if N else 0
        columns.append([rho(N, C), rho(S, C), rho(omega, w[i]), early])
    return [*route_features(tour, levels, i, 0)[:5], *np.transpose(columns).flat]


@pytest.mark.parametrize("stops", [3, 30])
def test_the_band_features(stops):
    env = irp_gym.make(tour := irp_gym.TourGenerator(stops=stops).draw(0), features="bands")
    levels = [level_of(customer, tour.unit) for customer in tour.customers]
    observations = [env.reset(seed=0)[0], *(env.step(5)[0] for _ in range(stops))]
    for i, observation in enumerate(observations, 1):
        assert observation[3:] == close(band_features(tour, levels, i))


def route_features(tour, levels, i, x):
    """The 18 columns at stop `i`, which counts from 1."""
    n, unit = len(tour.customers), tour.unit
    if i > n:
        z = x / (2 * unit)
        return [0] * 11 + [math.tanh(z)] + [psi(z)] * 3 + [psi(x / unit)] * 3
    stops, rates = dict(enumerate(tour.customers, 1)), shortfall_rates(tour)
    w = {j: rates[j - 1] + tour.tour_cost / tour.tanker_capacity for j in stops}
    room = {j: stops[j].capacity - mean(levels[j - 1]) for j in stops}
    var = {j: variance(levels[j - 1]) for j in stops}
    groups = [[j for j in stops if j > i and w[j] > kappa * w[i]] for kappa in (0, 1, 1.5)]
    N = [sum(room[j] for j in group) for group in groups]
    S = [math.sqrt(sum(var[j] for j in group)) for group in groups]
    omega = [sum(w[j] * room[j] for j in groups[g]) / N[g] if N[g] else 0 for g in range(3)]
    C = stops[i].capacity
    return [
        rho(w[i], sum(w.values()) / n),
        room[i] / C,
        math.sqrt(var[i]) / C,
        least_delivery(stops[i]) / C,
        1 / (n - i + 1),
        *(rho(omega[g], w[i]) for g in range(3)),
        *(rho(S[g], C) for g in range(3)),
        math.tanh(x / (2 * C)),
        *(psi((x - N[g]) / (2 * C)) for g in range(3)),
        *(psi((x - N[g]) / (2 * S[g] + unit)) for g in range(3)),
    ]


def lateness(customer, y):
    if customer.lateness_curve:
        curve = np.transpose(customer.lateness_curve)
        return customer.stockout_cost * np.interp(y / customer.capacity, *curve)
    RC = customer.refill_point * customer.capacity
    return customer.stockout_cost * (plus(RC - y) / RC) ** customer.lateness_exponent if RC else 0


def way_home(tour, x, draws):
    K, W, e = tour.tour_cost, tour.tanker_capacity, shortfall_rates(tour)[len(tour.customers) :]

    def G(k, y):
        Z = min(x, tour.dump_sites[k].capacity - y)
        return {"dump": tour.detour_costs()[k] - e[k] * Z, "return": K * (x - Z) / W}

    levels = [level_of(site, tour.unit) for site in tour.dump_sites]
    expected = [sum(p * sum(G(k, y).values()) for y, p in Y) for k, Y in enumerate(levels)]
    if min(expected, default=math.inf) >= K * x / W:
        return {"dump": 0, "return": K * x / W}
    best = int(np.argmin(expected))
    return G(best, sample(levels[best], draws))


def tour_offer(tour, C, action, options):
    unit, pump_back = tour.unit, options.get("pump_back", False)
    if options.get("actions") == "continuous":
        u = float(action[0])
        return unit * round((C * u if pump_back else C * (u + 1) / 2) / unit)
    A = min(tour.tanker_capacity, max(customer.capacity for customer in tour.customers))
    return action * unit - A * pump_back


def varied_tour():
    tour = irp_gym.TourGenerator(stops=6, dump_sites=2, unit=5, scarcity=-0.1).draw(1)
    tour = tour.with_customer(0, lateness_exponent=2, minimum_delivery=15)
    tour = tour.with_customer(1, lateness_curve=[(0.1, 1), (0.3, 0.2), (0.6, 0.1)])
    return tour.with_customer(2, refill_point=0).with_customer(3, must_fill=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gauge": False},
        {"pump_back": True},
        {"actions": "continuous"},
        {"actions": "continuous", "pump_back": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("instance", [varied_tour(), "propane-route"], ids=["varied", "propane"])
def test_the_tour(instance, options):
    env = irp_gym.make(instance, features="route", **options)
    tour = env.unwrapped.instance
    n, W, rates = len(tour.customers), tour.tanker_capacity, shortfall_rates(tour)
    levels = [level_of(customer, tour.unit) for customer in tour.customers]

    def observed(i, x, share):
        level = [share] if options.get("gauge", True) else []
        return [x / W, *level, (i - 1) / n, *route_features(tour, levels, i, x)]

    dumps = 0
    for seed in range(4):
        env.action_space.seed(seed)
        (observation, _), x = env.reset(seed=seed), W
        for i, customer in enumerate(tour.customers, 1):
            action, draws = env.action_space.sample(), next_draws(env)
            following, reward, terminated, _, info = env.step(action)
            C, y, m, e = customer.capacity, info["level"], least_delivery(customer), rates[i - 1]
            assert observation == close(observed(i, x, y / C))

            a, r = tour_offer(tour, C, action, options), C - y
            if options.get("pump_back") and m == 0:
                v = min(max(a, -y, x - W), x, r)
            else:
                v = min(max(a, m), x, r)
            x, observation = x - v, following
            costs = {
                "lateness": lateness(customer, y),
                "earliness": e * plus(y - customer.refill_point * C),
                "shortfall": e * (r - v),
            } | (way_home(tour, x, draws) if i == n else {"dump": 0, "return": 0})
            assert info["delivered"] == close(v)
            assert info["costs"] == close(costs)
            assert (-reward, terminated) == (close(sum(costs.values())), i == n)
        assert observation == close(observed(n + 1, x, 0))
        dumps += costs["dump"] != 0
    assert dumps


def test_visit_costs_from_the_roads():
    tour = irp_gym.load_instance("propane-route")
    n, d = len(tour.customers), tour.travel()
    order = sorted(range(1, n + 1), key=lambda i: d[0, i] + d[i, 0])
    T = [0, *(d[0, i] + d[i, 0] for i in order)]
    line = np.cumsum([(T[k] - T[k - 1]) / (n - k + 1) for k in range(1, n + 1)])
    saved, rest = T[1:] - line, route_cost(d, range(1, n + 1)) - T[n]
    shares = line + rest * saved / saved.sum()
    assert [tour.visit_costs()[i - 1] for i in order] == close(shares + tour.time_charge)


# refill.md


@pytest.mark.parametrize("gauge", [True, False])
@pytest.mark.parametrize("name", ["refill-small", "refill-cycle"])
def test_the_single_tank(name, gauge):
    env = irp_gym.make(name, gauge=gauge)
    tank = env.unwrapped.instance
    N, C, L = tank.days, tank.capacity, tank.cycle
    (observation, _), y, k, stockouts = env.reset(seed=0), C, 0, 0
    for t in range(N):
        place = [t % L / L] if L > 1 else []
        assert observation == close([y / C if gauge else k / N, (N - t) / N, *place])
        a, U = int(t % 17 == 3), sample(usage_on(tank, t), next_draws(env))
        observation, reward, terminated, _, info = env.step(a)
        costs = {"visit": tank.visit_cost * a, "emergency": tank.emergency_cost * (1 - a) * (y < U)}
        assert (info["costs"], -reward, terminated) == (costs, sum(costs.values()), t == N - 1)
        y, k = (y - U, k + 1) if a == 0 and y >= U else (C, 0)
        stockouts += costs["emergency"] > 0
    assert stockouts


# fleet.md and cycles.md


def route_cost(d, route):
    return sum(d[i, j] for i, j in pairwise([0, *route, 0]))


def least_travel(fleet, v):
    """T(v) without shifts, by trying every way to drive. It is infinite if v is not feasible."""
    d, served, best = fleet.travel(), [i for i in range(1, len(v) + 1) if v[i - 1] > 0], math.inf
    for vehicles in product(range(fleet.vehicles), repeat=len(served)):
        pairs = list(zip(served, vehicles, strict=True))
        trips = [[i for i, own in pairs if own == each] for each in range(fleet.vehicles)]
        if all(sum(v[i - 1] for i in trip) <= fleet.vehicle_capacity for trip in trips):
            costs = (min(route_cost(d, order) for order in permutations(trip)) for trip in trips)
            best = min(best, sum(costs))
    return best


def cut(fleet, q, fullness):
    if least_travel(fleet, q) < math.inf:
        return q
    v = [0] * len(q)
    for i in sorted(range(len(q)), key=fullness.__getitem__):
        v[i] = q[i]
        while least_travel(fleet, v) == math.inf:
            v[i] -= fleet.unit
    return v


def pooled(tank, L):
    return [(u, p / L) for place in range(L) for u, p in usage_on(tank, place)]


def customer_row(fleet, i, y, stockout, b=0, h=0):
    """The 14 columns of customer `i`, who counts from 1."""
    tank, d, Q, L = fleet.customers[i - 1], fleet.travel(), fleet.vehicle_capacity, fleet.cycle
    C, mu, sigma = tank.capacity, mean(pooled(tank, L)), math.sqrt(variance(pooled(tank, L)))
    T = [d[0, j] + d[j, 0] for j in range(1, len(fleet.customers) + 1)]
    T_bar, nu, H = np.mean(T), fleet.speed * fleet.cost_per_distance, fleet.shift_length
    offsets = [
        (p.x - fleet.depot.x, p.y - fleet.depot.y) for p in fleet.customers + fleet.satellites
    ]
    (xi, eta), M = offsets[i - 1], np.abs(offsets).max()
    return [
        y / C,
        rho(y, 4 * mu),
        min(mu / C, 1),
        min(sigma / C, 1),
        rho(C, Q),
        rho(stockout, T_bar),
        rho(b * mu, T_bar),
        rho(h * C, T_bar),
        rho(T[i - 1], T_bar),
        min((T[i - 1] / nu + tank.service_time) / H, 1) if H else 0,
        (1 + xi / M) / 2,
        (1 + eta / M) / 2,
        rho(sum(mean(pooled(each, L)) for each in fleet.customers), fleet.vehicles * Q),
        1,
    ]


def cycle_columns(tank, t, L):
    if L == 1:
        return []
    p, mu = t % L, [mean(usage_on(tank, place)) for place in range(L)]
    spans = [(0, 0), (1, 1), (2, 2), (3, 6), (7, 13)]
    coming = [np.mean([mu[(p + ahead) % L] for ahead in range(j, k + 1)]) for j, k in spans]
    return [*(rho(each, np.mean(mu)) for each in coming), p / L]


def on_a_map(name, has_cycle, **changes):
    """A built-in instance of three customers, with coordinates and perhaps a five-day cycle."""
    fleet = irp_gym.load_instance(name)
    places = [(12, 3), (-5, 21), (9, -14)]
    customers = [
        tank.replace(x=x, y=y, service_time=0.25)
        for tank, (x, y) in zip(fleet.customers, places, strict=True)
    ]
    if has_cycle:
        first, second, third = (tank.usage for tank in customers)
        idle = irp_gym.ProbabilityTable(values=[0], probabilities=[1])
        customers[1] = customers[1].replace(usage=[second, idle, first, third, third])
    if name.startswith("fleet"):
        customers = [tank.replace(holding_cost=0.1 * at) for at, tank in enumerate(customers)]
    roads = {"travel_costs": None, "depot": {"x": 1, "y": 2}, "cost_per_distance": 1.5}
    return fleet.replace(customers=customers, **roads, **changes)


@pytest.mark.parametrize("actions", ["discrete", "continuous", "visits"])
@pytest.mark.parametrize("has_cycle", [False, True])
def test_the_fleet(actions, has_cycle):
    fleet = on_a_map("fleet-two-vehicles", has_cycle, vehicle_capacity=15)
    env, tanks = irp_gym.make(fleet, actions=actions), fleet.customers
    unit, Q, L = fleet.unit, fleet.vehicle_capacity, fleet.cycle
    C, y = np.array([(tank.capacity, tank.initial_level) for tank in tanks]).T
    fixed, b, h = np.array([(c.stockout_cost, c.shortage_cost, c.holding_cost) for c in tanks]).T
    A, cuts = np.minimum(C, Q), 0
    env.action_space.seed(0)
    observation, _ = env.reset(seed=0)
    for t in range(40):
        assert observation == close([*y / C, *([t % L / L] if L > 1 else [])])
        k = env.action_space.sample()
        a = {"discrete": k * unit, "continuous": unit * np.rint(A * (k + 1) / 2 / unit)}
        q = np.minimum(np.minimum(a.get(actions, k * A), C - y), Q).tolist()
        v = cut(fleet, q, y / C)
        observation, reward, _, _, info = env.step(k)
        U, stock, cuts = info["usage"], y + v, cuts + (v != q)
        y = np.maximum(stock - U, 0)
        costs = {
            "travel": least_travel(fleet, v),
            "stockout": fixed @ (stock < U),
            "shortage": b @ np.maximum(U - stock, 0),
            "holding": h @ y,
        }
        assert info["delivered"] == close(v)
        assert info["costs"] == close(costs)
        assert -reward == close(sum(costs.values()))
    assert cuts


@pytest.mark.parametrize("shifts", [{}, {"shift_length": 4, "speed": 10}], ids=str)
@pytest.mark.parametrize("has_cycle", [False, True])
def test_a_row_for_each_customer(has_cycle, shifts):
    fleet = on_a_map("fleet-two-vehicles", has_cycle, **shifts)
    env, y = irp_gym.make(fleet, features="customers"), [c.initial_level for c in fleet.customers]
    rows, _ = env.reset(seed=0)
    for t in range(7):
        for i, tank in enumerate(fleet.customers, 1):
            costs = tank.stockout_cost, tank.shortage_cost, tank.holding_cost
            row = customer_row(fleet, i, y[i - 1], *costs)
            assert rows[i - 1] == close(row + cycle_columns(tank, t, fleet.cycle))
        rows, _, _, _, info = env.step([2, 2, 1])
        y = np.maximum(y + info["delivered"] - info["usage"], 0)


@pytest.mark.parametrize("discount", [0.2, 0.5, 0.95])
def test_the_length_of_an_episode(discount):
    env = irp_gym.make(irp_gym.load_instance("fleet-two-vehicles", discount=discount))
    env.reset(seed=0)
    days = next(N for N in count(1) if env.step([0, 0, 0])[3])
    assert days == next(N for N in count(1) if max(discount, 0.5) ** N <= 0.0001)


@pytest.mark.parametrize(
    ("page", "names", "first"),
    [
        ("fleet.md", CUSTOMER_FEATURES, 0),
        ("dispatch.md", DISPATCH_FEATURES[14:], 14),
        ("cycles.md", CYCLE_FEATURES, len(DISPATCH_FEATURES)),
    ],
)
def test_the_pages_number_the_columns_as_the_code_does(page, names, first):
    text = (ROOT / "docs" / page).read_text("utf-8")
    for column, name in enumerate(names, first):
        assert f"| {column} | `{name}` |" in text


# dispatch.md


def lasting(tank, first_day, k):
    """The probability of each total usage over k days, among the totals that the tank holds."""
    totals = {0: 1.0}
    for day in range(first_day, first_day + k):
        before, totals = totals, {}
        for (D, p), (u, chance) in product(before.items(), usage_on(tank, day)):
            if tank.capacity >= D + u:
                totals[D + u] = totals.get(D + u, 0) + p * chance
    return totals


def greatest_age(tank, L):
    def survival(k):
        return max(sum(lasting(tank, day, k + 1).values()) for day in range(L))

    return next(k for k in count(1) if survival(k) <= 1e-12)


def belief(tank, t, y, k):
    """The expected level and the stockout risk."""
    totals = lasting(tank, t - k, k)
    hidden = [(tank.capacity - D, p / sum(totals.values())) for D, p in totals.items()]
    levels = [(y, 1)] if tank.gauge else hidden
    pairs = product(levels, usage_on(tank, t))
    return mean(levels), sum(p * chance for (level, p), (u, chance) in pairs if u > level)


def detours(fleet, trip, v):
    """The two terms of the detour cost, summed along a trip. The depot is the place to reload."""
    d, Q = fleet.travel(), fleet.vehicle_capacity
    x, and_back, on_the_way = Q, 0, 0
    for i, j in pairwise([*trip, None]):
        reloads = math.ceil(plus(v[i - 1] - x) / Q)
        x += reloads * Q - v[i - 1]
        and_back += reloads * (d[i, 0] + d[0, i])
        if x == 0 and j is not None:
            x, on_the_way = Q, on_the_way + plus(d[i, 0] + d[0, j] - d[i, j])
    return and_back, on_the_way


@pytest.mark.parametrize("has_cycle", [False, True])
def test_the_dispatch(has_cycle):
    fleet = on_a_map("dispatch-3", has_cycle, vehicle_capacity=100)
    env, with_rows = irp_gym.make(fleet), irp_gym.make(fleet, features="customers")
    tanks, unit, Q, L = fleet.customers, fleet.unit, fleet.vehicle_capacity, fleet.cycle
    C, emergency_costs = np.array([(tank.capacity, tank.emergency_cost) for tank in tanks]).T
    g, k_bar = [int(tank.gauge) for tank in tanks], [greatest_age(tank, L) for tank in tanks]
    y, k, seen = C, np.zeros(3, int), np.zeros(4)
    env.action_space.seed(0)
    observation, rows = env.reset(seed=0)[0], with_rows.reset(seed=0)[0]
    for t in range(150):
        o = np.where(g, y / C, np.minimum(k, k_bar) / k_bar)
        y_bar, P = np.transpose([belief(tank, t, y[i], k[i]) for i, tank in enumerate(tanks)])
        assert observation == close([*o, *([t % L / L] if L > 1 else [])])
        for i, tank in enumerate(tanks):
            row = [*customer_row(fleet, i + 1, y_bar[i], tank.emergency_cost), g[i], P[i], o[i]]
            assert rows[i] == close(row + cycle_columns(tank, t, L))

        a, draws = env.action_space.sample(), next_draws(env)
        U = np.array([sample(usage_on(tank, t), draws) for tank in tanks])
        (observation, reward, _, _, info), rows = env.step(a), with_rows.step(a)[0]
        r_hat = np.maximum(unit * np.rint((C - y_bar) / unit), unit)
        v_hat = cut(fleet, (a * np.minimum(r_hat, Q)).tolist(), -r_hat / C)
        z = np.array(v_hat) > 0
        v, ran_dry = z * (C - y), ~z & (y < U)
        trip = dict.fromkeys(i for route in info["routes"] for i in route if i)  # One vehicle.
        costs = {
            "travel": least_travel(fleet, v_hat),
            "detour": sum(detours(fleet, trip, v)),
            "emergency": emergency_costs @ ran_dry,
        }
        facts = [info[key] for key in ("visited", "delivered", "emergency")]
        assert np.array_equal(facts, [z, v, ran_dry])
        assert info["costs"] == close(costs)
        assert -reward == close(sum(costs.values()))
        seen += [*detours(fleet, trip, v), ran_dry.any(), (a != z).any()]
        y, k = np.where(z | ran_dry, C, y - U), np.where(z | ran_dry, 0, k + 1)
    assert seen.all()  # Both kinds of detour, an emergency and a dropped visit.


# environments.md


def place_features(p, L):
    if L == 1:
        return []
    if L <= 31:
        return np.eye(L)[p].tolist()
    waves = [wave(2 * math.pi * j * p / L) for wave in (math.cos, math.sin) for j in range(1, 5)]
    return waves + (np.eye(7)[p % 7].tolist() if L % 7 == 0 else [])


@pytest.mark.parametrize(
    ("name", "options", "N", "counts"),
    [
        ("berman-larson", {}, 4, [4, 4, 3]),
        ("berman-larson", {"features": "route"}, 20, [14, 12, 3] + [0] * 18),
        ("berman-larson", {"gauge": False}, 20, [14, 3]),
        ("random-tours", {"features": "route"}, 3, [3] * 21),
        ("refill-small", {}, 40, [35, 58]),
        ("refill-cycle", {"gauge": False}, 70, [58, 58, 0]),
        ("refill-winter", {}, 8, [8, 100, 0]),
        ("fleet-two-vehicles", {}, 7, [7, 7, 5]),
        ("fleet-two-vehicles", {"features": "customers"}, 7, np.kron([7, 7, 5], [1] + [0] * 13)),
        ("dispatch-3", {}, 20, [14, 13, 14]),
        ("dispatch-3", {"features": "customers"}, 20, np.kron([14, 13, 14], [1] + [0] * 16)),
    ],
)
def test_piecewise_linear_features(name, options, N, counts):
    plain, with_ramps = irp_gym.make(name, **options), irp_gym.make(name, ramps=N, **options)
    L = getattr(plain.unwrapped.instance, "cycle", 1)
    plain.action_space.seed(0)
    plain.reset(seed=0)
    with_ramps.reset(seed=0)
    for t in (1, 2, 3):
        action = plain.action_space.sample()
        numbers = plain.step(action)[0].ravel().astype(float)
        pairs = zip(numbers, counts, strict=True)
        ramps = [min(max(M * o - k, 0), 1) - 1 / 2 for o, M in pairs for k in range(M)]
        expected = [*(4 * numbers - 2), *ramps, *place_features(t % L, L)]
        assert with_ramps.step(action)[0] == pytest.approx(expected, abs=1e-4)
