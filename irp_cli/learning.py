"""The commands that train agents."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

from irp_cli import options as o
from irp_cli.output import progress_bar, say, show, stages_of_long_work

if TYPE_CHECKING:
    from agents.runs import RunRecord
    from agents.sweep.results import Result

Steps = Annotated[int | None, Option(metavar="N", help="A training budget in steps.")]
Seconds = Annotated[float | None, Option(metavar="S", help="A training budget in seconds.")]


@contextmanager
def _training(label: str, out: Path) -> Iterator[Any]:
    """A progress bar that shows the gap, and bars for any long work before and after."""
    try:
        with stages_of_long_work() as show_stage:
            # A slow evaluation is seldom repeated, so the figure says how old it is.
            yield lambda share, point: show_stage(
                share, label, f"{point.words()} at step {point.steps:,}"
            )
    except KeyboardInterrupt:
        say(f"Stopped. To carry on from {out}, run `irp train` on it with --resume.")
        raise Exit(130) from None


def _resuming(out: Path, record: "RunRecord") -> str:
    ((measure, limit),) = record.budget.items()
    start = f"Resuming {out} from step {record.steps:,}, saved after {record.seconds:,.1f} s."
    if getattr(record, measure) >= limit:
        return f"{start} Its budget is spent: to train on, give a larger total with --{measure}."
    return f"{start} Its budget is {limit:,.10g} {measure} in all."


def demo(
    out: Annotated[Path | None, Option(metavar="RUN", help="By default, runs/demo.")] = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
) -> None:
    """Train PPO on a tour, and compare it with the exact optimum."""
    from agents.demo import INSTANCE, PICTURE, free_folder, run_demo
    from baselines.results import compare

    folder = out or free_folder()
    with _training("Training PPO", folder) as progress:
        reports = run_demo(folder, seed, progress)
    data = {name: report.as_dict() for name, report in reports.items()}
    where = {"run": str(folder), "picture": str(folder / PICTURE)}
    table = compare(reports, f"Exact expected costs on {INSTANCE}")
    show([table], {"gap": reports["agent"].gap, "policies": data, **where}, as_json)
    say(f"Saved the run in {folder}, and its picture as {folder / PICTURE}")


@o.reads_instance
def train(
    instance: o.Case,
    out: Annotated[Path, Option(metavar="RUN", help="A new folder for the run.")],
    algo: Annotated[
        str,
        Option(
            metavar="NAME",
            help="ppo, maskable-ppo, dqn, sac, q-learning, afterstate, fleet-net, "
            "fleet-actor or tour-net. With --from, leave it out.",
        ),
    ] = "ppo",
    seed: o.Seed = 0,
    steps: Steps = None,
    seconds: Seconds = None,
    settings: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file of settings to change.")
    ] = None,
    changes: o.Settings = None,
    resume: Annotated[
        bool, Option("--resume", help="Carry on the run in --out, with its own settings.")
    ] = False,
    gauge: o.Gauge = None,
    pump_back: o.PumpBack = None,
    actions: o.Actions = None,
    features: o.Features = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    routing: o.Routing = None,
    start_from: Annotated[
        str | None,
        Option("--from", metavar="pretrained|RUN", help="Train this agent further, in a new run."),
    ] = None,
    context: Context = None,  # type: ignore[assignment]
) -> None:
    """Train an agent, showing its exact gap as it learns."""
    from irp_gym import InputError
    from irp_gym.readers.settings import parse_settings, read_settings

    if resume and start_from is not None:
        raise InputError("--from begins a new run, and --resume carries one on. Give only one.")
    chosen = (read_settings(settings) if settings else {}) | parse_settings(changes or [])
    options = o.given(gauge=gauge, pump_back=pump_back, actions=actions, features=features)
    options |= o.given(routing=routing)

    source: Any = context and context.get_parameter_source("algo")
    is_default = source.name == "DEFAULT" if source else algo == "ppo"

    import agents

    resumed: dict[str, int] = {}

    def announce(record: "RunRecord") -> None:
        resumed["resumed_from_step"] = record.steps
        say(_resuming(out, record))

    with _training("Training", out) as progress:
        budget: dict[str, Any] = {"steps": steps, "seconds": seconds, "progress": progress}
        if resume:
            run = agents.resume(out, instance=instance, on_start=announce, **budget)
        else:
            run = agents.train(
                instance,
                **o.given(algo=None if is_default else algo),
                seed=seed,
                out=out,
                overwrite=overwrite,
                settings=chosen,
                start_from=start_from,
                **budget,
                **options,
            )
    show([run.record.table()], run.record.summary() | {"run": str(out)} | resumed, as_json)
    say(f"Saved the run in {out}")


@o.reads_instance
def benchmark(
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Names, suites, files or module:name, with endings such as +no-gauge, +search or "
            "+believes=INSTANCE."
        ),
    ] = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            "-m",
            help="A policy, pretrained, an algorithm or module:name, with any +SETTING=VALUE or "
            "+env.OPTION=VALUE. Or a run's folder. Repeatable.",
        ),
    ] = None,
    out: Annotated[Path, Option(metavar="FOLDER", help="New, or one to resume.")] = Path("results"),
    seeds: Annotated[int, Option(metavar="N", help="Seeds 0 to N - 1.")] = 6,
    steps: Steps = None,
    seconds: Seconds = None,
    episodes: o.Episodes = None,
    workers: Annotated[int, Option(metavar="N", help="Local processes; -1 is one a core.")] = -1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: o.Json = False,
    fields: Any = None,
    keep: Annotated[bool, Option("--keep", help="Save each trained policy in the folder.")] = False,
    shipped: Annotated[
        bool, Option("--shipped", help="Also rank our own results on the suites.")
    ] = False,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop and fail any run that takes longer.")
    ] = None,
) -> None:
    """Run methods × instances × seeds, and write a report. Run it again to resume.

    By default it compares naive and ppo on berman-larson-priority. It exits with status 1 if a
    run failed.
    """
    import agents
    from agents.sweep.running import shipped_beside
    from agents.sweep.statistics import summarise, without_repeated_notes

    instances = instances or ["berman-larson-priority"]
    with progress_bar("Benchmark") as update:
        results = agents.benchmark(
            methods or ([] if shipped else ["naive", "ppo"]),
            instances,
            out=out,
            seeds=seeds,
            steps=steps,
            seconds=seconds,
            episodes=episodes,
            fields=fields,
            workers=workers,
            scheduler=scheduler,
            progress=lambda share, run: update(share, "{} on {}, seed {}".format(*run.key)),
            keep=keep,
            shipped=shipped,
            time_limit=time_limit,
        )
    ours = shipped_beside(results, instances, fields) if shipped else []
    data = {"results": [*map(_for_json, results)], "report": str(out / "report.html")}
    data |= {"shipped": [*map(_for_json, ours)]} if shipped else {}
    show(without_repeated_notes(summarise(results + ours)), data, as_json)
    say(f"The report is {out / 'report.html'}")
    if any(result.error for result in results):
        raise Exit(1)


def _for_json(result: "Result") -> dict[str, Any]:
    """Every field but the bulky ones, whatever the result's format."""
    bulky = ("curve", "state_map", "samples", "files")
    return {name: value for name, value in result if name not in bulky}
