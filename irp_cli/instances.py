"""The commands that list and make instances."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from irp_cli import options as o
from irp_cli.output import say, show


def list_builtins(as_json: o.Json = False) -> None:
    """List the built-in instances, suites and policies."""
    from baselines.catalogue import catalogue

    tables = catalogue()
    show(tables, {table.title.lower(): table.as_dict()["rows"] for table in tables}, as_json)


def generate(
    generator: Annotated[str, Argument(help="A built-in generator (see `irp list`) or a file.")],
    out: Annotated[Path, Option(metavar="FILE", help="The JSON file to write.")],
    changes: o.Settings = None,
    seed: o.Seed = 0,
    overwrite: o.Overwrite = False,
) -> None:
    """Draw one instance from a generator, such as: random-tours --set stops=20."""
    from irp_gym import InputError, load_instance
    from irp_gym.schema import Generator
    from irp_gym.settings import parse_settings

    family = load_instance(generator)
    if not isinstance(family, Generator):
        raise InputError(f"{generator}: is an instance, not a generator such as random-tours.")
    instance = family.replace(**parse_settings(changes or [])).draw(seed)
    instance.save(out, overwrite=overwrite)
    say(f"Saved {out}: {instance.summary()}")
