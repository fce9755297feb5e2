"""The demonstration: PPO on Berman and Larson's tour, against the optimum and the paper's rules."""

from functools import partial
from itertools import count
from pathlib import Path

from agents.plots import draw_run
from agents.training import train
from agents.training_loop import Progress
from baselines import Report, evaluate
from baselines.plots import save_plot

INSTANCE = "berman-larson-priority"
PICTURE = "demo.png"
_STEPS = 100_000  # With fewer, a seed now and then falls short of the optimum.
_PICTURE_HEIGHT = 7.5  # In inches.


def free_folder() -> Path:
    """`runs/demo`, or the first of `runs/demo-2`, `runs/demo-3`... that does not exist."""
    names = (Path("runs", "demo" if n == 1 else f"demo-{n}") for n in count(1))
    return next(path for path in names if not path.exists())


def run_demo(out: Path, seed: int = 0, progress: Progress | None = None) -> dict[str, Report]:
    """Train, save the run and its picture in `out`, and return each policy's report."""
    run = train(INSTANCE, "ppo", seed=seed, steps=_STEPS, out=out, progress=progress)
    env = run.make_env()
    reports = {
        "optimum": evaluate("optimal", env),
        "agent": evaluate(run, env),
        "fill-all": evaluate("fill-all", env),
        "expected-emptiness": evaluate("expected-emptiness", env),
    }
    agent, optimal, rule = reports["agent"], reports["optimum"], reports["fill-all"]
    draw = partial(draw_run, run=run, report=agent, optimal=optimal, rule=rule)
    save_plot(draw, out / PICTURE, _PICTURE_HEIGHT)
    return reports
