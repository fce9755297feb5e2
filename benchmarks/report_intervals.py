"""How often the intervals and ranges in a benchmark's report hold the true figure.

python benchmarks/report_intervals.py seeds       # made-up seeds, beside other intervals
python benchmarks/report_intervals.py episodes    # real estimates, whose exact costs are known
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from measuring import run_a_part
from scipy import stats

import baselines
from agents.sweep.intervals import Figure, Reading, difference, over_cases, over_seeds, reading
from agents.sweep.results import Result
from agents.sweep.scoring import result_fields
from agents.sweep.statistics import interquartile_mean
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.estimates.sampling import estimate_cost
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.evaluation.simulation import Estimate
from baselines.tables import Table
from irp_gym import make
from irp_gym.helpers.arrays import FloatArray

STUDIES = 2000
REAL_STUDIES = 400
EPISODES = 10
KINDS_OF_SEED: dict[str, Callable[[np.random.Generator, Any], Any]] = {
    "normal": lambda rng, size: rng.normal(5, 1, size),
    "log-normal": lambda rng, size: rng.lognormal(0, 1, size),
    "one in five fails": lambda rng, size: rng.exponential(1, size) + 20 * (rng.random(size) < 0.2),
}


def seeds() -> Table:
    """Each interval is held to its own target: the median, the mean or the interquartile mean."""
    rng, rows = np.random.default_rng(0), []
    for kind, draw in KINDS_OF_SEED.items():
        many = draw(rng, 1_000_000)
        median, mean, middle = np.median(many), many.mean(), stats.trim_mean(many, 0.25)
        for count in (3, 5, 6, 10, 20):
            studies = draw(rng, (STUDIES, count))
            exact = [over_seeds([Reading(x, x, x) for x in study]) for study in studies]
            noisy = [over_seeds([_estimated(x, rng) for x in study]) for study in studies]
            low, high = stats.ttest_1samp(studies, 0, axis=1).confidence_interval()
            ends: Any = [interquartile_mean([study]).interval for study in studies]
            claimed = 1 - 2 ** (1 - count) if exact[0].is_range else 0.95
            ours = [_coverage(exact, median), _coverage(noisy, median)]
            others = [np.mean((low <= mean) & (mean <= high))]
            others.append(np.mean([first <= middle <= last for first, last in ends]))
            rows.append([kind, count, claimed, *ours, *others])
    names = ["claimed", "exact runs", "estimated runs", "Student's", "the bootstrap's"]
    columns = {"seeds are": "", "seeds": "d"} | dict.fromkeys(names, ".1%")
    return Table(f"Coverage in {STUDIES:,} studies", columns, rows)


def _estimated(value: float, rng: np.random.Generator) -> Reading:
    samples = value + rng.normal(0, 2, EPISODES)
    margin = stats.t.ppf(0.975, EPISODES - 1) * samples.std(ddof=1) / EPISODES**0.5
    return Reading(samples.mean(), samples.mean() - margin, samples.mean() + margin)


def _coverage(figures: list[Figure], truth: float) -> float:
    return float(np.mean([each.low <= truth <= each.high for each in figures]))


@cache
def _rule(case: str, threshold: float) -> tuple[float, FloatArray]:
    """The exact cost of filling every tank under a share of its size, and what episodes give.

    Those are played as on a fleet that is too large to solve, and are the same for every rule.
    """
    env: Any = make(case)
    most = env.action_space.nvec - 1
    policy = baselines.batched(lambda seen: most * (seen[:, : len(most)] <= threshold))
    size = SampleSize(REAL_STUDIES * 6 * EPISODES)
    sampled = estimate_cost(StatePolicy(policy, env, True), env, None, size, 0, try_batches=True)
    return baselines.evaluate(policy, env).cost, sampled.estimate.samples


def _run(case: str, threshold: float, seed: int, count: int = EPISODES) -> Result:
    """The rule's result on this seed's own stretch of the episodes."""
    estimate = Estimate(_rule(case, threshold)[1][seed * EPISODES :][:count], {}, seed)
    noise: dict[str, Any] = {"interval": estimate.interval, "samples": estimate.samples}
    report = baselines.Report(estimate.cost, None, 0, None, {}, exact=False, **noise)
    return Result(
        method="rule", case=case, seed=seed, budget={}, instance_digest="", **result_fields(report)
    )


def episodes() -> Table:
    fleet, other_fleet, thresholds = "fleet-two-vehicles", "fleet-week", [0.3, 0.4, 0.5, 0.6, 0.7]

    def truth(threshold: float, case: str = fleet) -> float:
        return _rule(case, threshold)[0]

    def cost(seed: int, threshold: float = 0.4, case: str = fleet) -> Any:
        return reading(_run(case, threshold, seed), "cost")

    def less(seed: int, threshold: float = 0.4, count: int = EPISODES) -> Any:
        return difference(_run(fleet, threshold, seed), _run(fleet, 0.5, seed, count), "cost")

    def both(seed: int) -> Reading:
        return over_cases([cost(seed), cost(seed, case=other_fleet)])

    def learned(seed: int) -> float:
        """A stand-in for training: each seed ends with one of the rules."""
        return np.random.default_rng(seed).choice(thresholds)

    median, apart = float(np.median([*map(truth, thresholds)])), truth(0.4) - truth(0.5)
    figures: list[tuple[str, int, bool, Callable[[int], Reading], float]] = [
        ("One policy's cost", 1, True, cost, truth(0.4)),
        ("One policy's cost", 3, True, cost, truth(0.4)),
        ("Its mean over two cases", 3, True, both, (truth(0.4) + truth(0.4, other_fleet)) / 2),
        ("Two policies' difference", 1, True, less, apart),
        ("Two policies' difference", 3, True, less, apart),
        ("The same, of 10 and 40 episodes", 1, True, lambda seed: less(4 * seed, count=40), apart),
        ("A method's median cost", 6, False, lambda seed: cost(seed, learned(seed)), median),
        ("Its difference", 6, False, lambda seed: less(seed, learned(seed)), median - truth(0.5)),
    ]
    rows = []
    for name, count, one_policy, read, true_figure in figures:
        studies = np.arange(REAL_STUDIES * count).reshape(-1, count).tolist()
        found = [over_seeds([*map(read, study)], one_policy) for study in studies]
        rows.append([name, count, _coverage(found, true_figure)])
    columns = {"figure": "", "seeds": "d", "covered": ".1%"}
    return Table(f"Coverage of 95% intervals in {REAL_STUDIES} studies", columns, rows)


if __name__ == "__main__":
    run_a_part(__doc__, seeds, episodes)
