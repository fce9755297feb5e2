"""The commands that list and make instances."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from irp_cli import options as o
from irp_cli.output import say, show, stages_of_long_work


def _column(text: str) -> Any:
    return Option(metavar="COLUMN", help=text)


def list_builtins(as_json: o.Json = False) -> None:
    """List the built-in instances, suites and policies."""
    from baselines.catalogue import catalogue

    tables = catalogue()
    tables[-1].notes.append(
        "A fleet, a dispatch and a tour also have the trained agent pretrained."
    )
    show(tables, {table.title.lower(): table.as_dict()["rows"] for table in tables}, as_json)


def generate(
    generator: Annotated[str, Argument(help="A built-in generator (see `irp list`) or a file.")],
    out: Annotated[Path, Option(metavar="FILE", help="The JSON file to write.")],
    changes: o.Settings = None,
    seed: o.Seed = 0,
    overwrite: o.Overwrite = False,
) -> None:
    """Draw one instance from a generator. For example: random-tours --set stops=20."""
    from irp_gym import InputError, load_instance
    from irp_gym.instances.schema import Generator
    from irp_gym.readers.settings import parse_settings

    family = load_instance(generator)
    if not isinstance(family, Generator):
        raise InputError(f"{generator}: is an instance, not a generator such as random-tours.")
    instance = family.replace(**parse_settings(changes or [])).draw(seed)
    instance.save(out, overwrite=overwrite)
    say(f"Saved {out}: {instance.summary()}")


def template(
    out: Annotated[Path, Argument(metavar="FILE", help="A new csv, tsv or xlsx file.")],
    problem: Annotated[str, Option(help="Any problem that has several customers.")] = "tour",
    overwrite: o.Overwrite = False,
) -> None:
    """Write a customer table to start from."""
    from irp_gym.readers.sheets import write_template

    write_template(out, problem, overwrite=overwrite)
    say(f"Saved {out}. Try: irp solve {out}")


@o.reads_instance
def convert(
    instance: o.Instance,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default, it is printed.")] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Convert a customer table, or any other instance, to JSON."""
    loaded: Any = instance
    if out:
        loaded.save(out, overwrite=overwrite)
        say(f"Saved {out}: {loaded.summary()}")
    else:
        show([], loaded.as_dict(), as_json=True)


def schema(
    problem: Annotated[
        str | None, Argument(help="A problem (see `irp list`). By default, all.")
    ] = None,
) -> None:
    """Print the JSON Schema of instance files."""
    from irp_gym.readers.loading import json_schema

    show([], json_schema(problem), as_json=True)


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="Deliveries, readings or usage.")],
    tank: Annotated[
        list[str] | None,
        _column('The tanks\' names, or "none" for one tank. For two columns: customer+tank.'),
    ] = None,
    date: Annotated[str | None, _column("The dates.")] = None,
    amount: Annotated[str | None, _column("Deliveries that fill the tank.")] = None,
    level: Annotated[str | None, _column("Level readings.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write a customer table.")] = None,
    sizes: Annotated[
        Path | None, Option(metavar="FILE", help="A table of names and capacities.")
    ] = None,
    plot: o.Plot = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    dates: o.Dates = None,
    sheet: o.Sheet = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    patterns: Annotated[
        bool,
        Option("--patterns", help="Fit factors by weekday and by month, where they are clear."),
    ] = False,
    usage: Annotated[str | None, _column("What was used or sold on each date.")] = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Fit only the rows with this value. May be repeated."),
    ] = None,
) -> None:
    """Estimate each tank's daily usage from a log in csv, tsv or xlsx."""
    from baselines.log_tables import fit_table, pattern_tables, reading_table
    from baselines.plots import check_picture, save_plot
    from irp_gym import InputError, fit_log

    if plot:
        check_picture(plot, overwrite)
    columns = o.given(tank=tank, date=date, amount=amount, level=level, usage=usage)
    conventions = o.given(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    with stages_of_long_work():
        result = fit_log(
            log, **columns, **conventions, patterns=patterns, only=o.kinds_of_row(only or [])
        )
    if sizes and not out and not any(tank.in_shares for tank in result.tanks):
        raise InputError("--sizes is for the table that --out writes. Add --out FILE.")
    if sizes:
        result = result.sized(sizes)
    if out:
        result.save(out, sizes, overwrite=overwrite)
        say(f"Saved {out}")
    show(
        [reading_table(result), fit_table(result), *pattern_tables(result)],
        result.as_dict(),
        as_json,
    )
    if not patterns and any("seasonal" in each.flags for each in result.tanks):
        say("To fit the seasons, add --patterns.")
    if plot:
        save_plot(result.draw, plot, height=4 if result.panels <= 3 else 9)
        say(f"Saved {plot}")
