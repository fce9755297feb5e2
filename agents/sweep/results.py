"""A benchmark's folder: one JSON file for each run, and `results.csv` to sum them up.

A failed run's traceback is a text file beside its JSON file. There it is easy to read.

Format 2 adds a lower bound. A result without one is written in format 1, which any release opens.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, model_serializer, model_validator

from irp_gym.errors import InputError
from irp_gym.helpers.files import (
    PathLike,
    check_format,
    read_bytes,
    read_json,
    write_json,
    write_text,
)
from irp_gym.instances.schema import Record
from irp_gym.readers.sheets.writer import write_table

FORMAT = 2
_ADDED_IN_FORMAT_2 = ("lower_bound", "gap_at_most")
_DIGEST_LENGTH = 16  # Hexadecimal digits: short enough for a file's name, and still 64 bits.
_CSV_COLUMNS = (
    *("format", "method", "case", "seed", "cost", "optimal_cost", "gap", "score", "exact"),
    *("steps", "seconds", "error", *_ADDED_IN_FORMAT_2),
)


class Result(Record):
    """One method on one case with one seed. If it failed, `error` and `traceback` say why."""

    format: Literal[1, 2] = 1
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
    traceback: str | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _choose_format(cls, data: Any) -> Any:
        has_bound = isinstance(data, dict) and data.get("lower_bound") is not None
        return data | {"format": 2} if has_bound else data

    @model_serializer(mode="wrap")
    def _keep_to_format(self, serialise: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        left_out = _ADDED_IN_FORMAT_2 if self.format == 1 else ()
        return {name: value for name, value in serialise(self).items() if name not in left_out}

    @property
    def key(self) -> tuple[str, str, int]:
        """What tells this run from the others in a benchmark."""
        return self.method, self.case, self.seed

    @property
    def traceback_file(self) -> str:
        """Where its traceback is kept, within the benchmark's folder."""
        return f"results/{digest(self.key)}.txt"


def digest(data: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:_DIGEST_LENGTH]


def load_results(folder: PathLike) -> list[Result]:
    """Every result in a benchmark's folder."""
    if not Path(folder, "results").is_dir():
        raise InputError(f"{folder}: is not a benchmark's folder. `irp benchmark` makes one.")
    results = []
    for file in Path(folder, "results").glob("[!.]*.json"):
        data = read_json(file)
        check_format(data, file, FORMAT)
        result = Result.parse(data, file)
        if result.error is not None and (kept := Path(folder, result.traceback_file)).exists():
            result = result.replace(traceback=read_bytes(kept).decode(errors="replace"))
        results.append(result)
    return sorted(results, key=lambda result: result.key)


def open_folder(folder: PathLike) -> list[Result]:
    """The results so far, in a folder that is new or is a benchmark's."""
    path = Path(folder)
    if not (path / "results").is_dir():
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{path}: exists and is not a benchmark's. Choose a new folder.")
        try:
            (path / "results").mkdir(parents=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    return load_results(path)


def save_result(result: Result, folder: PathLike) -> None:
    """Write a result's JSON file, and its traceback if it failed."""
    if result.traceback is None:
        Path(folder, result.traceback_file).unlink(missing_ok=True)  # That of an earlier try.
    else:
        write_text(Path(folder, result.traceback_file), result.traceback)
    write_json(
        Path(folder, "results", f"{digest(result.key)}.json"), result.model_dump(mode="json")
    )


def save_summary(results: Iterable[Result], folder: PathLike) -> None:
    """Write `results.csv`, with a row for each result."""
    rows = ([getattr(result, column) for column in _CSV_COLUMNS] for result in results)
    write_table(Path(folder, "results.csv"), [_CSV_COLUMNS, *rows])
