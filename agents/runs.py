"""The run folder: `run.json`, the learning curve as `curve.csv`, and the model's own file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, cast

from pydantic import Field, model_serializer

from agents.learners.agent import Agent
from agents.learners.algorithms import check_saved_settings, make_learner
from agents.learners.isolation import isolated
from agents.learners.learner import Learner, Options
from agents.learners.stable_baselines import MaskedPpo
from agents.variant_records import VariantRecord
from baselines.results import reasons_as_notes, timing_note
from baselines.tables import Table
from irp_gym.errors import InputError
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import BoolArray, FloatArray
from irp_gym.helpers.files import (
    PathLike,
    folder_for_drafts,
    read_stored,
    write_json,
    writing,
)
from irp_gym.helpers.table_files import write_table
from irp_gym.instances.kinds import parse_instance
from irp_gym.instances.schema import Positive, Record

FORMAT = 2  # It adds the variant. A run on no variant is still written in format 1.
RECORD_FILE = "run.json"
SEED_LIMIT = 2**32  # Stable-Baselines3 seeds NumPy's global generator, which takes 32 bits.
_CURE = "Restore the run from a copy, or train it again with --overwrite."
_MAX_ERROR_LENGTH = 200  # Of a library's message, when ours quotes it.


class CurvePoint(Record):
    """One point of a learning curve: the policy's figures at one moment of training.

    Attributes
    ----------
    steps, seconds
        How long the agent had trained.
    cost, gap, exact
        The figures of its `Report` at that moment.
    """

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
    """The record of a training, which a run's folder holds as `run.json`.

    Attributes
    ----------
    algo, seed, settings
        The algorithm, its seed and all its hyperparameters.
    instance, options
        The contents of the instance's file, and the environment's options.
    status
        "finished" if the budget was spent, and otherwise "unfinished".
    budget
        A dictionary with the budget in "steps" or in "seconds".
    steps, seconds
        How long the agent has trained.
    curve
        The learning curve, as a sequence of `CurvePoint`.
    report
        The final policy's report, as a dictionary with keys such as "cost" and "gap".
    versions
        The versions of the libraries that were used.
    variant
        The name and the spaces of the problem of your own that it was trained on, if any.
    """

    format: Literal[1, 2] = 1
    algo: str
    seed: int
    status: Literal["unfinished", "finished"]
    steps: int
    seconds: float
    budget: Annotated[
        dict[Literal["steps", "seconds"], Positive], Field(min_length=1, max_length=1)
    ]
    report: dict[str, Any]
    versions: dict[str, str]
    options: dict[str, Any]
    settings: dict[str, Any]
    notes: dict[str, Any]
    curve: tuple[CurvePoint, ...]
    instance: dict[str, Any]
    variant: VariantRecord | None = None

    @model_serializer(mode="wrap")
    def _keep_to_format(self, serialise: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        fields = serialise(self)
        return {name: fields[name] for name in fields if name != "variant" or self.variant}

    def summary(self) -> dict[str, Any]:
        """The final report, with the algorithm, the seed and the length of the training."""
        return self.report | {n: getattr(self, n) for n in ("algo", "seed", "steps", "seconds")}

    def table(self) -> Table:
        """Return the final policy's figures as a table to print."""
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
    """A trained agent with the record of its training, as `train`, `resume` and `load` return it.

    It is a `Policy`. Call it on an observation to get an action, use its `predict` method as you
    would a Stable-Baselines3 model's, or pass it to `baselines.evaluate`.

    Attributes
    ----------
    record
        A `RunRecord` with the settings, the versions, the learning curve and the final report.
    source, options
        The instance or generator that it was trained for, and the environment's options.

    Examples
    --------
    >>> import agents
    >>> run = agents.train("scarce-5", "afterstate", steps=5_000)
    >>> run.record.algo, round(run.record.report["optimal_cost"], 2)
    ('afterstate', 206.61)
    >>> env = run.make_env()
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(run(observation))
    """

    record: RunRecord

    def save(self, folder: PathLike) -> None:
        """Write the run's files into `folder`, for `load` and `resume`.

        No file is replaced until all are written, so a full disk leaves the last save as it was.
        """
        points = (list(vars(point).values()) for point in self.record.curve)
        with folder_for_drafts(Path(folder)) as drafts, writing(folder):
            self.learner.save(drafts / self.learner.file_name)
            write_table(drafts / "curve.csv", [list(CurvePoint.model_fields), *points])
            write_json(drafts / RECORD_FILE, self.record.model_dump(mode="json"))
            for name in (self.learner.file_name, "curve.csv", RECORD_FILE):
                (drafts / name).replace(Path(folder, name))


