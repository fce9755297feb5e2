"""Arguments and options that several commands share."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Instance = Annotated[
    str, Argument(metavar="INSTANCE", help="A built-in name (see `irp list`) or a file.")
]
Case = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A built-in name (see `irp list`), a file, or module:name for a problem of your own.",
    ),
]
Believes = Annotated[
    str | None,
    Option(
        metavar="INSTANCE", help="Let the policy go by this instance's probabilities and costs."
    ),
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Seed = Annotated[
    int, Option(min=0, max=2**32 - 1, metavar="N", show_default=True, help="The random seed.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a picture (png, pdf or svg).")]
Gauge = Annotated[
    bool | None,
    Option("--gauge/--no-gauge", help="Show the level before the action."),
]
PumpBack = Annotated[
    bool | None,
    Option("--pump-back/--no-pump-back", help="Let a tanker take product back."),
]
Actions = Annotated[str | None, Option(help="discrete or continuous; for a fleet, also visits.")]
Features = Annotated[
    str | None, Option(help="basic; route or bands for a tour; customers for a fleet.")
]
Routing = Annotated[str | None, Option(help="savings or search, for a large fleet or dispatch.")]
Replay = Annotated[
    bool | None,
    Option("--replay/--no-replay", help="Follow a fleet's recorded usage."),
]
Policy = Annotated[
    str,
    Option(
        metavar="NAME|RUN",
        help="A built-in policy (see `irp list`), pretrained, a run folder, or module:name.",
    ),
]
Stochastic = Annotated[
    bool, Option("--stochastic", help="Let an agent draw its actions by their probabilities.")
]
Precision = Annotated[
    float | None,
    Option(metavar="SHARE", help="Simulate until the gap is this sure: 0.005 is ±0.5 points."),
]
Episodes = Annotated[int | None, Option(metavar="N", help="Episodes, where it must simulate.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change one setting. Repeatable.")
]
Fields = Annotated[
    list[str] | None,
    Option(
        "--with",
        metavar="NAME=VALUE",
        help="Set a field of the instance, or fill a table's empty cells. Repeatable.",
    ),
]
Encoding = Annotated[str | None, Option(help="A code page, such as cp1250.")]
Decimal = Annotated[str | None, Option(help='The decimal mark: "." or ",".')]
Dates = Annotated[str | None, Option(help="day-first, month-first or year-first.")]
Sheet = Annotated[str | None, Option(help="A workbook's sheet.")]


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading files, and hand it `instance` already loaded.

    A command with no `instance` gets them as `fields`, for `load_instance`. One that reads
    further files may have parameters of their names. An `instance` that is a `Case` may be a user's
    own problem, and a `believes` is loaded as the instance is.
    """

    @wraps(command)
    def run(
        *, fields: Fields, encoding: Encoding, decimal: Decimal, sheet: Sheet, **arguments: Any
    ) -> None:
        from irp_gym import load_instance
        from irp_gym.readers.settings import parse_settings
        from irp_gym.variants.variant import load_case, source_of

        conventions = given(encoding=encoding, decimal=decimal, sheet=sheet)
        chosen = parse_settings(fields or []) | conventions
        own_conventions = {
            name: conventions.get(name) for name in added if name in parameters and name != "fields"
        }
        if arguments.get("believes"):
            arguments["believes"] = source_of(load_case(arguments["believes"], **chosen))
        if "instance" in arguments:
            load: Any = load_case if parameters["instance"].annotation is Case else load_instance
            loaded = load(arguments["instance"], **chosen)
            command(**arguments | own_conventions | {"instance": loaded})
        else:
            command(**arguments, fields=chosen)

    added = {"fields": Fields, "encoding": Encoding, "decimal": Decimal, "sheet": Sheet}
    parameters = inspect.signature(command).parameters
    own = [p for p in parameters.values() if p.name not in added]
    more = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in added.items()
    ]
    run.__signature__ = inspect.Signature([*own, *more])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | added
    return run


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in options.items() if value is not None}


@contextmanager
def running(policy: str) -> Iterator[None]:
    """A user's module may import its neighbours late, and what it prints is not a result."""
    from irp_gym.helpers.import_path import on_path

    with on_path([str(Path.cwd())] if ":" in policy else []), redirect_stdout(sys.stderr):
        yield


def kinds_of_row(pairs: list[str]) -> dict[str, list[str]]:
    from irp_gym import InputError

    kinds: dict[str, list[str]] = {}
    for pair in pairs:
        heading, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--only takes COLUMN=VALUE, such as Status=Done, not {pair!r}.")
        kinds.setdefault(heading.strip().casefold(), []).append(value)
    return kinds
