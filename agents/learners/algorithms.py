"""The algorithms by name, and their settings."""

import inspect
import math
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from agents.learners.afterstate import afterstate
from agents.learners.learner import Learner
from agents.learners.q_learning import QLearning
from agents.learners.stable_baselines import Dqn, MaskedPpo, Ppo, Sac
from agents.learners.tuned import settings_file
from irp_gym.errors import InputError, check_choice
from irp_gym.helpers.files import check_writable
from irp_gym.instances.kinds import document_types
from irp_gym.instances.schema import Document
from irp_gym.problems import problem_of
from irp_gym.readers.settings import read_settings

ALGORITHMS: dict[str, Any] = {
    "ppo": Ppo,
    "maskable-ppo": MaskedPpo,
    "dqn": Dqn,
    "sac": Sac,
    "q-learning": QLearning,
    "afterstate": afterstate,
}

_SET_BY_US = {"policy", "env", "policy_kwargs", "seed", "device", "_init_setup_model"}
_MAY_BE_NEGATIVE = {"log_std_init", "final_log_std", "target_entropy"}


def make_learner(
    algo: str, source: Any, options: dict[str, Any], settings: dict[str, Any], seed: int
) -> Learner:
    check_choice("algorithm", algo, ALGORITHMS)
    return ALGORITHMS[algo](source, options, settings, seed)


def resolve_settings(algo: str, source: Document, *overrides: dict[str, Any]) -> dict[str, Any]:
    """The tuned settings for this kind of problem, with the user's on top."""
    settings = _for_problem(read_settings(settings_file(algo)), source)
    library = getattr(ALGORITHMS[algo], "algorithm", None)
    known = {*settings, *(inspect.signature(library).parameters if library else ())} - _SET_BY_US
    for override in overrides:
        for name, value in _for_problem(override, source).items():
            check_choice(f"setting of {algo}", name, known)
            _check_value(name, value, settings.get(name))
            settings[name] = value
    return settings


def _for_problem(tables: dict[str, Any], source: Document) -> dict[str, Any]:
    shared = {name: value for name, value in tables.items() if name not in document_types()}
    return shared | tables.get(problem_of(source).name, {}) | tables.get(source.problem, {})


def _check_log_folder(folder: Any) -> None:
    if not isinstance(folder, str):
        raise InputError(f"the setting tensorboard_log must be a folder's name, not {folder!r}.")
    if find_spec("tensorboard") is None:
        raise InputError("the setting tensorboard_log needs TensorBoard: pip install tensorboard.")
    try:
        check_writable(Path(folder, "events"))
    except InputError:
        raise InputError(
            f"tensorboard_log: {folder} is not a folder that can be written."
        ) from None


def _check_value(name: str, value: Any, default: Any) -> None:
    if name == "tensorboard_log":
        _check_log_folder(value)
        return
    if isinstance(default, list):
        sound = isinstance(value, list) and all(type(v) is int and v > 0 for v in value)
        wanted = "a list of positive whole numbers"
    elif type(default) is int:
        least = min(default, 0 if name in ("ramps", "time_ramps", "learning_starts") else 1)
        sound, wanted = type(value) is int and value >= least, f"a whole number from {least} up"
        if name == "gradient_steps":  # With -1, the library takes one for each step collected.
            sound, wanted = sound or (type(value) is int and value == -1), f"-1 or {wanted}"
    elif isinstance(default, float):
        sound = isinstance(value, int | float) and math.isfinite(value)
        sound = sound and (value >= 0 or name in _MAY_BE_NEGATIVE)
        wanted = "a number" if name in _MAY_BE_NEGATIVE else "a number from 0 up"
    else:
        sound, wanted = isinstance(value, str | int | float), "a number or text"
    if not sound:
        raise InputError(f"the setting {name} must be {wanted}, not {value!r}.")
