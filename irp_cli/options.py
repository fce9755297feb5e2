"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_ENV = "Environment"

Instance = Annotated[
    str, Argument(metavar="INSTANCE", help="A built-in name (see `irp list`) or a file.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Seed = Annotated[
    int, Option(min=0, max=2**32 - 1, metavar="N", show_default=True, help="The random seed.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a picture (png, pdf or svg).")]
Gauge = Annotated[
    bool | None,
    Option("--gauge/--no-gauge", help="Show the level before the action.", rich_help_panel=_ENV),
]
PumpBack = Annotated[
    bool | None,
    Option(
        "--pump-back/--no-pump-back", help="Let a tanker take product back.", rich_help_panel=_ENV
    ),
]
Actions = Annotated[str | None, Option(help="discrete or continuous.", rich_help_panel=_ENV)]
Features = Annotated[str | None, Option(help="basic or route, for a tour.", rich_help_panel=_ENV)]
Replay = Annotated[
    bool | None,
    Option("--replay/--no-replay", help="Follow a fleet's recorded usage.", rich_help_panel=_ENV),
]
Episodes = Annotated[int | None, Option(metavar="N", help="Episodes, where it must simulate.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change one setting. Repeatable.")
]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave."""
    return {name: value for name, value in options.items() if value is not None}
