"""The algorithms by name, and their settings."""

import inspect
from collections import ChainMap
from collections.abc import Callable
from typing import Any

from agents.learners.afterstate import afterstate
from agents.learners.fleet_actor.learner import FleetActor
from agents.learners.fleet_net.learner import FleetNet
from agents.learners.learner import Learner, Options, Settings
from agents.learners.q_learning import QLearning
from agents.learners.setting_checks import check_setting
from agents.learners.special_cases import SPECIAL_CASES, special_case, special_case_of_variant
from agents.learners.stable_baselines import Dqn, MaskedPpo, Ppo, Sac
from agents.learners.tour_net.learner import TourNet
from agents.learners.tuned import settings_file
from irp_gym.errors import InputError, check_choice
from irp_gym.instances.kinds import document_types
from irp_gym.instances.schema import Document
from irp_gym.problems import problem_of
from irp_gym.readers.settings import read_settings
from irp_gym.variants.variant import Loaded, Variant, source_of

ALGORITHMS: dict[str, Callable[[Any, Options, Settings, int], Learner]] = {
    "ppo": Ppo,
    "maskable-ppo": MaskedPpo,
    "dqn": Dqn,
    "sac": Sac,
    "q-learning": QLearning,
    "afterstate": afterstate,
    "fleet-net": FleetNet,
    "fleet-actor": FleetActor,
    "tour-net": TourNet,
}

# Release 0.2 called fleet-actor fleet-net. Its runs and programs are known by these settings.
_ONLY_THE_ACTORS = {"trials", "temperature", "final_temperature"}
# A run that starts from another takes its settings over, but for these, which depend on
# the budget or on how many instances there are.
_FITTED = {
    "steps",
    "n_envs",
    "n_steps",
    "batch_size",
    "copies_per_draw",
    "fleets",
    "memory",
    "batch",
}

# Arguments of the Stable-Baselines3 constructors that a user's settings may not replace.
_SET_BY_US = {"policy", "env", "policy_kwargs", "seed", "device", "_init_setup_model"}


def _algorithm_meant(algo: str, settings: Settings) -> str:
    check_choice("algorithm", algo, ALGORITHMS)
    return "fleet-actor" if algo == "fleet-net" and _ONLY_THE_ACTORS & settings.keys() else algo


def make_learner(
    algo: str, source: Loaded, options: Options, settings: Settings, seed: int
) -> Learner:
    """An untrained learner. `settings` must be complete, as `resolve_settings` returns them."""
    algo = _algorithm_meant(algo, settings)
    takers = [name for name, each in ALGORITHMS.items() if getattr(each, "takes_variants", False)]
    if isinstance(source, Variant) and algo not in takers:
        raise InputError(
            f"{algo} relies on the rules of the unchanged problem, so it cannot train on {source}. "
            f"Choose from: {', '.join(takers)}."
        )
    return ALGORITHMS[algo](source, options, settings, seed)


def resolve_settings(algo: str, source: Loaded, *overrides: Settings) -> Settings:
    """The tuned settings for this kind of problem, with the user's on top."""
    variant, source = source if isinstance(source, Variant) else None, source_of(source)
    given = dict(ChainMap(*(_for_problem(override, source) for override in reversed(overrides))))
    algo = _algorithm_meant(algo, given)
    case = special_case_of_variant(variant, given) if variant else special_case(source, given)
    settings = _for_problem(read_settings(settings_file(algo)), source, case)
    if variant and (algo == "ppo" or not variant.keeps_spaces[1]):
        settings["actions"] = (
            "same"  # The user's wrappers are written for their own form of action.
        )
    library = getattr(ALGORITHMS[algo], "algorithm", None)
    known = {*settings, *(inspect.signature(library).parameters if library else ())} - _SET_BY_US
    for override in overrides:
        for name, value in _for_problem(override, source, case).items():
            check_choice(f"setting of {algo}", name, known)
            check_setting(name, value, settings.get(name))
            settings[name] = value
    return settings


def inherit_settings(algo: str, source: Loaded, earlier: Settings, given: Settings) -> Settings:
    """For a run that starts from an agent with the `earlier` settings, with the user's on top."""
    tuned = resolve_settings(_algorithm_meant(algo, earlier), source, given)
    changed = _FITTED & earlier.keys() | _for_problem(given, source_of(source)).keys()
    return earlier | {name: tuned[name] for name in changed & tuned.keys()}


def check_saved_settings(algo: str, source: Document, settings: Settings) -> None:
    """Refuse a run's setting that is not of the kind of its default."""
    algo = _algorithm_meant(algo, settings)
    for name, default in _for_problem(read_settings(settings_file(algo)), source).items():
        if name in settings:
            check_setting(name, settings[name], default)


def _for_problem(tables: Settings, source: Document, case: str | None = None) -> Settings:
    """The top-level values, overridden in turn by the problem's, generator's and case's tables."""
    table_names = {*document_types(), *SPECIAL_CASES}
    general = {name: value for name, value in tables.items() if name not in table_names}
    for name in (problem_of(source).name, source.problem, case or ""):
        general |= tables.get(name, {})
    return general
