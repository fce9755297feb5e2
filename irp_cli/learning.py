"""The commands that train agents."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from irp_cli import options as o
from irp_cli.output import progress_bar, say, show


@contextmanager
def _training(label: str, out: Path) -> Iterator[Any]:
    """A progress bar that shows the gap."""
    try:
        with progress_bar(label) as update:
            yield lambda share, point: update(share, point.words())
    except KeyboardInterrupt:
        say(f"Stopped. To carry on from {out}, run `irp train` on it with --resume.")
        raise Exit(130) from None


def demo(
    out: Annotated[Path | None, Option(metavar="RUN", help="By default, runs/demo.")] = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
) -> None:
    """Train PPO on Berman and Larson's tour, and compare it with the exact optimum."""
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


def train(
    instance: o.Instance,
    out: Annotated[Path, Option(metavar="RUN", help="A new folder for the run.")],
    algo: Annotated[
        str, Option(metavar="NAME", help="ppo, maskable-ppo, dqn, sac, q-learning or afterstate.")
    ] = "ppo",
    seed: o.Seed = 0,
    steps: Annotated[int | None, Option(metavar="N", help="A budget in steps.")] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="A budget in seconds.")] = None,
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
) -> None:
    """Train an agent, showing its exact gap as it learns."""
    from irp_gym import load_instance
    from irp_gym.settings import parse_settings, read_settings

    source = load_instance(instance)  # Before torch loads, so that a bad file is refused at once.
    chosen = (read_settings(settings) if settings else {}) | parse_settings(changes or [])
    options = o.given(gauge=gauge, pump_back=pump_back, actions=actions, features=features)

    import agents

    with _training("Training", out) as progress:
        budget: dict[str, Any] = {"steps": steps, "seconds": seconds, "progress": progress}
        if resume:
            run = agents.resume(out, instance=source, **budget)
        else:
            run = agents.train(
                source,
                algo,
                seed=seed,
                out=out,
                overwrite=overwrite,
                settings=chosen,
                **budget,
                **options,
            )
    show([run.record.table()], run.record.summary() | {"run": str(out)}, as_json)
    say(f"Saved the run in {out}")
