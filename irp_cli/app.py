"""The table of commands, and the one place where errors become messages."""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import typer

from irp_cli import datasets, exact, instances, learning, operations, output, planning, teaching

app = typer.Typer(
    name="irp",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Plain help appears in half the time.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": learning.demo,
    "play": teaching.play,
    "course": teaching.course,
    "mark": teaching.mark,
    "list": instances.list_builtins,
    "solve": exact.solve,
    "bound": exact.bound,
    "evaluate": exact.evaluate,
    "simulate": operations.simulate,
    "route": operations.route,
    "frontier": operations.frontier,
    "order": exact.order,
    "monitor": exact.monitor,
    "reproduce": exact.reproduce,
    "train": learning.train,
    "benchmark": learning.benchmark,
    "collect": datasets.collect,
    "plan": planning.plan,
    "fit": instances.fit,
    "generate": instances.generate,
    "template": instances.template,
    "convert": instances.convert,
    "schema": instances.schema,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"irp-gym {version('irp-gym')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Inventory routing for reinforcement learning, with the exact optimum beside it."""


def main(arguments: list[str] | None = None) -> None:
    """Run `irp`. Bad input or a full disk ends it with status 2 and a short message."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: output.say(f"Warning: {message}")
            try:
                app(arguments, prog_name="irp")
            finally:
                sys.stdout.flush()
    except OSError as error:  # In a temporary file, a library's own file, or the output itself.
        from irp_gym.helpers.files import is_disk_full

        if not is_disk_full(error):
            raise
        output.say(f"Error: a file cannot be written: {error.strerror}. Free some space.")
        with suppress(OSError):  # Or Python would try to flush it again as it exits.
            sys.stdout.close()
        raise SystemExit(2) from None
    except ValueError as error:
        from irp_gym import InputError

        if not isinstance(error, InputError):
            raise
        output.say(f"Error: {error}")
        raise SystemExit(2) from None
