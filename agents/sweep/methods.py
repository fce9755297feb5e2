"""A method as the user writes it: a name, and then any settings and options.

`ppo+n_envs=64+env.features=route` is PPO with one setting changed, in an environment with one
option changed. The whole text names the method in the results, so its variants stand side by side.
"""

import inspect
import warnings
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from agents.learners.tuned import PRETRAINED, algorithm_names
from agents.lookup import ONLY_IF_REQUIRED, takes_env
from agents.own_code.importing import import_own
from baselines.methods import check_policy_settings, policy_names
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError, check_choice
from irp_gym.problems import AIDS, make
from irp_gym.readers.settings import split_settings
from irp_gym.variants.variant import case_of

_OPTION_PREFIX = "env."
_BUDGETS = ("steps", "seconds")
_OFFERED = ("env", "instance", "options", "seed", "track", *_BUDGETS)


@dataclass(frozen=True)
class Method:
    """A built-in policy, an algorithm or `module:name`, with its settings and its options."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Method":
        name, given = split_settings(text)
        for setting in given.keys() & (_OFFERED if ":" in name else _BUDGETS):
            raise InputError(f"{text}: the benchmark sets {setting} itself, alike for all methods.")
        settings, options = {}, {}
        for key, value in given.items():
            if key.startswith(_OPTION_PREFIX):
                options[key.removeprefix(_OPTION_PREFIX)] = value
            else:
                settings[key] = value
        return cls(name, settings, options)

    @property
    def is_own(self) -> bool:
        return ":" in self.name

    def check(self, case_env: gym.Env[Any, Any], case_options: dict[str, Any]) -> None:
        """Refuse, before any run begins, a setting or an option that does not exist."""
        source = case_of(case_env)
        if not self.is_own:
            for aid in self.options.keys() & AIDS:
                cure = f"An algorithm that has it takes it as a setting: +{aid}=..."
                raise InputError(f"env.{aid} is for your own methods. {cure}")
        if "replay" in self.options:
            raise InputError("replay belongs to the case. End the instance with +no-replay.")
        if self.options:
            make(source, **case_options | self.options)
        if self.is_own or not self.settings:
            return
        if self.name in policy_names(case_env):
            names = self.settings.keys() - {"ignore_cycle", "ignore_conditions"}
            check_policy_settings(self.name, unwrap(case_env).model, names)
        elif self.name in algorithm_names():
            from agents.learners.algorithms import resolve_settings  # This loads torch.

            resolve_settings(self.name, source, self.settings)
        elif self.name == PRETRAINED:
            raise InputError(f"{PRETRAINED} has no settings, so leave them out.")

    def check_own(self) -> None:
        """The same for the settings of a user's own method. This imports it."""
        self._warn_of_defaults()
        if self.settings:
            self._check_own_settings()

    def _warn_of_defaults(self) -> None:
        if takes_env(method := import_own(self.name)):
            for name, parameter in inspect.signature(method).parameters.items():
                if name in ONLY_IF_REQUIRED and parameter.default is None:
                    cure = "Take the default away if it is to get the benchmark's."
                    warnings.warn(f"{self.name} keeps its own {name}=None. {cure}", stacklevel=1)

    def _check_own_settings(self) -> None:
        method = import_own(self.name)
        if not takes_env(method):
            raise InputError("only a function with a parameter `env` takes settings.")
        parameters = inspect.signature(method).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            known = [name for name in parameters if name not in _OFFERED]
            for setting in self.settings:
                if not known:
                    raise InputError(f"{self.name} has no parameter {setting!r}.")
                check_choice(f"parameter of {self.name}", setting, known)
