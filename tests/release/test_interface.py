"""Every module, name, parameter and flag of release 0.1 can still be used as it was."""

import re
import warnings
from importlib import import_module

import pytest

from irp_gym.suites import SUITES
from tests.release import interface
from tests.release.interface import REQUIRED

EXCUSED = (
    # This function has only ever taken keywords, whatever its signature shows.
    r"irp_cli\.exact\.evaluate has moved \w+",
    # An internal step of `evaluate`, which now checks a policy against real episodes.
    r"baselines\.asking\.Asker\.check_repeatable is gone",
)


def broken_calls(now, then):
    """The ways to call a function that worked `then` and would not, or not alike, `now`."""
    if any(kind == "VAR_POSITIONAL" for _, kind, _ in then):
        return  # It passed its arguments on to a function that is checked itself.
    by_name = {name: (at, kind, default) for at, (name, kind, default) in enumerate(now)}
    for at, (name, kind, default) in enumerate(then):
        if kind == "VAR_KEYWORD":
            if not any(each[1] == kind for each in now):
                yield f"takes no **{name}"
        elif name not in by_name:
            yield f"has lost {name}"
        elif kind != "KEYWORD_ONLY" and by_name[name][:2] != (at, kind):
            yield f"has moved {name}"
        elif default not in (REQUIRED, by_name[name][2]):
            yield f"has another default for {name}"
    old_names = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in old_names and default == REQUIRED and not kind.startswith("VAR_"):
            yield f"now needs {name}"


def breaks(owner, names, place):
    for name, then in names.items():
        if not hasattr(owner, name):
            yield f"{place}.{name} is gone"
            continue
        thing = getattr(owner, name)
        if "parameters" in then:
            now = interface.describe(thing).get("parameters", [])
            yield from (f"{place}.{name} {each}" for each in broken_calls(now, then["parameters"]))
        yield from breaks(thing, then.get("members", {}), f"{place}.{name}")


def test_every_module_keeps_its_names_and_their_parameters(recorded):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        modules = recorded("interface")["modules"].items()
        found = [
            each for path, names in modules for each in breaks(import_module(path), names, path)
        ]
    found = [each for each in found if not re.fullmatch("|".join(EXCUSED), each)]
    assert not found, "\n".join(found)


@pytest.mark.filterwarnings("error::DeprecationWarning:tests")
def test_exported_names_stay_exported_and_give_no_warning(recorded):
    for path, names in recorded("interface")["exports"].items():
        package = import_module(path)
        assert set(names) <= set(package.__all__)
        assert all(hasattr(package, name) for name in names)


def test_every_command_keeps_its_arguments_and_flags(recorded):
    now = interface.commands()
    for name, then in recorded("interface")["commands"].items():
        assert now[name]["arguments"] == then["arguments"], name
        flags = now[name]["flags"]
        for flag, (required, default, repeats, is_switch) in then["flags"].items():
            assert flags[flag][:2] == [required, default], (name, flag)
            assert flags[flag][2] >= repeats and flags[flag][3] == is_switch, (name, flag)
        assert not any(flags[new][0] for new in flags.keys() - then["flags"]), name


def test_suites_are_unchanged(recorded):
    then = recorded("interface")["suites"]
    assert {name: list(SUITES[name]) for name in then} == then
