"""Results to standard output; progress and messages to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from baselines.tables import Table

_PATIENCE_SECONDS = 2.0  # Work that is done sooner shows no progress.
_SECONDS_BETWEEN_FRAMES = 0.1
_SECONDS_BETWEEN_LINES = 10.0  # A log gets a line at each tenth of the work, and at least so often.


def say(message: str) -> None:
    from irp_gym.helpers.text import printable

    print(printable(message), file=sys.stderr)


def show(tables: Iterable["Table"], data: Any, as_json: bool) -> None:
    """Print `data` as JSON, or else the tables. Users' text is never read as markup."""
    if as_json:
        print(json.dumps(data, indent=2, allow_nan=False))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    from irp_gym.helpers.text import one_line

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 120)
    for table in tables:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False)
        for heading, style in table.columns.items():
            side: Any = "right" if style else "left"
            grid.add_column(Text(one_line(heading)), justify=side, overflow="fold")
        for row in table.cells():
            grid.add_row(*map(Text, row))
        console.print(Text(one_line(table.title), style="bold"))
        console.print(grid)
        for note in table.notes:
            console.print(Text(one_line(note), style="dim"))
        console.print()


@contextmanager
def progress_bar(label: str, transient: bool = False) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that takes the share done and a few words. Without a terminal, it logs.

    A `transient` bar is wiped when it ends.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from irp_gym.helpers.text import one_line

    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", markup=False),
        console=console,
        transient=transient,
        disable=not console.is_terminal,
    )
    task, logged, logged_at = bar.add_task(label, total=1, status=""), -1, time.monotonic()

    def update(share: float, status: str) -> None:
        nonlocal logged, logged_at
        if console.is_terminal:
            bar.start()
            bar.update(task, completed=share, status=one_line(status))
        elif int(share * 10) > logged or time.monotonic() - logged_at > _SECONDS_BETWEEN_LINES:
            logged, logged_at = int(share * 10), time.monotonic()
            say(f"{label} {share:4.0%}  {status}".rstrip())

    try:
        yield update
    finally:
        if console.is_terminal:
            bar.stop()


@contextmanager
def stages_of_long_work() -> Iterator[Callable[[float, str, str], None]]:
    """Show a progress bar for each stage that the work reports, once it has taken a while.

    It yields a function that shows a share, a stage and a status at once.
    """
    from irp_gym.helpers.progress import listening

    due, shown = time.monotonic() + _PATIENCE_SECONDS, ""
    update: Callable[[float, str], None] | None = None

    def show_stage(share: float, stage: str, status: str) -> None:
        nonlocal shown, update
        if update is None or stage != shown:
            bar.close()
            label = stage[:1].upper() + stage[1:]
            shown, update = stage, bar.enter_context(progress_bar(label, transient=True))
        update(share, status)

    def report(share: float, stage: str) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + (_SECONDS_BETWEEN_FRAMES if sys.stderr.isatty() else _PATIENCE_SECONDS)
            show_stage(share, stage, "")

    with ExitStack() as bar, listening(report):
        yield show_stage
