"""How often an estimate's 95% interval holds the exact cost, on tanks that last up to 200 days.

    python benchmarks/slow_tanks.py [CASES]

Each case is a drawn fleet or dispatch, made of copies of one small district, under a rule that
decides tank by tank. Its exact cost is therefore a multiple of that district's. The estimator gets
the whole, with its default budget: once with the optimum known, once with it hidden, and once more
hidden and with the small budget of a slow planner.
"""

import sys
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

import baselines
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.estimates.sampling import estimate_cost
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.evaluation.state.preserving import preserved
from baselines.tables import Table
from irp_gym import load_instance, make
from irp_gym.core.env import unwrap

CASES = 480
CUSTOMERS = 10
LIVES = {"3 to 10 days": (3, 10), "10 to 50 days": (10, 50), "50 to 200 days": (50, 200)}
DISCOUNTS = (None, None, 0.9, 0.99, 0.999, 0.9999)  # None stands for the average objective.
WAYS = ("optimum known", "optimum hidden", "slow planner")
_MOST_STEPS = {1: 400, 2: 60}  # In a tank, by the size of its district, so that it solves quickly.


class Case(NamedTuple):
    """A district's `tanks`, the instance's other `fields`, and the kinds that the case is of.

    A tank is filled at the level `due`, or without a gauge, after so many days.
    """

    tanks: list[dict[str, Any]]
    fields: dict[str, Any]
    due: list[float]
    kinds: list[str]

    def env(self, copies: int) -> Any:
        """Each district lies 10 from the depot, its tanks 2 apart, and others via the depot."""
        district = np.arange(copies).repeat(len(self.tanks))
        roads = np.pad(np.where(district[:, None] == district, 2, 20), (1, 0), constant_values=10)
        np.fill_diagonal(roads, 0)
        fleet = {"vehicles": len(district), "vehicle_capacity": 1000, "format": 1}
        places = {"customers": self.tanks * copies, "travel_costs": roads.tolist()}
        return make(load_instance(fleet | places | self.fields))

    def rule(self, env: Any) -> Any:
        model = unwrap(env).model
        due = np.resize(self.due, len(model.capacities))
        shows_level = getattr(model, "gauges", True)

        def fill_when_due(observations: Any) -> Any:
            shown = model.tanks_of(model.states_of(observations))
            return model.highest * np.where(shows_level, shown <= due, shown >= due)

        return baselines.batched(fill_when_due)


def draw_case(seed: int, lives: dict[str, tuple[int, int]] = LIVES) -> Case:
    rng = np.random.default_rng(seed)
    problem, span = ("fleet", "dispatch")[seed % 2], str(rng.choice(list(lives)))
    discount, size = DISCOUNTS[rng.integers(len(DISCOUNTS))], int(rng.choice([1, 2]))
    cycle, is_rare = (
        int(rng.choice([1, 1, 1, 1, 7, rng.choice([30, 364]) if size == 1 else 7])),
        rng.random() < 0.3,
    )
    tanks, due = [], []
    for _ in range(size):
        life = float(np.exp(rng.uniform(*np.log(lives[span]))))
        tank, level = _draw_tank(rng, problem, life, _MOST_STEPS[size], cycle, is_rare)
        tanks.append(tank)
        due.append(level)
    are_alike = size == 2 and rng.random() < 0.5
    if are_alike:
        tanks[1], due[1] = tanks[0], due[0]
    kinds = [
        problem,
        f"tanks last {span}",
        f"discount {discount}" if discount else "long-run average",
        "lone tanks" if size == 1 else "pairs that are alike" if are_alike else "unlike pairs",
        *(["a cycle"] if cycle > 1 else []),
        *(["rare dear events"] if is_rare else []),
    ]
    objective = {"discount": discount} if discount else {"objective": "average"}
    return Case(tanks, {"problem": problem} | objective, due, kinds)


