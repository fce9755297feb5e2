"""A user's own problem, known by a function that makes its environment, or by a registered id."""

import copy
import json
import os
import pickle
import pkgutil
import re
from collections.abc import Callable
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias, cast

import gymnasium as gym

from irp_gym.core.env import ENV_IDS, ProblemEnv, unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.import_path import on_path
from irp_gym.instances.kinds import problem_name
from irp_gym.instances.schema import Generator, Instance
from irp_gym.readers.loading import Source, load_instance
from irp_gym.readers.settings import split_settings

Maker: TypeAlias = Callable[..., gym.Env[Any, Any]]

_MODULE_AND_NAME = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w./-]*")


class Outline(NamedTuple):
    """What can be said of a variant without its code.

    Attributes
    ----------
    source, options
        The instance or generator of our environment inside it, and that environment's options.
    observation_space, action_space
        Those of the whole, with its wrappers.
    """

    source: Instance | Generator
    options: dict[str, Any]
    observation_space: gym.Space[Any]
    action_space: gym.Space[Any]


class Variant:
    """A user's own problem. None of its code is imported or run until it is needed.

    Attributes
    ----------
    name
        `module:function` or an id, and then any keywords for it, as in `mine:late+days=2`.
    path, keywords
        The two parts of that name.
    """

    def __init__(
        self, name: str, maker: Maker | None = None, outline: Outline | None = None
    ) -> None:
        self.name, (self.path, self.keywords) = name, split_settings(name)
        self._maker: Maker | bytes | None = maker
        self._outline = outline

    @property
    def maker(self) -> Maker:
        """The function that makes its environment."""
        if self._maker is None:
            self._maker = _find_maker(self.path)
        elif isinstance(self._maker, bytes):
            self._maker = pickle.loads(self._maker)
        assert callable(self._maker)
        return self._maker

    @property
    def outline(self) -> Outline:
        if self._outline is None:
            core = unwrap(env := self.make())
            spaces = env.observation_space, env.action_space
            self._outline = Outline(core.source, core.model.options, *spaces)
        return self._outline

    @cached_property
    def keeps_spaces(self) -> tuple[bool, bool]:
        """Whether its observations, and whether its actions, are those of its instance."""
        source, options, observations, actions = self.outline
        plain = gym.make(ENV_IDS[problem_name(source)], instance=source, **options)
        return observations == plain.observation_space, actions == plain.action_space

    def with_options(self, **options: Any) -> "Variant":
        """The same, with these keywords too. Those that would change nothing are left out."""
        if not options:
            return self
        present = self.keywords | self.outline.options
        changed = {name: value for name, value in options.items() if present.get(name) != value}
        if not changed:
            return self
        return Variant(_name_of(self.path, self.keywords | changed), self.maker)

    def make(self) -> gym.Env[Any, Any]:
        """A new environment."""
        maker = self.maker
        try:
            with on_path([str(Path.cwd())]):
                env = maker(**self.keywords)
            core = unwrap(env)
        except Exception as error:
            why = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            cure = ""
            if "unexpected keyword argument" in str(error):
                cure = ". Let the function take **options, and pass them on to irp_gym.make."
            raise InputError(f"{self.name}: cannot make its environment: {why}{cure}") from error
        self._check(core)
        core.variant = self
        return env

    def revive(self, given: "Loaded | None") -> None:
        """For one from a saved run: take a `given` one's function, and check that it still fits."""
        if isinstance(given, Variant):
            self._maker = given.maker
        now, then = Variant(self.name, self.maker).outline, self.outline
        if (now[:2], now[2].shape, now[3].shape) != (then[:2], then[2].shape, then[3].shape):
            raise InputError(f"{self.name}: has another instance or other spaces than it had.")

    def _check(self, core: ProblemEnv[Any]) -> None:
        if core.variant is self:
            raise InputError(f"{self.name}: must make a new environment at each call.")
        for option, value in self.keywords.items():
            if core.model.options.get(option, value) != value:
                raise InputError(f"{self.name}: does not pass {option} on to irp_gym.make.")

    @property
    def code(self) -> dict[str | None, Any]:
        """Its function, under the `module:name` of each place that defines it, or else under None.

        An id may be registered in one place and have its entry point in another.
        """
        function: Any = self.maker
        homes: list[str | None] = [self.path] if ":" in self.path and "<" not in self.path else []
        if isinstance(function, partial) and function.func is gym.make:
            function = function.args[0].entry_point
        elif homes:
            return {self.path: function}
        if isinstance(function, partial):
            homes.append(None)
        else:
            homes.append(function if isinstance(function, str) else _path_of(function))
        return dict.fromkeys(homes, function)

    def __getstate__(self) -> dict[str, Any]:
        """Another process may have to put the user's folder on its path before it can unpickle."""
        import cloudpickle

        is_packed = not callable(self._maker)
        return vars(self) | {"_maker": self._maker if is_packed else cloudpickle.dumps(self._maker)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __str__(self) -> str:
        return self.name


Case: TypeAlias = Source | Variant | Maker | gym.Env[Any, Any]
"""An instance in any of its forms, or a variant in any of its own."""
Loaded: TypeAlias = Instance | Generator | Variant


def find_variant(given: object) -> Variant | None:
    """The variant that `given` stands for, or None if it can only be meant as an instance."""
    if isinstance(given, Variant):
        return given
    if isinstance(given, gym.Env):
        return Variant(f"<{type(given).__name__}>", partial(_copy_of, given))
    if isinstance(given, partial) and not given.args:
        return Variant(_name_of(_path_of(given.func), given.keywords), given.func)
    if callable(given):
        return Variant(_path_of(given), given)
    if not isinstance(given, str) or os.path.lexists(given):
        return None
    path = given.partition("+")[0]
    return Variant(given) if path in gym.registry or _MODULE_AND_NAME.fullmatch(path) else None


def load_case(given: Case, **fields: Any) -> Loaded:
    """`load_instance`, for where a variant may stand in place of an instance."""
    if (variant := find_variant(given)) is None:
        return load_instance(cast(Source, given), **fields)
    if fields:
        raise InputError(
            f"{variant}: makes its own instance, so {next(iter(fields))} cannot be set for it. To "
            f"give its function a keyword, write {variant}+NAME=VALUE."
        )
    return variant


def source_of(case: Loaded) -> Instance | Generator:
    """The instance or generator itself, or the one inside a variant."""
    return case.outline.source if isinstance(case, Variant) else case


def case_of(env: gym.Env[Any, Any]) -> Loaded:
    """What `irp_gym.make` was given for this environment."""
    core = unwrap(env)
    return core.variant or core.source


def _copy_of(env: gym.Env[Any, Any], **options: Any) -> gym.Env[Any, Any]:
    if options:
        raise InputError(
            f"it is already made, so {next(iter(options))} cannot be set. Give a function that "
            "makes it instead."
        )
    return copy.deepcopy(env)


def _path_of(function: Any) -> str:
    return f"{function.__module__}:{getattr(function, '__qualname__', '<callable>')}"


def _name_of(path: str, keywords: dict[str, Any]) -> str:
    """It holds the keywords as text, which a saved run or a benchmark's result can keep."""
    name = path
    for keyword, value in keywords.items():
        try:
            name += f"+{keyword}={json.dumps(value, allow_nan=False)}"
            is_kept = split_settings(name)[1][keyword] == json.loads(json.dumps(value))
        except (TypeError, ValueError):
            is_kept = False
        if not is_kept:
            raise InputError(f"{path}: {keyword} must be a finite number, text or a list.")
    return name


def _find_maker(path: str) -> Maker:
    module, colon, name = path.rpartition(":")
    if "<" in path:
        raise InputError(
            f"{path}: cannot be made again, since it was not given by a name that can be imported. "
            "Make the environment yourself."
        )
    if module.endswith(".py"):
        raise InputError(f"{path}: name the module as Python imports it, as in mine:variant.")
    try:
        with on_path([str(Path.cwd())]):
            if colon:
                import_module(module)
            if name in gym.registry or not colon or "-" in name:
                return partial(gym.make, gym.spec(name))
            maker = pkgutil.resolve_name(path)
    except Exception as error:
        raise InputError(
            f"{path}: is no file, and cannot be imported: {type(error).__name__}: {error}"
        ) from None
    if not callable(maker):
        raise InputError(f"{path}: is not a function that makes an environment.")
    return maker
