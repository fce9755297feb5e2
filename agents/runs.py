"""The run folder: `run.json`, the learning curve as `curve.csv`, and the model's own file."""

from pathlib import Path
from typing import Any, Literal

from agents.learners.agent import Agent
from agents.learners.algorithms import make_learner
from agents.learners.isolation import isolated
from baselines.results import reasons_as_notes, timing_note
from baselines.tables import Table
from irp_gym.errors import InputError
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.files import PathLike, atomic_write, check_format, read_json, write_json
from irp_gym.instances.kinds import parse_instance
from irp_gym.instances.schema import Record
from irp_gym.readers.sheets.writer import write_table

FORMAT = 1
RECORD_FILE = "run.json"
SEED_LIMIT = 2**32  # Stable-Baselines3 seeds NumPy's global generator, which takes 32 bits.
_MAX_ERROR_LENGTH = 200  # Of a library's message, when ours quotes it.


class CurvePoint(Record):
    """The policy's figures at one moment of training."""

    steps: int
    seconds: float
    cost: float
    gap: float | None
    exact: bool

    def words(self) -> str:
        """The point as a progress bar shows it, such as "exact gap 1.250%"."""
        figure = f"cost {self.cost:,.2f}" if self.gap is None else f"gap {self.gap:z.3%}"
        return f"{'exact' if self.exact else 'estimated'} {figure}"


class RunRecord(Record):
    """The contents of `run.json`."""

    format: Literal[1] = 1
    algo: str
    seed: int
    status: Literal["unfinished", "finished"]
    steps: int
    seconds: float
    budget: dict[Literal["steps", "seconds"], float]
    report: dict[str, Any]
    versions: dict[str, str]
    options: dict[str, Any]
    settings: dict[str, Any]
    notes: dict[str, Any]
    curve: tuple[CurvePoint, ...]
    instance: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        """The final report, with the algorithm, the seed and the length of the training."""
        return self.report | {n: getattr(self, n) for n in ("algo", "seed", "steps", "seconds")}

    def table(self) -> Table:
        is_bounded = self.report.get("lower_bound") is not None
        best, gap = ("lower_bound", "gap_at_most") if is_bounded else ("optimal_cost", "gap")
        columns = {"steps": ",d", "seconds": ".1f", "cost": ",.3f", best: ",.3f"}
        columns |= {gap: ".3%", "score": ".3f"}
        how = "exact" if self.report["exact"] else "estimated"
        return Table(
            f"The final policy of {self.algo}, seed {self.seed} ({how})",
            {name.replace("_", " "): style for name, style in columns.items()},
            [[self.summary()[name] for name in columns]],
            timing_note(self.report.get("timing_cost", 0))
            + reasons_as_notes(self.report["reasons"]),
        )


class Run(Agent):
    """An agent with the `record` of its training: settings, versions, curve and final report."""

    record: RunRecord

    def save(self, folder: PathLike) -> None:
        """Write the run's files. Each is replaced whole, and the record last."""
        with atomic_write(Path(folder, self.learner.file_name)) as draft:
            self.learner.save(draft)
        points = (list(vars(point).values()) for point in self.record.curve)
        write_table(Path(folder, "curve.csv"), [list(CurvePoint.model_fields), *points])
        write_json(Path(folder, RECORD_FILE), self.record.model_dump(mode="json"))


def load(folder: PathLike) -> Run:
    """The agent in a run folder, as a policy for the environment that it was trained for."""
    with isolated():
        return restore(folder, read_record(folder))


def read_record(folder: PathLike) -> RunRecord:
    """The checked contents of a run folder's `run.json`."""
    file = Path(folder, RECORD_FILE)
    if not file.is_file():
        raise InputError(f"{folder}: is not a run: it has no {RECORD_FILE}. `irp train` makes one.")
    data = read_json(file)
    check_format(data, file, FORMAT)
    return RunRecord.parse(data, file)


def restore(folder: PathLike, record: RunRecord) -> Run:
    """Build the learner that `record` describes, and load its model from `folder`."""
    source = parse_instance(record.instance, Path(folder, RECORD_FILE))
    seed = (record.seed + record.steps) % SEED_LIMIT  # A resumed run meets new episodes.
    try:
        learner = make_learner(record.algo, source, record.options, record.settings, seed)
    except KeyError as error:
        raise InputError(f"{Path(folder, RECORD_FILE)}: settings: {error} is missing.") from None
    learner.notes.update(record.notes)
    file = Path(folder, learner.file_name)
    try:
        learner.restore(file)
    except Exception as error:  # Each file format fails in ways of its own.
        raise InputError(
            f"{file}: is missing or damaged ({str(error)[:_MAX_ERROR_LENGTH]})."
        ) from error
    run = Run(learner, record.options)
    run.record = record
    return run


def check_run_folder(folder: PathLike, overwrite: bool) -> None:
    """Refuse a folder that holds something already, unless it is a run to be overwritten."""
    path = Path(folder)
    if path.joinpath(RECORD_FILE).exists():
        if not overwrite:
            raise InputError(f"{path}: holds a run. Choose another --out, --resume or --overwrite.")
    elif path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path}: exists and is not a run. Choose a new or empty folder.")


keep_old_names(__name__)
