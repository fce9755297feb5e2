"""The built-in methods' results on the suites, so that a new method can be ranked among them.

Each suite has a file with one result on each line. `benchmarks/shipped_results.py` makes them.
"""

import json
from pathlib import Path

from agents.sweep.results import Result
from baselines.best_known import by_digest
from irp_gym.errors import InputError

FOLDER = Path(__file__).parent
MARK = " (shipped)"  # It follows the method's name, since the user may run that method too.


def shipped_for(digests: dict[str, str]) -> list[Result]:
    """The shipped results on any of these cases, each given with the digest of its instance."""
    files = sorted(FOLDER.glob("*.jsonl"))
    lines = [json.loads(line) for file in files for line in file.read_text("utf-8").splitlines()]
    same = [line for line in lines if digests.get(line["case"]) == line["instance_digest"]]
    if not same:
        suites = ", ".join(file.stem for file in files)
        alike = (line["case"] for line in lines if line["instance_digest"] in digests.values())
        hint = f" Did you mean {case}?" if (case := next(alike, None)) else ""
        raise InputError(
            f"no results are shipped for these cases, only for those of {suites}.{hint}"
        )
    results = [Result.parse(line | {"method": line["method"] + MARK}) for line in same]
    return list(map(against_the_stored_bound, results))


def against_the_stored_bound(result: Result) -> Result:
    """The result as a new run would report it. Its own bound may be from an earlier search."""
    stored, then, cost = by_digest().get(result.instance_digest), result.lower_bound, result.cost
    if stored is None or then is None or cost is None:
        return result
    now, score = stored.lower_bound, result.score
    naive_cost = then + (cost - then) / (1 - score) if score else cost
    return result.replace(
        lower_bound=now,
        gap_at_most=cost / now - 1,
        gap_interval=result.interval and [end / now - 1 for end in result.interval],
        score=score and 1 - (cost - now) / (naive_cost - now),
    )
