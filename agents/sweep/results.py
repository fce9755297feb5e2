"""A benchmark's folder: one JSON file for each run, and `results.csv` to sum them up."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from irp_gym.errors import InputError
from irp_gym.files import PathLike, check_format, read_json, write_json
from irp_gym.schema import Record
from irp_gym.sheets.writer import write_table

FORMAT = 1
_CSV_COLUMNS = (
    *("format", "method", "case", "seed", "cost", "optimal_cost", "gap", "score", "exact"),
    *("steps", "seconds", "error"),
)


class Result(Record):
    """One method on one case with one seed. If it failed, `error` says why."""

    format: Literal[1] = 1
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
    exact: bool | None = None
    interval: tuple[float, float] | None = None
    steps: int | None = None
    seconds: float | None = None
    curve: tuple[dict[str, Any], ...] = ()
    state_map: dict[str, Any] | None = None
    versions: dict[str, str] = {}  # noqa: RUF012

    @property
    def key(self) -> tuple[str, str, int]:
        return self.method, self.case, self.seed


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def load_results(folder: PathLike) -> list[Result]:
    """Every result in a benchmark's folder."""
    if not Path(folder, "results").is_dir():
        raise InputError(f"{folder}: is not a benchmark's folder. `irp benchmark` makes one.")
    results = []
    for file in Path(folder, "results").glob("[!.]*.json"):
        data = read_json(file)
        check_format(data, file, FORMAT)
        results.append(Result.parse(data, file))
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
    write_json(
        Path(folder, "results", f"{digest(result.key)}.json"), result.model_dump(mode="json")
    )


def save_summary(results: Iterable[Result], folder: PathLike) -> None:
    rows = ([getattr(result, column) for column in _CSV_COLUMNS] for result in results)
    write_table(Path(folder, "results.csv"), [_CSV_COLUMNS, *rows])
