"""Record what a release does, in a new folder under `tests/data`. Never record over an old one.

Run it as a file, with a checkout of the release first on the import path:

    PYTHONPATH=RELEASE python tests/release/record.py tests/data/release-N
"""

import gzip
import json
import sys
from pathlib import Path

import episodes
import interface

import irp_gym
from irp_gym.suites import SUITES


def record(folder):
    records = {
        "episodes": {episodes.case_name(case): episodes.play(case) for case in episodes.cases()},
        "documents": episodes.documents([*irp_gym.builtin_names(), *episodes.GENERATORS]),
        "interface": {
            "modules": interface.modules(),
            "exports": interface.exports(),
            "commands": interface.commands(),
            "suites": SUITES,
        },
    }
    for name, contents in records.items():
        with (folder / f"{name}.json.gz").open("xb") as file:
            file.write(gzip.compress(json.dumps(contents).encode(), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
