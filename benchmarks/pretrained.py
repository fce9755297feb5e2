"""The trained agents of the package, and `fleet-net`, beside the planner `look-ahead`.

    python benchmarks/pretrained.py suites
    python benchmarks/pretrained.py files FOLDER_OF_ROADEF_FILES WORK
    python benchmarks/pretrained.py further WORK
    python benchmarks/pretrained.py from_nothing WORK
    python benchmarks/pretrained.py speed
    python benchmarks/pretrained.py tours

`suites` reads the shipped results. WORK is a folder that keeps what is done, so a part resumes.
An agent and the planner always play the same episodes. Each job has one core.
"""

import os

os.environ["NUMBA_NUM_THREADS"] = "1"

import hashlib
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Memory, Parallel, delayed
from measuring import run_a_part

import agents
import baselines
from agents.pretraining.weights import FOLDER
from agents.sweep.results import Result
from agents.sweep.shipped import MARK, shipped_for
from baselines.best_known import BestKnown
from baselines.results.differences import Episodes, Reading, student_quantile
from baselines.tables import Table
from irp_gym import BulkGenerator, FleetGenerator, TourGenerator, load_instance, make
from irp_gym.helpers.files import digest
from irp_gym.suites import SUITES, split_case

PLANNER, SEEDS, SECONDS = "look-ahead+seed=0", range(3), 600
WORKERS = int(os.environ.get("WORKERS", "-1"))
LARGEST_UP_TO_100 = (
    *("districts-100", "districts-winter", "bulk-100"),
    *("fleet-50-within-the-day", "fleet-shifts", "bulk-30"),
)
EPISODES_OF_A_FILE = 4
TIMED_DAYS = 100


class Cost(NamedTuple):
    reading: Reading
    episodes: Episodes

    @classmethod
    def of(cls, result: Any) -> "Cost":
        """From a result or a report, with the seed 0."""
        if result.samples is None:  # It is exact, as if from endless episodes.
            return cls(Reading(*[result.cost] * 3), Episodes(0, sys.maxsize, []))
        count = getattr(result, "episodes", None) or len(result.samples)
        return cls(Reading(result.cost, *result.interval), Episodes(0, count, list(result.samples)))

    def above(self, planner: "Cost") -> Reading:
        return BestKnown(0, PLANNER, *planner).excess_of(*self)


def in_words(excess: Reading) -> str:
    return f"{excess.value:+.1%} ± {100 * excess.margin:.1f}"


def shipped(case: str) -> dict[str, Result]:
    results = shipped_for({case: digest(load_instance(split_case(case)[0]).as_dict())})
    return {each.method.removesuffix(MARK): each for each in results if each.seed == 0}


def against_the_planner(title: str, pairs: dict[str, tuple[Cost, Cost]]) -> Table:
    """The mean's margin is the mean of the margins, since the cases' episodes share their seeds."""
    excesses = [agent.above(planner) for planner, agent in pairs.values()]
    rows = [
        [case, planner.reading.value, agent.reading.value, in_words(excess)]
        for (case, (planner, agent)), excess in zip(pairs.items(), excesses, strict=True)
    ]
    rows.append(["mean", None, None, in_words(Reading(*np.mean(excesses, axis=0)))])
    return Table(
        title, {"case": "", "look-ahead": ",.1f", "pretrained": ",.1f", "above": "s"}, rows
    )


def suites() -> str:
    tables = []
    for suite in ("fleets-v2", "fleets-v1", "dispatches-v1"):
        results = {case: shipped(case) for case in SUITES[suite]}
        pairs = {c: (Cost.of(r[PLANNER]), Cost.of(r["pretrained"])) for c, r in results.items()}
        tables.append(against_the_planner(suite, pairs))
    return "\n\n".join(map(repr, tables))


def judged(policy: str, instance: str | Path, episodes: int, version: str) -> tuple[Any, ...]:
    """A `Cost`, as plain tuples. The `version` tells the cache when an agent has changed."""
    env = make(instance, routing="search")
    chosen: Any = policy
    if policy != "look-ahead":
        chosen = agents.pretrained(env) if policy == "pretrained" else agents.load(policy)
    return tuple(Cost.of(baselines.evaluate(chosen, env, episodes=episodes, bound=False)))


