"""A benchmark's folder: one JSON file for each run, and `results.csv` to sum them up.

A failed run's traceback is a text file beside its JSON file. There it is easy to read.

Format 2 adds a lower bound. Format 3 adds what a method was given, its time, and the episodes
behind an estimate. Format 4 adds the indicators, and format 5 the digests of the user's code. A
result is written in the first format that holds it, and an older one stays as it is.
"""

from collections.abc import Callable, Hashable, Iterable
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field, model_serializer, model_validator

from baselines.plots import StateMap
from baselines.results.indicators import NAMES
from irp_gym.errors import InputError
from irp_gym.helpers.files import (
    PathLike,
    atomic_write,
    read_bytes,
    read_stored,
    write_json,
    write_text,
    writing,
)
from irp_gym.helpers.files import digest as digest
from irp_gym.helpers.table_files import write_table
from irp_gym.instances.schema import Record

K = TypeVar("K", bound=Hashable)

FORMAT = 5
_ADDED_IN_FORMAT = {
    2: ("lower_bound", "gap_at_most"),
    3: (
        *("gap_interval", "episodes", "samples", "one_policy"),
        *("given", "decision_seconds", "reasons", "kept"),
    ),
    4: ("indicators", "indicator_intervals"),
    5: ("code",),
}
_CSV_COLUMNS = (
    *("format", "method", "case", "seed", "cost", "optimal_cost", "gap", "score", "exact"),
    *("steps", "seconds", "error", "lower_bound", "gap_at_most"),
    *("episodes", "decision_seconds", "kept", "routed_by"),
)


