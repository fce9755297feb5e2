"""The built-in methods' results on the suites, so that a new method can be ranked among them.

Each suite has a file with one result on each line. `benchmarks/shipped_results.py` makes them.
"""

import json
from pathlib import Path
from typing import Any

from agents.sweep.results import Result, digest
from irp_gym.errors import InputError
from irp_gym.readers.loading import load_instance
from irp_gym.suites import split_case

FOLDER = Path(__file__).parent
MARK = " (shipped)"  # It follows the method's name, since the user may run that method too.


def shipped_for(cases: list[str], fields: dict[str, Any]) -> list[Result]:
    """The shipped results on any of these cases, whose instances are loaded with `fields`."""
    files = sorted(FOLDER.glob("*.jsonl"))
    lines = (json.loads(line) for file in files for line in file.read_text("utf-8").splitlines())
    results = [Result.parse(line) for line in lines if line["case"] in cases]
    digests = {
        case: digest(load_instance(split_case(case)[0], **fields).as_dict())
        for case in {result.case for result in results}
    }
    same = [result for result in results if result.instance_digest == digests[result.case]]
    if not same:
        suites = " and ".join(file.stem for file in files)
        raise InputError(f"no results are shipped for these instances, only for those of {suites}.")
    return [result.replace(method=result.method + MARK) for result in same]
