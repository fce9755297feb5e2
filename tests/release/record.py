"""Record what a release does, in a new folder under `tests/data`. Never record over an old one.

Add the release's cases to the modules beside this one. Then run this from the folder `tests`, with
a checkout of the release on the import path:

    PYTHONPATH=CHECKOUT python -m release.record N
"""

import gzip
import json
import shutil
import sys

import agents
import irp_gym
from irp_course.handout import write_course
from irp_gym.suites import SUITES

from . import episodes, figures, instances, interface, runs
from .releases import folder_of


def record(release):
    folder = folder_of(release)
    folder.mkdir()

    def write(name, contents):
        packed = gzip.compress(json.dumps(contents).encode(), mtime=0)
        (folder / f"{name}.json.gz").write_bytes(packed)

    cases = episodes.CASES[release]
    write("episodes", {episodes.case_name(case): episodes.play(case, release) for case in cases})
    write("documents", episodes.documents([*irp_gym.builtin_names(), *instances.GENERATORS]))
    names = {"modules": interface.modules(), "exports": interface.exports()}
    write("interface", names | {"commands": interface.commands(), "suites": SUITES})
    write("exact", {name: figures.exact(*case) for name, case in figures.EXACT[release].items()})
    write("look-ahead", {name: figures.look_ahead(name) for name in figures.LOOK_AHEAD[release]})

    actions = {}
    for name, training in runs.TRAININGS[release].items():
        runs.train(folder / "runs" / name, *training)
        actions[name] = runs.actions(agents.load(folder / "runs" / name))
    write("actions", actions)
    agents.benchmark(**runs.BENCHMARKS[release], out=folder / "benchmark")
    for report in set((folder / "benchmark").iterdir()) - {folder / "benchmark" / "results"}:
        shutil.rmtree(report) if report.is_dir() else report.unlink()

    write_course(folder / "course")
    for part in ("manual", "samples"):
        shutil.rmtree(folder / "course" / part)


if __name__ == "__main__":
    record(sys.argv[1])
