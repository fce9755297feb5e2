"""The command that plans a deterministic instance."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from irp_cli import options as o
from irp_cli.output import progress_bar, say, show

_PYTHON_SECONDS = 0.5  # For Python to start before the command, and to shut down after it.


def plan(
    file: Annotated[Path, Argument(metavar="FILE", help="A DIMACS or Archetti instance.")],
    seconds: Annotated[float, Option(metavar="S", help="The time limit.")] = 30,
    out: Annotated[
        Path | None, Option(metavar="SOLUTION", help="Write the challenge's solution file.")
    ] = None,
    plot: o.Plot = None,
    seed: o.Seed = 0,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    vehicles: Annotated[
        int | None,
        Option(
            min=1,
            metavar="N",
            help="How many, each with the file's capacity. By default the file's count, or 1.",
        ),
    ] = None,
    processor: Annotated[
        str | None,
        Option(metavar="NAME", help="For the solution file: the processor's name at PassMark."),
    ] = None,
) -> None:
    """Plan a deterministic instance under the DIMACS rules. Ctrl-C keeps the best."""
    began = time.monotonic()
    import baselines.fleet
    from baselines.planning.processor import processor_name
    from baselines.plots import check_picture, save_plot
    from irp_gym.helpers.files import check_new, check_writable, write_text

    if out:
        check_new(out, overwrite)
        check_writable(out)
    if plot:
        check_picture(plot, overwrite)
        check_writable(plot)
    named = processor_name(processor)
    if seconds > 0:  # The imports count too.
        seconds = max(seconds - (time.monotonic() - began) - _PYTHON_SECONDS, seconds / 2)
    with progress_bar("Planning") as update:
        result = baselines.fleet.plan(
            file,
            seconds,
            seed=seed,
            vehicles=vehicles,
            progress=lambda share, cost: update(share, f"cost {cost:,.2f}"),
        )
    if out:
        write_text(out, result.best.solution_text(result.seconds, named))
        say(f"Saved {out}")
        if processor is None:
            say(f"It names the processor {named!r}. If PassMark's name differs, use --processor.")
    show([result.table()], result.as_dict(), as_json)
    if plot:
        save_plot(result.best.draw, plot, height=9)
        say(f"Saved {plot}")
