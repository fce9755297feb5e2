"""Every module, name, parameter and flag of each release can still be used as it was."""

import re
import warnings
from enum import EnumType
from importlib import import_module

import pytest

from irp_gym.suites import SUITES
from tests.release import interface
from tests.release.interface import REQUIRED

# Patterns for the breaks that are allowed, in every release. Give each its reason.
EXCUSED = (
    # This function has only ever taken keywords, whatever its signature shows.
    r"irp_cli\.exact\.evaluate has moved \w+",
    # An internal step of `evaluate`, which now checks a policy against real episodes.
    r"baselines\.asking\.Asker\.check_repeatable is gone",
    # Five seeds were too few for an interval. A sixth adds runs, and changes no other.
    r"(agents(\.[\w.]+)?|irp_cli\.learning)\.benchmark has another default for seeds",
)
EXCUSED_IN_0_2 = (
    # A day of a cycle is no longer called a place. The argument keeps its position.
    r"[\w.]+ (has lost places?|now needs (day|day_types?))",
    # The working parts of the modules below were never public, and the manual of release 0.2 says
    # so. Each module is still there, and each class leads to the one that does its job now.
    # The estimator, whose episodes now follow a schedule:
    r"baselines\.evaluation\.estimates\.meter\.(Meter|WARM_UP_SHARE|day_weights)\b.*",
    r"baselines\.evaluation\.estimates\.playing\.(play_in_env|play_side_by_side) .*",
    r"baselines\.evaluation\.estimates\.sampling\.(DEFAULT_PRECISION|SampleSize\.limits) is gone",
    r"baselines\.evaluation\.estimates\.sampling\.(Sampled|estimate_(as_paid|naive_cost)) .*",
    r"baselines\.evaluation\.(exact\.Effort\.steps_for|references\.bound_for_report) .*",
    r"baselines\.evaluation\.simulation\.(costs_paid|mean_of) .*",
    r"baselines\.(dispatch|fleet)\.control\.Surprises is gone",
    r"agents\.sweep\.metered\.training\.Trained .*",
    r"[\w.]+Model\.stockout_charge is gone",
    r"irp_gym\.(helpers\.progress\.silent|readers\.logs\.measures\.holds_readings) is gone",
    # The arrays of compiled code, and a day's routes, which now carry costs of more kinds:
    r"irp_gym\.fleet\.kernel\.(tables\.(Roads|Tanks)|day\.drive)\b.*",
    r"irp_gym\.dispatch\.routing\.Plan (has lost travel|now needs costs)",
    r"baselines\.fleet\.look_ahead\.plan\.Fleet\b.*",
    # Twins that became one:
    r"baselines\.dispatch\.bound\.least_prices is gone",
    r"baselines\.(dispatch\.bellman|fleet\.visits)\.(VisitSearch\b|Visiting\.(drive|stocks)).*",
    r"baselines\.fleet\.solver\.(OptimalVisits|search_within_limits) .*",
    r"baselines\.dispatch\.lone_tank\.(LoneDay\b|LoneTank\.bellman_step).*",
    r"baselines\.fleet\.separable\.SeparableValues\.bellman_step is gone",
    r"baselines\.fleet\.separable_cycle\.SeparableByPlace\.plan .*",
    r"baselines\.fleet\.chain\.choices_in has lost stocks_a_day",
    r"baselines\.fleet\.districts\.states\.DistrictStates now needs chain",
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
        if "parameters" in then and not isinstance(thing, EnumType):  # Those are Python's own.
            now = interface.describe(thing).get("parameters", [])
            yield from (f"{place}.{name} {each}" for each in broken_calls(now, then["parameters"]))
        yield from breaks(thing, then.get("members", {}), f"{place}.{name}")


def breaks_of_module(path, names):
    try:
        return list(breaks(import_module(path), names, path))
    except ModuleNotFoundError:
        return [f"{path} is gone"]


def test_every_module_keeps_its_names_and_their_parameters(release, recorded):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        modules = recorded(release, "interface")["modules"].items()
        found = [each for module in modules for each in breaks_of_module(*module)]
    excuses = "|".join((*EXCUSED, *(EXCUSED_IN_0_2 if release == "0.2" else ())))
    found = [each for each in found if not re.fullmatch(excuses, each)]
    assert not found, "\n".join(found)


@pytest.mark.filterwarnings("error::DeprecationWarning:tests")
def test_exported_names_stay_exported_and_give_no_warning(release, recorded):
    for path, names in recorded(release, "interface")["exports"].items():
        package = import_module(path)
        assert set(names) <= set(package.__all__)
        assert all(hasattr(package, name) for name in names)


def test_every_command_keeps_its_arguments_and_flags(release, recorded):
    now = interface.commands()
    for name, then in recorded(release, "interface")["commands"].items():
        assert now[name]["arguments"] == then["arguments"], name
        flags = now[name]["flags"]
        for flag, (required, default, repeats, is_switch) in then["flags"].items():
            if (name, flag) == ("benchmark", "--seeds"):  # As excused above.
                default = "6"
            assert flags[flag][:2] == [required, default], (name, flag)
            assert flags[flag][2] >= repeats and flags[flag][3] == is_switch, (name, flag)
        assert not any(flags[new][0] for new in flags.keys() - then["flags"]), name


def test_suites_are_unchanged(release, recorded):
    then = recorded(release, "interface")["suites"]
    assert {name: list(SUITES[name]) for name in then} == then
