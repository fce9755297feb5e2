"""The built-in methods' results on the suites, so that a new method can be ranked among them.

Each suite has a file with one result on each line. `benchmarks/shipped_results.py` makes them.
"""

import json
from pathlib import Path

from agents.sweep.results import Result
from irp_gym.errors import InputError

FOLDER = Path(__file__).parent
MARK = " (shipped)"  # It follows the method's name, since the user may run that method too.


def shipped_for(digests: dict[str, str]) -> list[Result]:
    """The shipped results on any of these cases, each given with the digest of its instance."""
    files = sorted(FOLDER.glob("*.jsonl"))
    lines = (json.loads(line) for file in files for line in file.read_text("utf-8").splitlines())
    same = [line for line in lines if digests.get(line["case"]) == line["instance_digest"]]
    if not same:
        suites = " and ".join(file.stem for file in files)
        raise InputError(f"no results are shipped for these instances, only for those of {suites}.")
    return [Result.parse(line | {"method": line["method"] + MARK}) for line in same]
