"""Run the built-in methods on a suite, and write the results that come with irp-gym.

    python benchmarks/shipped_results.py bounds
    python benchmarks/shipped_results.py tours FOLDER
    python benchmarks/shipped_results.py fleets FOLDER
    python benchmarks/shipped_results.py first_fleets FOLDER
    python benchmarks/shipped_results.py dispatches FOLDER
    python benchmarks/shipped_results.py best_policies FOLDER

The runs use the stored bounds, so `bounds` comes first. `best_policies` reads the suites' results,
so it comes last. FOLDER keeps the runs as they end, so the script resumes. A method's results on a
case are kept if they are shipped already: to make them again, delete their lines from the suite's
file. From nothing, each suite takes about an hour on two cores.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from measuring import run_a_part

import agents
import baselines
from agents.sweep.results import Result
from agents.sweep.shipped import FOLDER, MARK, against_the_stored_bound, shipped_for
from agents.sweep.statistics import summarise
from baselines import best_known
from irp_gym import load_instance, make
from irp_gym.helpers.files import digest, write_text
from irp_gym.suites import SUITES, split_case

_CURVE_DIGITS = 6
PLANNER = "look-ahead+seed=0"
PAIRED = [PLANNER, "pretrained"]  # They play the same episodes.
WITHOUT_AN_OPTIMUM = (
    *("fleet-25", "fleet-50", "fleet-100", "fleet-200", "fleet-shifts", "fleet-winter"),
    *("fleet-50-within-the-day", "bulk-30", "bulk-100", "bulk-300", "propane-100"),
)
SECONDS_FOR_A_BOUND = {"bulk-300": 300, "fleet-winter": 120}  # The others run to their end.

SMALL = ("fleet-6", "fleet-mixed-vehicles", "fleet-weather", "fleet-within-the-day")
BULK = ("bulk-30", "bulk-100", "bulk-300")
SMALL_DISPATCHES = ("dispatch-3", "dispatch-3+no-gauge")


class Entry(NamedTuple):
    """Methods with one budget. By default each algorithm has its own, and every case is run."""

    methods: list[str]
    cases: Sequence[str] = ()
    episodes: int | None = None
    seeds: int = 1
    steps: int | None = None


def tours(work: Path) -> str:
    return ship(
        "tours-v1",
        work,
        Entry(["naive", "fill-all", "expected-emptiness", "random"], seeds=3),
        Entry(["pretrained"]),
        Entry(["ppo", "maskable-ppo", "q-learning", "afterstate"], seeds=3),
        Entry(["dqn"], seeds=3, steps=200_000),
        Entry(["sac"], seeds=3, steps=100_000),
    )


def fleets(work: Path) -> str:
    """A policy that refuses a case has no result on it."""
    others = ("fleet-25", "fleet-shifts", "districts-100", "districts-winter")
    return ship(
        "fleets-v2",
        work,
        Entry(PAIRED, [*SMALL, "fleet-25"], 100),
        Entry(PAIRED, ["fleet-shifts"], 70),
        Entry(PAIRED, ["fleet-50-within-the-day"], 60),
        Entry(PAIRED, ["bulk-30"], 40),
        Entry(PAIRED, ["districts-winter"], 20),
        Entry(PAIRED, ["districts-100", "bulk-100"], 10),
        Entry(PAIRED, ["bulk-300"], 5),
        Entry(["naive"]),
        Entry(["d-day"], BULK),
        Entry(["d-day", "cyclic", "adp"], [*SMALL, *others, "fleet-50-within-the-day"], 30),
        Entry(["two-phase", "rolling-horizon"], SMALL, 10),
        Entry(["afterstate"], SMALL, seeds=3),
        Entry(["ppo", "fleet-actor", "fleet-net"], [*SMALL, "fleet-25"], seeds=3),
    )


def first_fleets(work: Path) -> str:
    """Two planners solve integer programs, which takes too long on the large fleets."""
    return ship(
        "fleets-v1",
        work,
        Entry(["naive", "d-day", "cyclic", "adp"], episodes=10, seeds=3),
        Entry(PAIRED, episodes=8),
        Entry(["two-phase", "rolling-horizon"], SUITES["fleets-v1"][:3], 10),
        Entry(["fleet-actor", "ppo"], episodes=20, seeds=3, steps=200_000),
        Entry(["afterstate"], episodes=10, seeds=3),
    )


def dispatches(work: Path) -> str:
    learners = ["ppo", "fleet-actor", "fleet-net"]
    return ship(
        "dispatches-v1",
        work,
        Entry(PAIRED, [*SMALL_DISPATCHES, "dispatch-districts"], 100),
        Entry(PAIRED, ["propane-100"], 160),
        Entry(["naive", "d-day"]),
        Entry(["rolling-horizon"], episodes=10),
        Entry(learners, [*SMALL_DISPATCHES, "dispatch-districts"], seeds=3),
        Entry(["q-learning"], SMALL_DISPATCHES, seeds=3),
    )


def run(entry: Entry, cases: Sequence[str], folder: Path) -> list[Result]:
    results = agents.benchmark(
        entry.methods,
        cases,
        out=folder / entry.methods[0],
        seeds=entry.seeds,
        steps=entry.steps,
        episodes=entry.episodes,
        progress=lambda _, run: print(*run.key, run.error or "", flush=True),
    )
    own = (result for result in results if result.case in cases and result.error is None)
    return list(map(against_the_stored_bound, own))


def ship(suite: str, work: Path, *entries: Entry) -> str:
    """Run the entries, write the suite's file, and return the report's tables."""
    file = FOLDER / f"{suite}.jsonl"
    lines = file.read_text("utf-8").splitlines() if file.exists() else []
    results = [against_the_stored_bound(Result.parse(json.loads(line))) for line in lines]
    for entry in entries:
        named = entry.cases
        wanted = [c for c in SUITES[suite] if not named or c.removesuffix("+search") in named]
        for method in entry.methods:
            done = {result.case for result in results if result.method == method}
            if cases := [case for case in wanted if case not in done]:
                results += run(entry._replace(methods=[method]), cases, work / suite)
    results.sort(key=lambda result: SUITES[suite].index(result.case))
    write_text(file, "".join(json.dumps(_slim(result)) + "\n" for result in results))
    return "\n\n".join(map(repr, summarise(results)))


def _slim(result: Result) -> dict[str, Any]:
    """The result without its maps and its empty fields, and with a rounded curve."""
    fields = result.model_dump(mode="json", exclude={"state_map"})
    for point in fields["curve"]:
        for name in ("cost", "gap"):
            point[name] = point[name] and float(f"{point[name]:.{_CURVE_DIGITS}g}")
    return {name: value for name, value in fields.items() if value is not None}


def bounds() -> str:
    for name in WITHOUT_AN_OPTIMUM:
        bound = baselines.lower_bound(make(name), SECONDS_FOR_A_BOUND.get(name))
        _store(name, lower_bound=math.floor(100 * bound.cost) / 100)
        print(name, bound.cost, flush=True)
    return f"Wrote {best_known.FILE}"


def best_policies(work: Path) -> str:
    """The cheapest policy that needs no training. Outside the suites, only two are run."""
    episodes = {"fleet-50": 40, "fleet-100": 5, "fleet-200": 8, "fleet-winter": 100}
    in_suites = [*SUITES["fleets-v2"], *SUITES["dispatches-v1"]]
    for name in WITHOUT_AN_OPTIMUM:
        known, to_beat = best_known.best_known(load_instance(name)), math.inf
        if name in episodes:  # The stored policy is not run again.
            to_beat = known.cost.value if known and known.policy else math.inf
            rivals = [each for each in PAIRED if not known or _bare(each) != known.policy]
            entry = Entry(rivals, episodes=episodes[name])
            results = run(entry, [f"{name}+search"], work / "others")
        else:
            case = next(each for each in in_suites if split_case(each)[0] == name)
            results = shipped_for({case: digest(load_instance(name).as_dict())})
        best = min((each for each in results if not each.steps), key=lambda each: each.cost or 0)
        fields = best.model_dump(include={"seed", "cost", "interval", "episodes", "samples"})
        if fields["cost"] < to_beat:
            _store(name, policy=_bare(best.method), **fields)
    return f"Wrote {best_known.FILE}"


def _bare(method: str) -> str:
    return method.removesuffix(MARK).partition("+")[0]


def _store(name: str, **fields: Any) -> None:
    cases = json.loads(best_known.FILE.read_text("utf-8"))
    cases[name] = cases.get(name, {}) | {"digest": digest(load_instance(name).as_dict())} | fields
    lines = [f"{json.dumps(name)}: {json.dumps(case)}" for name, case in cases.items()]
    write_text(best_known.FILE, "{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    run_a_part(__doc__, bounds, tours, fleets, first_fleets, dispatches, best_policies)
