"""The command that plans a deterministic instance."""

import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from irp_cli import options as o
from irp_cli.output import progress_bar, say, show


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
) -> None:
    """Plan a deterministic instance under the DIMACS rules. Ctrl-C keeps the best."""
    began = time.monotonic()
    import baselines.fleet
    from baselines.plots import check_picture, save_plot
    from irp_gym.files import check_new, write_text

    if out:
        check_new(out, overwrite)
    if plot:
        check_picture(plot, overwrite)
    seconds = max(seconds - (time.monotonic() - began), seconds / 2)  # The imports count too.
    with progress_bar("Planning") as update:
        result = baselines.fleet.plan(
            file,
            seconds,
            seed=seed,
            progress=lambda share, cost: update(share, f"cost {cost:,.2f}"),
        )
    if out:
        write_text(out, result.best.solution_text(result.seconds))
        say(f"Saved {out}")
    show([result.table()], result.as_dict(), as_json)
    if plot:
        save_plot(result.best.draw, plot, height=9)
        say(f"Saved {plot}")
