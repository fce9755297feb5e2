"""Everything that learns from experience: training, saved runs and the benchmark.

The names below load on first use, because torch takes seconds to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from irp_gym.forwards import keep_old_names

if TYPE_CHECKING:
    from agents.callback import GapCallback, GroupAdvantages
    from agents.plots import draw_curve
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
    "resume": "training",
    "train": "training",
}


_old_name = keep_old_names(__name__)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return _old_name(name)
    return getattr(import_module(f"agents.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