class _RunWithMasks(Run):
    """On a variant, MaskablePPO cannot work the masks out from the observation."""

    def predict(
        self,
        observation: FloatArray,
        state: Any = None,
        episode_start: BoolArray | bool | None = None,
        deterministic: bool = True,
        action_masks: BoolArray | None = None,
    ) -> tuple[Any, None]:
        if action_masks is None:
            return super().predict(observation, state, episode_start, deterministic)
        learner = cast(MaskedPpo, self.learner)
        return learner.act_within(action_masks, observation, deterministic), None


def run_of(learner: Learner, options: Options) -> Run:
    """A run that still lacks its record."""
    needs_masks = learner.variant and isinstance(learner, MaskedPpo)
    return (_RunWithMasks if needs_masks else Run)(learner, options)


def load(folder: PathLike) -> Run:
    """Load a trained agent from a run's folder.

    Only the weights of a model are read. Even so, open only runs from people whom you trust.

    Parameters
    ----------
    folder
        A folder that `train` or the command `irp train` has written.

    Returns
    -------
    Run
        The agent, as a policy for the environment that it was trained for.

    Raises
    ------
    InputError
        If the folder holds no run, or one of its files is missing or damaged.

    Examples
    --------
    The loaded agent has the same cost as the one that was saved.

    >>> import agents
    >>> import baselines
    >>> saved = agents.train("scarce-5", "afterstate", steps=5_000, out="runs/first")
    >>> loaded = agents.load("runs/first")
    >>> env = loaded.make_env()
    >>> baselines.evaluate(loaded, env).cost == baselines.evaluate(saved, env).cost
    True
    """
    with isolated():
        return restore(folder, read_record(folder))


def read_record(folder: PathLike) -> RunRecord:
    """The checked contents of a run folder's `run.json`."""
    file = Path(folder, RECORD_FILE)
    if not file.is_file():
        raise InputError(f"{folder}: is not a run: it has no {RECORD_FILE}. `irp train` makes one.")
    return read_stored(file, RunRecord.parse, FORMAT, _CURE)


def restore(folder: PathLike, record: RunRecord) -> Run:
    """Build the learner that `record` describes, and load its model from `folder`."""
    seed = (record.seed + record.steps) % SEED_LIMIT  # A resumed run meets new episodes.
    with _naming_damage(Path(folder, RECORD_FILE), "is damaged"), blaming_settings(folder, record):
        source = parse_instance(record.instance, "instance")
        case = record.variant.variant(source, record.options) if record.variant else source
        learner = make_learner(
            record.algo, case, record.options, _SavedSettings(record.settings), seed
        )
    learner.notes.update(record.notes)
    with _naming_damage(file := Path(folder, learner.file_name), "is missing or damaged"):
        learner.restore(file)
    run = run_of(learner, record.options)
    run.record = record
    return run


@contextmanager
def blaming_settings(folder: PathLike, record: RunRecord) -> Iterator[None]:
    """If the block fails, name any setting of the wrong kind.

    They are not checked beforehand, since an earlier release may have allowed more.
    """
    try:
        yield
    except Exception:
        with _naming_damage(Path(folder, RECORD_FILE), "is damaged"):
            source = parse_instance(record.instance, "instance")
            check_saved_settings(record.algo, source, record.settings)
        raise


class _SavedSettings(dict[str, Any]):
    """A run from an earlier release lacks newer settings, so one is missed only when it is read."""

    def __missing__(self, name: str) -> None:
        raise InputError(f"{RECORD_FILE}: is damaged (the setting {name} is missing). {_CURE}")


@contextmanager
def _naming_damage(file: Path, fault: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each setting and each file format fails in ways of its own.
        if _CURE in str(error):
            raise
        why = str(error)[:_MAX_ERROR_LENGTH]
        raise InputError(f"{file}: {fault} ({why}). {_CURE}") from error


def check_run_folder(folder: PathLike, overwrite: bool) -> None:
    """Refuse a folder that holds something already, unless it is a run to be overwritten."""
    path = Path(folder)
    if path.joinpath(RECORD_FILE).exists():
        if not overwrite:
            raise InputError(f"{path}: holds a run. Choose another --out, --resume or --overwrite.")
    elif path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path}: exists and is not a run. Choose a new or empty folder.")


keep_old_names(__name__)