def version_of(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def files(folder: Path, work: Path) -> Table:
    cached, found = Memory(work, verbose=0).cache(judged), sorted(folder.glob("*.xml*"))
    versions = {"look-ahead": "", "pretrained": version_of(FOLDER / "fleet.npz")}
    costs = Parallel(WORKERS)(
        delayed(cached)(policy, file, EPISODES_OF_A_FILE, version)
        for policy, version in versions.items()
        for file in found
    )
    pairs = zip(found, costs, costs[len(found) :], strict=False)
    return against_the_planner(str(folder), {f.name: (Cost(*p), Cost(*a)) for f, p, a in pairs})


def trained_and_judged(name: str, start: str | None, seed: int, work: Path) -> tuple[Reading, int]:
    """How far a run is above the planner, on the planner's shipped episodes, and its steps."""
    out, planner = work / f"{name}-{start or 'nothing'}-{seed}", shipped(f"{name}+search")[PLANNER]
    if not out.exists():
        given: dict[str, Any] = {"seed": seed, "seconds": SECONDS, "start_from": start}
        agents.train(name, "fleet-net", out=out, routing="search", **given)
    elif agents.load(out).record.status != "finished":
        agents.resume(out)
    cached = Memory(work, verbose=0).cache(judged)
    cost = Cost(*cached(str(out), name, planner.episodes, version_of(out / "model.pt")))
    return cost.above(Cost.of(planner)), agents.load(out).record.steps


def trainings(names: tuple[str, ...], start: str | None, work: Path) -> Table:
    jobs = (delayed(trained_and_judged)(n, start, seed, work) for n in names for seed in SEEDS)
    outcomes, rows = iter(Parallel(WORKERS)(jobs)), []
    for name in names:
        excesses, steps = zip(*(next(outcomes) for _ in SEEDS), strict=True)
        median = sorted(excesses)[len(excesses) // 2]
        rows.append([name, in_words(median), *map(in_words, excesses), np.median(steps)])
    columns = dict.fromkeys(["fleet", "median", *(f"seed {seed}" for seed in SEEDS)], "s")
    columns["median steps"] = ",.0f"
    return Table(f"Above look-ahead, after {SECONDS} s from {start or 'nothing'}", columns, rows)


def further(work: Path) -> Table:
    return trainings(LARGEST_UP_TO_100, "pretrained", work)


def from_nothing(work: Path) -> Table:
    return trainings(("bulk-30",), None, work)


def speed() -> Table:
    """Each policy runs its own fleet, and they take turns. A day is a decision and its step."""
    drawn = FleetGenerator(customers=100, vehicles=7, levels=(12, 24), utilisation=0.4).draw(0)
    fleets = {"a drawn fleet": drawn, "a drawn bulk fleet": BulkGenerator(customers=100).draw(9)}
    rows = []
    for name in (*fleets, "fleet-100", "districts-100", "bulk-100"):
        envs = [make(fleets.get(name, name), routing="search") for _ in range(2)]
        policies = [baselines.make_policy("look-ahead", envs[0]), agents.pretrained(envs[1])]
        observations = [env.reset(seed=0)[0] for env in envs]
        seconds = np.zeros((TIMED_DAYS, 2))
        for day in range(-7, TIMED_DAYS):  # The first week loads code and works out each weekday.
            for at, (env, policy) in enumerate(zip(envs, policies, strict=True)):
                began = time.perf_counter()
                observations[at] = env.step(policy(observations[at]))[0]
                seconds[max(day, 0), at] = time.perf_counter() - began
        planner, agent = 1000 * seconds.mean(axis=0)
        rows.append([name, planner, agent, planner / agent])
    columns = {"fleet": "", "look-ahead, ms": ".1f", "pretrained, ms": ".1f", "ratio": ".1f"}
    return Table("A day of 100 customers", columns, rows)


def tours() -> Table:
    rows = []
    for stops in ((5, 100), (5, 30)):
        envs = (make(TourGenerator(stops=stops).draw(seed)) for seed in range(100))
        gaps = np.array(
            [baselines.evaluate(agents.pretrained(env), env).gap for env in envs], float
        )
        margin = student_quantile(len(gaps)) * gaps.std(ddof=1) / np.sqrt(len(gaps))
        rows.append([f"{stops[0]} to {stops[1]}", gaps.mean(), margin, gaps.max()])
    columns = {"stops": ""} | dict.fromkeys(["mean gap", "±", "worst"], ".2%")
    return Table("Exact gaps on 100 drawn tours", columns, rows)


if __name__ == "__main__":
    run_a_part(__doc__, suites, files, further, from_nothing, speed, tours)
