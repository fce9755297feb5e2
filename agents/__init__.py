"""Everything that learns from experience: training, saved runs and the benchmark.

The names below load on first use, because torch takes seconds to import.
"""

from typing import TYPE_CHECKING

from irp_gym.helpers.late_imports import import_at_first_use

if TYPE_CHECKING:
    from agents.callback import GapCallback, GroupAdvantages
    from agents.plots import draw_curve
    from agents.pretraining.loading import pretrained
    from agents.runs import Run, load
    from agents.sweep.metered.meter import BudgetSpent
    from agents.sweep.results import load_results
    from agents.sweep.running import benchmark
    from agents.training import resume, train
    from agents.vec_env import NativeVecEnv

__all__ = [
    "BudgetSpent",
    "GapCallback",
    "GroupAdvantages",
    "NativeVecEnv",
    "Run",
    "benchmark",
    "draw_curve",
    "load",
    "load_results",
    "pretrained",
    "resume",
    "train",
]

# The module that defines each name.
_HOMES = {
    "BudgetSpent": "sweep.metered.meter",
    "GapCallback": "callback",
    "GroupAdvantages": "callback",
    "NativeVecEnv": "vec_env",
    "Run": "runs",
    "benchmark": "sweep.running",
    "load_results": "sweep.results",
    "draw_curve": "plots",
    "load": "runs",
    "pretrained": "pretraining.loading",
    "resume": "training",
    "train": "training",
}

import_at_first_use(__name__, {name: f"agents.{home}:{name}" for name, home in _HOMES.items()})


def __dir__() -> list[str]:
    return list(__all__)
