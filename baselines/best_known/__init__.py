"""The best that is known of each built-in instance whose optimum is not.

That is its lower bound, and the estimate of the cheapest built-in policy. Both take minutes to
find, so `benchmarks/shipped_results.py` finds them and writes them to `cases.json`.
"""

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from baselines.results.differences import Episodes, Reading, margin_of_difference
from irp_gym.helpers.files import digest
from irp_gym.instances.schema import Instance

FILE = Path(__file__).with_name("cases.json")


class BestKnown(NamedTuple):
    """An instance's lower bound, and its best `policy` with that one's cost and episodes."""

    lower_bound: float
    policy: str | None = None
    cost: Reading = Reading(0, 0, 0)
    episodes: Episodes = Episodes(0, 0, ())

    def excess_of(self, cost: Reading, episodes: Episodes) -> Reading:
        """By what share an estimated `cost` is above the best policy's."""
        ratio = cost.value / self.cost.value
        scaled = Reading(*(ratio * each for each in self.cost))  # Its own noise counts that much.
        margin = margin_of_difference((cost, scaled), (episodes, self.episodes)) / self.cost.value
        return Reading(ratio - 1, ratio - 1 - margin, ratio - 1 + margin)


@cache
def by_digest() -> dict[str, BestKnown]:
    """Each is under the digest of its instance, so a changed instance has none."""
    known = {}
    for case in json.loads(FILE.read_text("utf-8")).values():
        known[case["digest"]] = BestKnown(case["lower_bound"])
        if "policy" in case:
            episodes = Episodes(case["seed"], case["episodes"], case["samples"])
            cost = Reading(case["cost"], *case["interval"])
            known[case["digest"]] = BestKnown(case["lower_bound"], case["policy"], cost, episodes)
    return known


@lru_cache(maxsize=1)  # Training evaluates on one instance over and over.
def best_known(instance: Instance) -> BestKnown | None:
    return by_digest().get(digest(instance.as_dict()))