def _draw_tank(
    rng: np.random.Generator, problem: str, life: float, most_steps: int, cycle: int, is_rare: bool
) -> tuple[dict[str, Any], float]:
    """A customer, and when it is due. A rare event is a day that uses more than the tank holds."""
    capacity = max(min(round(life * rng.uniform(1, 3)), most_steps), 3)
    factors = 1 + 0.6 * np.sin(2 * np.pi * np.arange(cycle) / cycle).round(1)
    chance = 10 ** rng.uniform(-7, -4) if is_rare else 0
    days = [_usage(capacity / life * factor, 2 * capacity, chance) for factor in factors]
    dear = rng.uniform(0.05, 2) / life / chance if is_rare else rng.uniform(50, 500)
    if not is_rare and rng.random() < 0.1:  # Usage that is certain, so that no wave ever dies out.
        amounts = np.ceil(capacity / life * factors).tolist()
        days = [{"values": [amount], "probabilities": [1]} for amount in amounts]
    tank = {"capacity": capacity, "usage": days if cycle > 1 else days[0]}
    level = capacity * rng.uniform(0.05, 0.5)
    if problem == "fleet":
        costs = (
            {"stockout_cost": dear} if rng.random() < 0.5 else {"shortage_cost": dear / capacity}
        )
        holding = {"holding_cost": float(rng.choice([0, 5 / life / capacity]))}
        return tank | costs | holding, level
    has_gauge = bool(rng.random() < 0.5) or (life > 50 and most_steps < 100)  # Or too many ages.
    due = level if has_gauge else np.ceil(life * rng.uniform(0.5, 1))
    return tank | {"emergency_cost": dear, "gauge": has_gauge}, due


def _usage(mean: float, burst: int, chance: float) -> dict[str, list[float]]:
    """Binomial usage with this `mean`, and a small `chance` of a `burst`."""
    from scipy.stats import binom

    trials = int(np.ceil(2 * mean))
    values = np.arange(trials + 1)
    probabilities = (1 - chance) * binom.pmf(values, trials, mean / trials)
    return {"values": [*values.tolist(), burst], "probabilities": [*probabilities.tolist(), chance]}


class Outcome(NamedTuple):
    covers: bool
    margin: float  # As a share of the cost.
    warns: bool


def try_case(case: Case, seed: int, ways: tuple[str, ...] = WAYS) -> dict[str, Outcome]:
    """Each way's outcome. There is none if the district has no exact cost."""
    district, copies = case.env(1), CUSTOMERS // len(case.tanks)
    report = baselines.evaluate(case.rule(district), district, bound=False)
    if not report.exact:
        return {}
    env, exact, outcomes = case.env(copies), copies * report.cost, {}
    for way in ways:
        rule = case.rule(env)
        rule.slow = way == "slow planner"
        solution = baselines.solve(env) if way == "optimum known" else None
        with preserved(env):
            queries = StatePolicy(rule, env, deterministic=True)
            found = estimate_cost(queries, env, solution, SampleSize(), seed, try_batches=True)
        low, high = found.interval
        outcomes[way] = Outcome(low <= exact <= high, (high - low) / 2 / exact, bool(found.doubt))
    return outcomes


def main(count: int) -> None:
    cases = [draw_case(seed) for seed in range(count)]
    results = Parallel(-1)(delayed(try_case)(case, seed) for seed, case in enumerate(cases))
    by_kind = defaultdict(list)
    for case, outcomes in zip(cases, results, strict=True):
        for kind in [*case.kinds, "all"] if outcomes else []:
            by_kind[kind].append([outcomes[way] for way in WAYS])
    rows = []
    for kind, found in sorted(by_kind.items()):
        covers, margins, warns = np.transpose(found)
        shares = *covers.mean(axis=1), *np.median(margins, axis=1), warns[-1].mean()
        rows.append([kind, len(found), *shares])
    columns = {"kind": "", "cases": "d"} | dict.fromkeys(WAYS, ".1%")
    columns |= {f"margin, {way.split()[-1]}": ".2%" for way in WAYS} | {"planner warned": ".0%"}
    note = f"{sum(not each for each in results)} of the {count} districts had no exact cost."
    print(Table("Coverage, and the median margin as a share of the cost", columns, rows, [note]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else CASES)
