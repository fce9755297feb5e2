"""The commands for a class: playing an instance, handing out the course, and marking."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from irp_cli import options as o
from irp_cli.output import progress_bar, say, show


@o.reads_instance
def play(
    instance: o.Instance,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="Fix the luck. By default it is new each time.")
    ] = None,
    days: Annotated[
        int | None, Option(min=1, metavar="N", help="The most days or stops to play.")
    ] = None,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
) -> None:
    """Make the decisions yourself, and see what each one lost."""
    import irp_course

    irp_course.play(instance, seed=seed, days=days, **o.given(gauge=gauge, pump_back=pump_back))


def course(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="New, or one that you work in.")],
    solved: Annotated[bool, Option("--solved", help="Give the lectures' solutions too.")] = False,
) -> None:
    """Write the course's notebooks, the sample files and the manual. It overwrites no file."""
    from irp_course.handout import write_course
    from irp_gym.helpers.text import counted

    written, kept, old_checks = write_course(folder, solved)
    for file in kept:
        say(f"Kept {file}, which differs from ours. Move it away to get a new copy.")
    if old_checks:
        say(f"Brought {folder / 'course.py'} up to date. The one that was there is {old_checks}.")
    say(f"Saved {counted(len(written), 'new file')} in {folder}.")
    say(f'Open the notebooks with: jupyter lab "{folder}"')


def mark(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="It holds the submitted notebooks.")],
    out: Annotated[Path, Option(metavar="FILE", help="A csv, tsv or xlsx.")] = Path("marks.csv"),
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each notebook.")] = 300,
    workers: Annotated[int, Option(metavar="N", help="Notebooks at once; -1 is one a core.")] = -1,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Run submitted notebooks, and write a table of marks.

    The notebooks can do all that you can, so use a container unless you trust their authors.
    """
    import irp_course
    from irp_gym.helpers.files import check_writable
    from irp_gym.helpers.table_files import check_table, write_table

    check_table(out, overwrite)
    check_writable(out)
    with progress_bar("Marking") as update:
        marks = irp_course.mark(folder, time_limit=time_limit, workers=workers, progress=update)
    write_table(out, [list(marks.columns), *marks.rows])
    show([marks], marks.as_dict(), as_json)
    say(f"Saved the marks as {out}")