class Result(Record):
    """The result of one run in a benchmark: one method on one case with one seed.

    Attributes
    ----------
    method, case, seed
        What was run. A *case* is an instance together with any endings such as `+no-gauge`.
    error, traceback
        Why the run failed, or None if it did not.
    cost, optimal_cost, gap, score, lower_bound, gap_at_most, exact, interval, reasons
        The figures of a `baselines.Report`.
    indicators, indicator_intervals
        That report's figures of service, and for an estimate their 95% confidence intervals.
    gap_interval
        The 95% confidence interval of `gap`, or else of `gap_at_most`.
    steps, seconds
        What it took to train the policy, or to make it.
    curve
        The learning curve, which `draw_curve` can plot.
    decision_seconds
        The mean time of one of the policy's decisions.
    episodes, samples
        For an estimate, the number of episodes, and the first hundred of its report's `samples`.
        They vary less than the costs that were paid.
    one_policy
        Whether every seed has the same policy, so that the seeds differ only in their episodes.
    given
        What the method had beyond one plain environment.
    kept
        The folder of its trained policy, within the benchmark's folder.
    code
        A digest of each of your own methods, saved runs and variants that it used, by name.
    files
        The files of that policy, until the benchmark has written them there.
    """

    format: Literal[1, 2, 3, 4, 5] = 1
    method: str
    case: str
    seed: int
    budget: dict[str, float]
    instance_digest: str
    error: str | None = None
    cost: float | None = None
    optimal_cost: float | None = None
    gap: float | None = None
    score: float | None = None
    lower_bound: float | None = None
    gap_at_most: float | None = None
    exact: bool | None = None
    interval: tuple[float, float] | None = None
    steps: int | None = None
    seconds: float | None = None
    curve: tuple[dict[str, Any], ...] = ()
    state_map: dict[str, Any] | None = None
    versions: dict[str, str] = {}  # noqa: RUF012
    gap_interval: tuple[float, float] | None = None
    episodes: int | None = None
    samples: tuple[float, ...] | None = None
    one_policy: bool | None = None
    given: tuple[str, ...] | None = None
    decision_seconds: float | None = None
    reasons: dict[str, str] | None = None
    kept: str | None = None
    indicators: dict[str, float | None] | None = None
    indicator_intervals: dict[str, tuple[float, float]] | None = None
    code: dict[str, str] | None = None
    files: dict[str, bytes] | None = Field(default=None, exclude=True, repr=False)
    traceback: str | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _choose_format(cls, data: Any) -> Any:
        for number, names in reversed(_ADDED_IN_FORMAT.items()):
            if isinstance(data, dict) and any(data.get(name) is not None for name in names):
                return data | {"format": number}
        return data

    @model_serializer(mode="wrap")
    def _keep_to_format(self, serialise: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        left_out = [
            n for number, names in _ADDED_IN_FORMAT.items() if number > self.format for n in names
        ]
        return {name: value for name, value in serialise(self).items() if name not in left_out}

    @property
    def key(self) -> tuple[str, str, int]:
        """What tells this run from the others in a benchmark."""
        return self.method, self.case, self.seed

    @property
    def routed_by(self) -> str | None:
        """Who found the routes, as in a `baselines.Report`. It is stored among the `reasons`."""
        return (self.reasons or {}).get("routed_by")

    @property
    def traceback_file(self) -> str:
        """Where its traceback is kept, within the benchmark's folder."""
        return f"results/{digest(self.key)}.txt"


def grouped(results: Iterable[Result], key: Callable[[Result], K]) -> dict[K, list[Result]]:
    """The runs that did not fail, in groups."""
    groups: dict[K, list[Result]] = {}
    for result in results:
        if result.error is None:
            groups.setdefault(key(result), []).append(result)
    return groups


def load_results(folder: PathLike) -> list[Result]:
    """Read every result in a benchmark's folder.

    Parameters
    ----------
    folder
        A folder that `benchmark` or the command `irp benchmark` has written.

    Returns
    -------
    list of Result
        The results, sorted by method, case and seed.

    Raises
    ------
    InputError
        If the folder is not a benchmark's.

    Examples
    --------
    >>> import agents
    >>> _ = agents.benchmark(["naive"], ["refill-small"], out="study", seeds=1, workers=1)
    >>> (result,) = agents.load_results("study")
    >>> result.method, result.case, round(result.cost, 2)
    ('naive', 'refill-small', 298.48)
    """
    if not Path(folder, "results").is_dir():
        raise InputError(f"{folder}: is not a benchmark's folder. `irp benchmark` makes one.")
    results = []
    for file in Path(folder, "results").glob("[!.]*.json"):
        cure = "Delete it, and the same `irp benchmark` command runs that job again."
        result = read_stored(file, _parse_stored, FORMAT, cure)
        if result.error is not None and (kept := Path(folder, result.traceback_file)).exists():
            result = result.replace(traceback=read_bytes(kept).decode(errors="replace"))
        results.append(result)
    return sorted(results, key=lambda result: result.key)


class _Point(Record):
    """What a report draws of each point of a stored curve."""

    steps: float
    cost: float | None
    gap: float | None
    exact: bool


def _parse_stored(data: Any, file: PathLike) -> Result:
    """A result holds its curve and its map as plain data, which must be fit to draw."""
    result = Result.parse(data, file)
    for point in result.curve:
        _Point.parse({name: point[name] for name in point.keys() & _Point.model_fields}, file)
    try:
        if result.state_map:
            StateMap(**result.state_map).check()
    except (TypeError, ValueError):
        raise InputError(f"{file}: state_map: is not a map of states") from None
    return result


def open_folder(folder: PathLike) -> list[Result]:
    """The results so far, in a folder that is new or is a benchmark's."""
    path = Path(folder)
    if not (path / "results").is_dir():
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{path}: exists and is not a benchmark's. Choose a new folder.")
        with writing(path):
            (path / "results").mkdir(parents=True)
    return load_results(path)


def save_result(result: Result, folder: PathLike) -> None:
    """Write a result's JSON file, after its kept policy, or its traceback if it failed."""
    for name, contents in (result.files or {}).items():
        with atomic_write(Path(folder, result.kept or "", name)) as draft:
            draft.write_bytes(contents)
    if result.traceback is None:
        Path(folder, result.traceback_file).unlink(missing_ok=True)  # That of an earlier try.
    else:
        write_text(Path(folder, result.traceback_file), result.traceback)
    write_json(
        Path(folder, "results", f"{digest(result.key)}.json"), result.model_dump(mode="json")
    )


def set_aside(results: Iterable[Result], folder: PathLike) -> Path:
    """Move these results and their policies into a new folder in `replaced`, and return that."""
    places = (Path(folder, "replaced", str(number)) for number in count(1))
    aside = next(place for place in places if not place.exists())
    with writing(aside):
        for result in results:
            for name in (f"results/{digest(result.key)}.json", result.traceback_file, result.kept):
                if name and Path(name).parent.name in ("results", "policies"):
                    within = Path(*Path(name).parts[-2:])
                    if Path(folder, within).exists():
                        (aside / within).parent.mkdir(parents=True, exist_ok=True)
                        Path(folder, within).rename(aside / within)
    return aside


def save_summary(results: Iterable[Result], folder: PathLike, name: str = "results.csv") -> None:
    """Write a table with a row for each result."""
    rows = (
        [
            *(getattr(result, column) for column in _CSV_COLUMNS),
            *map((result.indicators or {}).get, NAMES),
        ]
        for result in results
    )
    write_table(Path(folder, name), [(*_CSV_COLUMNS, *NAMES), *rows])
