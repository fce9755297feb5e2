"""A benchmark's cases: an instance or a variant, its options, and perhaps another to train on."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from agents.own_code.importing import import_again_if_changed
from agents.sweep.results import digest
from irp_gym.errors import InputError
from irp_gym.suites import SUITES, split_case
from irp_gym.variants.variant import Case as Given
from irp_gym.variants.variant import Loaded, Variant, find_variant, load_case, source_of

GivenCase: TypeAlias = Given | tuple[Given, Given]
"""A pair is what to train on, and then what to test on."""

_BELIEVES = "+believes="


@dataclass(frozen=True)
class Case:
    """Methods are tested on `source`. They are trained on or made for that, or any `believed`."""

    name: str
    source: Loaded
    options: dict[str, Any]
    believed: Loaded | None = None

    @property
    def sources(self) -> list[Loaded]:
        return [self.source] if self.believed is None else [self.source, self.believed]

    @property
    def variants(self) -> list[Variant]:
        return [each for each in self.sources if isinstance(each, Variant)]

    @property
    def digest(self) -> str:
        contents = [source_of(each).as_dict() for each in self.sources]
        return digest(contents if self.believed else contents[0])


def read_cases(instances: Iterable[GivenCase], fields: dict[str, Any] | None) -> list[Case]:
    """The cases in order and without repeats, with each suite replaced by its members."""
    objects: dict[str, object] = {}  # The functions and environments among them, by name.
    names = [_name_of(each, objects) for each in instances]
    members = dict.fromkeys(member for name in names for member in SUITES.get(name, [name]))
    return [_read(name, objects, fields or {}) for name in members]


def _name_of(given: GivenCase, objects: dict[str, object]) -> str:
    if isinstance(given, tuple):
        if len(given) != 2:
            raise InputError("a pair of cases is (the one to train on, the one to test on).")
        return _BELIEVES.join(_name_of(each, objects) for each in reversed(given))
    if isinstance(given, str | os.PathLike):
        return str(given)
    if (variant := find_variant(given)) is None:
        kind = type(given).__name__
        raise InputError(f"a case needs a name, which a {kind} lacks. Save it, and give its path.")
    if objects.setdefault(variant.name, given) is not given:
        raise InputError(f"two cases are both called {variant}. Give each a function of its own.")
    return variant.name


def _read(name: str, objects: dict[str, object], fields: dict[str, Any]) -> Case:
    sources, options = [], dict[str, Any]()
    for part in name.split(_BELIEVES, 1):
        instance, own_options = split_case(part)
        given: Any = objects.get(instance, instance)
        if instance not in objects and (variant := find_variant(instance)):
            import_again_if_changed(variant.path)
            for entry_point in variant.code.keys() - {variant.path, None}:  # That of an id.
                import_again_if_changed(str(entry_point))
        sources.append(load_case(given, **fields))
        options |= own_options
    return Case(name, sources[0], options, *sources[1:])
